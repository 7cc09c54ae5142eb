"""What a material that changes in time does not combine with."""

from collections.abc import Iterator

from dissipfem.config.constants import changes_surface, changing_keys, variables_of
from dissipfem.config.schema.config import Config, keyed_materials
from dissipfem.config.schema.load_values import Load
from dissipfem.runtime.errors import Mistake, dotted


def check_changing(config: Config) -> Iterator[Mistake]:
    is_steered = config.temperature is not None and "load" in Load(config.temperature).variables
    for key, material in keyed_materials(config):
        name, changing = dotted(key), changing_keys(config, material)
        if is_steered and "T" in variables_of(material):
            problem = f"may not use load, as {name} uses T: its values must be known beforehand"
            yield Mistake(problem, ("temperature",))
        if "surface" in (config.control or {}) and changes_surface(material, changing):
            problem = f"needs a toughness and an ℓ that stay, but those of {name}.fracture change"
            yield Mistake(problem, ("control", "surface"))
        if config.mesh.adapt and "fracture.length" in changing:
            problem = f"needs an ℓ that stays. Give {name}.fracture a length without t and T"
            yield Mistake(problem, ("mesh", "adapt"))
