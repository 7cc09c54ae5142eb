"""What anisotropic laws do not combine with."""

from collections.abc import Iterator

from dissipfem.config.schema.config import Config, keyed_materials, materials
from dissipfem.runtime.errors import Mistake


def check_anisotropy(config: Config, dimension: int | None) -> Iterator[Mistake]:
    is_orthotropic = any(each.elasticity.is_orthotropic for each in materials(config))
    has_lists = any(isinstance(v, list) for each in materials(config) for _, v in each.elasticity)
    if any(each.axes for each in materials(config)) and not any(
        each.is_anisotropic for each in materials(config)
    ):
        key = next(key for key, each in keyed_materials(config) if each.axes)
        problem = "would be ignored: no elasticity, criterion or toughness depends on the direction"
        yield Mistake(problem, (*key, "axes"))
    for key, material in keyed_materials(config):
        fracture, plasticity, axes = material.fracture, material.plasticity, material.axes
        if is_orthotropic and fracture and not fracture.split_law.is_whole:
            yield Mistake(
                "must be none with an orthotropic elasticity", (*key, "fracture", "split")
            )
        if is_orthotropic and fracture and (fracture.strength is not None or fracture.curve):
            problem = (
                "depends on the direction with an orthotropic elasticity. Give ℓ, with AT1 or AT2"
            )
            yield Mistake(
                problem, (*key, "fracture", "softening" if fracture.curve else "strength")
            )
        if plasticity and not plasticity.law.has_energy and has_lists:
            yield Mistake(
                "needs an isotropic elasticity and expansion", (*key, "plasticity", "criterion")
            )
        if plasticity and dimension and dimension < plasticity.law.least_dimension:
            yield Mistake(f"is not supported in {dimension}D", (*key, "plasticity", "criterion"))
        for name in ("first", "second") if axes and dimension else ():
            size = 3 if dimension == 3 else 2
            if (vector := getattr(axes, name)) and len(vector) != size:
                yield Mistake(f"needs {size} values on a {dimension}D mesh", (*key, "axes", name))
