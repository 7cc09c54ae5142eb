"""Rigid bodies that do not fit the mesh's dimension, or the rest of the config."""

from collections.abc import Iterator

from dissipfem.config.schema.conditions import condition_names
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.rigid_bodies import body_names
from dissipfem.config.shapes import box_corners
from dissipfem.runtime.errors import Mistake


def check_rigid_bodies(config: Config, dimension: int | None) -> Iterator[Mistake]:
    taken = condition_names(config.boundary_conditions)
    for index, name in enumerate(body_names(config.rigid_bodies)):
        body, key = config.rigid_bodies[index], ("rigid_bodies", index)
        if name in taken:
            yield Mistake(f"'{name}' names a condition or a rigid body already", (*key, "name"))
        taken.append(name)
        shape = getattr(body, body.kind).model_dump()
        vectors = {(body.kind, each): shape[each] for each in shape}
        for place, vector in (vectors | {("displacement",): body.displacement}).items():
            if dimension and isinstance(vector, list) and len(vector) != dimension:
                problem = f"needs {dimension} value(s) on a {dimension}D mesh, not {len(vector)}"
                yield Mistake(problem, (*key, *place))
        if body.box and len(body.box.start) == len(body.box.end):
            corners = box_corners(body.box, config.plane == "axisymmetric")
            most = min(high - low for low, high in zip(*corners, strict=True)) / 2
            if body.box.radius > most * (1 + 1e-9):
                problem = f"must be at most {most:g}, half of the shortest side"
                yield Mistake(problem, (*key, "box", "radius"))
        if body.friction and dimension == 1:
            yield Mistake("has no meaning in 1D, where nothing slides", (*key, "friction"))
    if config.rigid_bodies and config.cycling:
        problem = "needs cycles that scale with the loads, so no rigid_bodies"
        yield Mistake(f"{problem}. Resolve the cycles in the loads", ("cycling",))
    if config.rigid_bodies and "surface" in (config.control or {}):
        problem = "is not supported with rigid_bodies. Control the opening of a probe"
        yield Mistake(problem, ("control", "surface"))
