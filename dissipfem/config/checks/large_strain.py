"""What large strain does not combine with."""

from collections.abc import Iterator

from dissipfem.config.schema.config import Config, frictional_criterion, keyed_materials
from dissipfem.runtime.errors import Key, Mistake, dotted


def check_large_strain(config: Config, dimension: int | None) -> Iterator[Mistake]:
    for key, reason in _obstacles(config, dimension) if config.strain == "large" else ():
        yield Mistake(f"is not supported with strain: large{reason}", key)


def check_remeshing(config: Config) -> Iterator[Mistake]:
    if not config.mesh.remesh:
        return
    fractures = [(key, each.fracture) for key, each in keyed_materials(config) if each.fracture]
    cracks = [dotted((*key, "fracture")) for key, each in fractures if each.weakens != "strength"]
    problems = {
        "needs strain: large": config.strain != "large",
        "does not combine with mesh.adapt, and refines a fault by itself": config.mesh.adapt,
        f"follows faults, but not the cracks that open in {', '.join(cracks)}": cracks,
        "is not supported with control: surface. Control the opening of a probe": (
            "surface" in (config.control or {})
        ),
    }
    yield from (Mistake(problem, ("mesh", "remesh")) for problem in filter(problems.get, problems))


def _obstacles(config: Config, dimension: int | None) -> Iterator[tuple[Key, str]]:
    for name in ("crack_pressure", "cycling"):
        if getattr(config, name) is not None:
            yield (name,), ""
    for index, probe in enumerate(config.probes):
        if probe.j_integral:
            yield ("probes", index, "j_integral"), ""
    for key, material in keyed_materials(config):
        is_fault = material.fracture and material.fracture.weakens == "strength"
        if material.elasticity.is_orthotropic and (dimension == 1 or config.plane == "stress"):
            yield (*key, "elasticity"), " if it is orthotropic, in 1D or plane stress"
        if is_fault and material.fracture and material.fracture.toughness_ratio:
            yield (*key, "fracture", "toughness_ratio"), " in a fault"
        if is_fault and frictional_criterion(config) and config.cracks:
            yield ("cracks",), " as old faults with friction. Give a region of weak rock instead"
