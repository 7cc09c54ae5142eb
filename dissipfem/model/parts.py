"""The laws that a config names, with their values on the mesh."""

from dataclasses import dataclass

from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation
from dissipfem.kinematics.small_strain import SmallStrain
from dissipfem.laws.cracks import CrackModel
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.hardening import YieldStress
from dissipfem.laws.splits import Split
from dissipfem.model.curves import YieldCurves, curves_of
from dissipfem.model.materials import Materials
from dissipfem.runtime.arrays import Floats


@dataclass(frozen=True)
class Plasticity:
    criterion: Criterion
    is_weakened: bool
    """Whether g(v) multiplies its energies, as in a fault or with `degraded`."""
    present: Expr
    """1 in a region that has it, else 0."""
    yield_stress: YieldStress
    """Where flow starts."""
    curves: YieldCurves | None
    residual_yield_stress: Expr
    kinematic_hardening: Expr
    isotropic_hardening: Expr
    viscosity: Expr

    @property
    def current_yield_stress(self) -> YieldStress:
        return self.curves.current if self.curves else self.yield_stress


@dataclass(frozen=True)
class Fracture:
    law: CrackModel
    present: Expr
    residual_stiffness: Expr
    is_fault: bool


def plasticity_of(
    materials: Materials, spaces: Discretisation, kinematics: SmallStrain
) -> Plasticity | None:
    if not (sections := materials.sections("plasticity")):
        return None

    def number(key: str) -> Floats:
        """With `degraded`, a crack leaves no friction either."""
        is_lost = key.startswith("residual_") and sections[0].degraded
        return materials.values(f"plasticity.{key}") * (not is_lost)

    return Plasticity(
        sections[0].law.build(
            kinematics.dimension, kinematics.normals, number, materials.coefficient
        ),
        sections[0].degraded or materials.has_faults,
        materials.value("plasticity"),
        YieldStress(materials.value("plasticity.yield_stress")),
        YieldCurves(materials, spaces) if curves_of(materials) else None,
        materials.value("plasticity.residual_yield_stress") if materials.has_faults else 0,
        materials.value("plasticity.kinematic_hardening"),
        materials.value("plasticity.isotropic_hardening"),
        materials.value("plasticity.viscosity"),
    )


def fracture_of(materials: Materials, split: Split, dimension: int) -> Fracture | None:
    if not (sections := materials.sections("fracture")):
        return None

    def number(key: str) -> Expr:
        if key == "threshold":
            return split.threshold(number("strength"), dimension)
        return materials.value(f"fracture.{key}", absent=1.0)

    return Fracture(
        sections[0].build(number),
        materials.value("fracture"),
        materials.value("fracture.residual_stiffness"),
        materials.has_faults,
    )
