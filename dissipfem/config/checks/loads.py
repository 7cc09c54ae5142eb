"""Loads that do not fit the mesh's dimension, or the material."""

from collections.abc import Iterator

import numpy as np

from dissipfem.config.constants import variables_of
from dissipfem.config.schema.conditions import Components
from dissipfem.config.schema.config import Config, frictional_criterion, keyed_materials, transports
from dissipfem.config.schema.diffusion import STEADY, TRANSPORTS
from dissipfem.config.schema.load_values import Load, Value
from dissipfem.config.schema.material_values import AXES
from dissipfem.config.text.formula import VARIABLES, parse
from dissipfem.runtime.errors import Key, Mistake

BOUNDARY_ONLY = (
    " If the file should be of a higher dimension, put its body in a physical group: gmsh saves"
    " no cells outside groups."
)


def load_values(config: Config) -> Iterator[tuple[Key, Value]]:
    """Every load value, with the key of the load that it belongs to."""
    for index, condition in enumerate(config.boundary_conditions):
        for value in condition.components.values():
            yield ("boundary_conditions", index, condition.kind), value
        for kind in TRANSPORTS:
            for key, value in condition.values_of(kind).items():
                yield ("boundary_conditions", index, *key), value
    for index, body in enumerate(config.rigid_bodies):
        for value in body.displacement or ():
            yield ("rigid_bodies", index, "displacement"), value
    for name in ("body_force", "gravity", "temperature", "crack_pressure", "pore_pressure"):
        given = getattr(config, name)
        for value in given if isinstance(given, list) else [given] * (given is not None):
            yield (name,), value
    for column, value in (config.control or {}).items():
        yield ("control", column), value


def lack_of_stresses(config: Config, dimension: int) -> str | None:
    if dimension > 1 and config.plane != "stress":
        return None
    given = "a 1D mesh" if dimension == 1 else "plane: stress"
    return f"needs all three stresses, which {given} lacks. Use plane strain, axisymmetry or 3D"


def check_dimension(config: Config, dimension: int) -> Iterator[Mistake]:
    beyond = "xyz"[dimension:]
    if problem := lack_of_stresses(config, dimension):
        keys = [(*key, "pores") for key, each in keyed_materials(config) if each.pores][:1]
        keys += [("pore_pressure",)] * (config.pore_pressure is not None)
        yield from (Mistake(problem, key) for key in keys)
    vectors: dict[Key, object] = {("body_force",): config.body_force, ("gravity",): config.gravity}
    for index, condition in enumerate(config.boundary_conditions):
        key = ("boundary_conditions", index, condition.kind)
        vectors[key] = getattr(condition, condition.kind)
        yield from unknown_axes(condition.foundation, dimension, (*key[:2], "foundation"))
        if isinstance(vectors[key], Components):
            for axis in sorted(set(condition.components) & set(beyond)):
                yield Mistake(f"a {dimension}D mesh has no {axis}", (*key, axis))
    for name, vector in vectors.items():
        if isinstance(vector, list) and len(vector) != dimension:
            hint = ""
            if len(vector) > dimension:
                hint = BOUNDARY_ONLY if config.mesh.file else " Is there a comma inside a number?"
            message = f"needs {dimension} value(s) on a {dimension}D mesh, not {len(vector)}.{hint}"
            yield Mistake(message, name)
    starts = (((kind.initial,), getattr(config, kind.initial)) for kind in TRANSPORTS)
    for name, value in (*load_values(config), *starts):
        yield from unknown_axes(value, dimension, name) if value != STEADY else ()
    for component, value in (
        config.initial_stress.components.items() if config.initial_stress else ()
    ):
        yield from unknown_axes(value, dimension, ("initial_stress", component))
        is_normal = component == "zz" and dimension == 2 and config.plane != "stress"
        if value != 0 and set(component) & set(beyond) and not is_normal:
            body = "a body in plane stress" if config.plane == "stress" else f"a {dimension}D body"
            yield Mistake(f"{body} has no such stress", ("initial_stress", component))


def unknown_axes(value: object, dimension: int, key: Key) -> Iterator[Mistake]:
    used = parse(value, (*VARIABLES, "T", "p")).variables if isinstance(value, str) else frozenset()
    for axis in sorted(used & set(AXES[dimension:])):
        yield Mistake(f"the formula uses {axis}, which a {dimension}D mesh lacks", key)


def uses_temperature(config: Config) -> bool:
    return any("T" in variables_of(material) for _, material in keyed_materials(config))


def check_needs(config: Config) -> Iterator[Mistake]:
    """What a load needs of the material."""
    only_expands = config.temperature is not None and not uses_temperature(config)
    for key, material in keyed_materials(config):
        if config.gravity and material.density is None:
            yield Mistake("is required with gravity", (*key, "density"))
        if only_expands and material.elasticity.thermal_expansion is None:
            yield Mistake("is required with temperature", (*key, "elasticity", "thermal_expansion"))
    if config.crack_pressure is not None:
        fractures = [each.fracture for _, each in keyed_materials(config) if each.fracture]
        if not fractures or fractures[0].weakens == "strength":
            problem = "needs material.fracture with cracks that open, so no weakens: strength"
            yield Mistake(problem, ("crack_pressure",))
        if friction := frictional_criterion(config):
            problem = f"is not supported with friction, which criterion: {friction} has"
            yield Mistake(problem, ("crack_pressure",))
        if config.pore_pressure is not None:
            problem = "does not combine with pore_pressure, which acts in the cracks too"
            yield Mistake(problem, ("crack_pressure",))
    is_loaded = config.boundary_conditions or config.rigid_bodies or config.initial_stress
    if not (is_loaded or transports(config) or any(load_values(config))):
        yield Mistake("is required, as nothing else loads the body", ("boundary_conditions",))
    yield from _control(config)


def _control(config: Config) -> Iterator[Mistake]:
    users = [key for key, value in load_values(config) if "load" in Load(value).variables]
    if config.control is None:
        yield from (Mistake("the variable load needs a control", key) for key in users)
        return
    columns = ["surface"] * any(material.fracture for _, material in keyed_materials(config))
    columns += [f"opening_{probe.name}" for probe in config.probes if probe.start]
    columns += ["crack_volume"] * (config.crack_pressure is not None)
    if len(config.control) != 1:
        yield Mistake("names one column, and the value that it must follow", ("control",))
    for column, value in config.control.items():
        if column not in columns:
            known = ", ".join(columns) or "none, without fracture or a probe with from and to"
            yield Mistake(
                f"is not among the columns that can be controlled: {known}", ("control", column)
            )
        if Load(value).variables - {"t"}:
            yield Mistake("depends on t alone", ("control", column))
        elif not np.all(np.isfinite(Load(value)(config.time.grid(), np.zeros((1, 3))))):
            yield Mistake("is not finite at some step", ("control", column))
    if not users:
        yield Mistake("no load uses the variable load, which it would solve for", ("control",))
