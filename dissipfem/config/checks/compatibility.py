"""Combinations of keys that cannot be used together, or not in the mesh's dimension."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import ValidationError

from dissipfem.config.checks.anisotropy import check_anisotropy
from dissipfem.config.checks.changing import check_changing
from dissipfem.config.checks.diffusion import check_diffusion
from dissipfem.config.checks.large_strain import check_large_strain, check_remeshing
from dissipfem.config.checks.loads import (
    check_dimension,
    check_needs,
    lack_of_stresses,
    unknown_axes,
)
from dissipfem.config.checks.rigid_bodies import check_rigid_bodies
from dissipfem.config.constants import constants_at, given_values, out_of_range, varies
from dissipfem.config.sampling import Sampler
from dissipfem.config.schema.conditions import BoundaryCondition
from dissipfem.config.schema.config import Config, frictional_criterion, keyed_materials, materials
from dissipfem.config.schema.curves import hardening_curve
from dissipfem.config.schema.fracture import RESIDUAL_STIFFNESS
from dissipfem.config.schema.material import Material
from dissipfem.config.schema.mesh import DIMENSIONS, Mesh
from dissipfem.config.schema.section import Section
from dissipfem.laws.combinations import common_criterion, obstacle
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.mechanism import Mechanism
from dissipfem.laws.splits import Split
from dissipfem.laws.variable import DEVIATOR
from dissipfem.runtime.errors import Mistake, dotted

CRITERION, WEAKENS = ("plasticity", "criterion"), ("fracture", "weakens")


def check_valid_sections(data: dict[str, Any], mesh: Mesh, dimension: int) -> list[Mistake]:
    """For a config that is refused already: what its valid sections lack in this dimension."""

    def valid[Kind: Section](kind: type[Kind], given: Any, otherwise: Any) -> Kind:
        try:
            return kind.model_validate(given)
        except ValidationError:
            return kind.model_validate(otherwise)

    conditions = data.get("boundary_conditions")
    config = Config.model_construct(
        mesh=mesh,
        plane=str(data.get("plane")).lower(),
        material=valid(Material, data.get("material"), {"elasticity": {"young": 1, "poisson": 0}}),
        boundary_conditions=[
            valid(BoundaryCondition, each, {"where": "left", "pressure": 0})
            for each in (conditions if isinstance(conditions, list) else [])
        ],
    )
    return [*_materials(config, dimension), *check_dimension(config, dimension)]


def check_compatibility(config: Config, cell: str | None) -> list[Mistake]:
    """The shape of a `cell` is None while a mesh file has not been read."""
    dimension = DIMENSIONS[cell] if cell else None
    mistakes = [
        *_one_law(config),
        *_missing_mechanisms(config),
        *_faults(config),
        *_cycling(config),
        *check_needs(config),
        *check_changing(config),
        *check_diffusion(config),
        *check_anisotropy(config, dimension),
        *check_large_strain(config, dimension),
        *check_remeshing(config),
        *_changing_mesh(config, cell),
        *check_rigid_bodies(config, dimension),
    ]
    for key, material in keyed_materials(config):
        found = (
            ()
            if mistakes or varies(material)
            else out_of_range(material, constants_at(material, Sampler(np.zeros(3))))
        )
        mistakes += [Mistake(problem, (*key, *name)) for name, problem, _ in found]
    if dimension is not None:
        mistakes += [*_materials(config, dimension), *check_dimension(config, dimension)]
    return mistakes


def _one_law(config: Config) -> Iterator[Mistake]:
    """These choose the unknowns and the solver, which the whole body shares."""
    flows = [(key, each.plasticity.law) for key, each in keyed_materials(config) if each.plasticity]
    common = common_criterion([law for _, law in flows]) if flows else Criterion
    for key, law in flows:
        if not common.serves(law):
            other = dotted((*next(at for at, each in flows if each is common), *CRITERION))
            served = (name for name, each in Criterion.members().items() if common.serves(each))
            problem = f"{law.name} does not combine with {other}: {common.name}"
            yield Mistake(f"{problem}. Only these do: {', '.join(served)}", (*key, *CRITERION))
    kinds = [(key, each.fracture.weakens) for key, each in keyed_materials(config) if each.fracture]
    for key, kind in kinds:
        if kind != kinds[0][1]:
            other = f"{dotted((*kinds[0][0], *WEAKENS))}: {kinds[0][1]}"
            problem = f"{kind} does not combine with {other}. A body has cracks or faults, not both"
            yield Mistake(problem, (*key, *WEAKENS))


def _changing_mesh(config: Config, cell: str | None) -> Iterator[Mistake]:
    if cell in (None, "triangle", "tetrahedron"):
        return
    cells = f"{cell}s".replace("hedrons", "hedra")
    for key, verb in {"adapt": "refines", "remesh": "lays"}.items():
        if getattr(config.mesh, key):
            problem = f"{verb} triangles and tetrahedra only, and the cells are {cells}"
            yield Mistake(problem, ("mesh", key))


def _missing_mechanisms(config: Config) -> Iterator[Mistake]:
    fractures = any(material.fracture for material in materials(config))
    yields = any(material.plasticity for material in materials(config))
    friction = frictional_criterion(config)
    if config.cracks and not fractures:
        yield Mistake("initial cracks need material.fracture", ("cracks",))
    if config.mesh.adapt and not fractures:
        yield Mistake("follows cracks and faults, and needs material.fracture", ("mesh", "adapt"))
    for key, material in keyed_materials(config):
        if material.plasticity and material.plasticity.degraded and not fractures:
            yield Mistake("needs material.fracture", (*key, "plasticity", "degraded"))
        if material.fracture and material.fracture.failure_strain:
            if friction or not material.plasticity:
                reason = f", and no friction, which criterion: {friction} has" if friction else ""
                problem = f"needs plasticity{reason}"
                yield Mistake(problem, (*key, "fracture", "failure_strain"))
            if "surface" in (config.control or {}):
                problem = "is not supported with control: surface. Control an opening instead"
                yield Mistake(problem, (*key, "fracture", "failure_strain"))
    kinds = (each.fracture.weakens for each in materials(config) if each.fracture)
    has_old_faults = config.cracks and "strength" in kinds
    for key, material in keyed_materials(config) if friction else ():
        if has_old_faults and hardening_curve(
            material.plasticity and material.plasticity.yield_stress
        ):
            problem = "may not be a curve in a body with friction and an old fault, from cracks"
            yield Mistake(problem, (*key, "plasticity", "yield_stress"))
        for name, _, section in material.mechanisms():
            unknowns = [each for each in section.law.variables().values() if each.is_unknown]
            if unknowns and has_old_faults:
                yield Mistake("is not supported with friction on an old fault", (*key, name))
            elif any(each.in_series and each.shape is not DEVIATOR for each in unknowns):
                yield Mistake("changes the volume, which friction does not allow", (*key, name))
    petsc = config.solver.petsc
    if petsc.v and not fractures:
        yield Mistake("would be ignored without fracture", ("solver", "petsc", "v"))
    if petsc.p and not (yields and config.solver.scheme == "alternate"):
        message = "PETSc solves for p only with plasticity and scheme: alternate"
        yield Mistake(message, ("solver", "petsc", "p"))


def _cycling(config: Config) -> Iterator[Mistake]:
    every = materials(config)
    if not config.cycling:
        return
    if not any(each.law.section == "fracture" for m in every for *_, each in m.mechanisms()):
        yield Mistake("needs fracture.fatigue", ("cycling",))
    others = [name for each in every for name in each.flows]
    others += ["viscoelasticity"] * any(each.viscoelasticity for each in every)
    others += [
        key for key in ("initial_stress", "pore_pressure", "control") if getattr(config, key)
    ]
    if others:
        problem = f"needs cycles that are elastic and scale with the loads, so no {others[0]}"
        yield Mistake(f"{problem}. Resolve the cycles in the loads", ("cycling",))


def _faults(config: Config) -> Iterator[Mistake]:
    fractures = [(key, each.fracture) for key, each in keyed_materials(config) if each.fracture]
    flows = [(key, each.plasticity) for key, each in keyed_materials(config) if each.plasticity]
    slides = any(fracture.weakens == "strength" for _, fracture in fractures)
    for key, plasticity in flows:
        for name in () if slides else plasticity.law.residual_keys:
            if name in plasticity.given:
                yield Mistake("needs fracture.weakens: strength", (*key, "plasticity", name))
        if slides and plasticity.degraded:
            problem = "is for cracks: with weakens: strength, the flow weakens anyway"
            yield Mistake(problem, (*key, "plasticity", "degraded"))
    for key, _ in fractures[:1] if slides else ():
        if not (flows and flows[0][1].law.residual_keys):
            names = " or ".join(
                name for name, law in Criterion.members().items() if law.residual_keys
            )
            yield Mistake(f"strength needs plasticity with criterion: {names}", (*key, *WEAKENS))
    for key, fracture in fractures if slides else ():
        unused = {
            "model": fracture.law.has_strength,
            "split": not (fracture.split_law.is_whole or fracture.law.has_strength),
            "strength": fracture.strength is not None and not fracture.law.has_strength,
            "residual_stiffness": fracture.residual_stiffness != RESIDUAL_STIFFNESS,
        }
        unused |= {
            name: bool(getattr(fracture, name, None)) for name in Mechanism.names_in("fracture")
        }
        for name in filter(unused.get, unused):
            message = "is for a crack. With weakens: strength, a fault keeps its stiffness"
            yield Mistake(message, (*key, "fracture", name))


def _materials(config: Config, dimension: int) -> Iterator[Mistake]:
    if config.plane in ("stress", "axisymmetric") and dimension != 2:
        yield Mistake(f"applies in 2D only, and the mesh is {dimension}D", ("plane",))
    if config.thickness is not None and (dimension != 2 or config.plane == "axisymmetric"):
        given = "with plane: axisymmetric" if dimension == 2 else f"on a {dimension}D mesh"
        yield Mistake(f"applies only in plane strain and plane stress, not {given}", ("thickness",))
    for key, material in keyed_materials(config):
        if dimension > 1 and len(material.elasticity.constants) < 2:
            yield Mistake(
                "is required in 2D and 3D, or else shear, bulk or lame",
                (*key, "elasticity", "poisson"),
            )
        if dimension > 1 and material.plasticity and material.plasticity.criterion is None:
            message = f"is required in 2D and 3D: one of {', '.join(Criterion.members())}"
            yield Mistake(message, (*key, *CRITERION))
        is_frictional = material.plasticity and not material.plasticity.law.has_energy
        if is_frictional and (problem := lack_of_stresses(config, dimension)):
            yield Mistake(problem, (*key, *CRITERION))
        for name, _, value in given_values(material):
            yield from unknown_axes(value, dimension, (*key, *name))
        if material.fracture and (problem := _split_problem(config, material, dimension)):
            yield Mistake(problem, (*key, "fracture", "split"))


def _split_problem(config: Config, material: Material, dimension: int) -> str | None:
    """Friction's mean stress is an unknown of the whole body, so it counts in every region."""
    assert material.fracture is not None
    laws = [each.plasticity.law for each in materials(config) if each.plasticity]
    common = common_criterion(laws) if laws else None
    criterion = common if common and (material.plasticity or not common.has_energy) else None

    def problem(split: type[Split]) -> str | None:
        if found := obstacle(split, criterion, dimension):
            return found
        is_solved = split.is_isotropic or (criterion and not criterion.has_energy)
        return f"with {material.flows[0]}" if material.flows and not is_solved else None

    fracture = material.fracture
    if fracture.split_law.is_whole or not (found := problem(fracture.split_law)):
        return None
    others = [name for name, each in Split.members().items() if not problem(each)]
    is_default = fracture.split == fracture.law.defaults.get("split")
    subject = fracture.split + f", the default of model: {fracture.model}," * is_default
    return f"{subject} is not supported {found}. These are: {', '.join(others)}"
