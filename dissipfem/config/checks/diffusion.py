"""What heat and pore fluid need, and what they do not combine with."""

from collections.abc import Iterator

from dissipfem.config.constants import changes_surface, changing_keys
from dissipfem.config.schema.config import Config, keyed_materials, materials, transports
from dissipfem.config.schema.diffusion import FLUID, HEAT, STEADY, TRANSPORTS, Transport
from dissipfem.config.schema.load_values import Load
from dissipfem.runtime.errors import Key, Mistake, dotted


def check_diffusion(config: Config) -> Iterator[Mistake]:
    solved, fractures = transports(config), any(each.fracture for each in materials(config))
    for kind in TRANSPORTS:
        yield from _solved(config, kind) if kind in solved else _unsolved(config, kind)
    for key, material in keyed_materials(config):
        if HEAT in solved and not material.heat:
            problem = "is required, as another material has it. An insulator has conductivity: 0"
            yield Mistake(problem, (*key, "heat"))
        if material.pores and material.pores.fault_mobility and not fractures:
            yield Mistake("needs material.fracture", (*key, "pores", "fault_mobility"))
        has_fatigue = any(each.law.section == "fracture" for *_, each in material.mechanisms())
        if (
            HEAT in solved
            and has_fatigue
            and changes_surface(material, changing_keys(config, material))
        ):
            problem = "may not change in time, with both fatigue and material.heat"
            yield Mistake(problem, (*key, "fracture"))
    for key in _beside_pores(config) if FLUID in solved else ():
        yield Mistake("is not supported with material.pores", key)


def _unsolved(config: Config, kind: Transport) -> Iterator[Mistake]:
    need = f"needs material.{kind.section}"
    for index, condition in enumerate(config.boundary_conditions):
        for name in condition.keys_of(kind):
            yield Mistake(need, ("boundary_conditions", index, name))
    initial = getattr(config, kind.initial)
    if initial == STEADY or (initial is not None and kind is FLUID):  # T serves material values.
        yield Mistake(need, (kind.initial,))


def _solved(config: Config, kind: Transport) -> Iterator[Mistake]:
    section = f"material.{kind.section}"
    if getattr(config, kind.unknown) is not None:
        problem = (
            f"cannot be prescribed, as {section} solves for it. Give {kind.initial}, and a "
            f"condition's {kind.unknown}"
        )
        yield Mistake(problem, (kind.unknown,))
    given = {name for each in config.boundary_conditions for name in each.keys_of(kind)}
    if getattr(config, kind.initial) == STEADY and given.isdisjoint(kind.anchors):
        problem = f"has no steady state, as no condition gives {' or '.join(kind.anchors)}"
        yield Mistake(problem, (kind.initial,))
    if config.cycling:
        yield Mistake(f"does not combine with {section}, for which t is time", ("cycling",))
    if config.solver.stability:
        problem = f"is not valid with {section}: no energy is minimised"
        yield Mistake(problem, ("solver", "stability"))
    for index, condition in enumerate(config.boundary_conditions):
        for key, value in condition.values_of(kind).items():
            if "load" in Load(value).variables:
                where = dotted(("boundary_conditions", index, *key))
                yield Mistake(f"cannot steer {where}, which uses load", ("control",))


def _beside_pores(config: Config) -> Iterator[Key]:
    yield from (
        (name,) for name in ("control", "crack_pressure") if getattr(config, name) is not None
    )
    for key, material in keyed_materials(config):
        if material.fracture and material.fracture.failure_strain:
            yield *key, "fracture", "failure_strain"
