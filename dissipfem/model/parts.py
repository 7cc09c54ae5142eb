"""The laws that a config names, with their values on the mesh."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ufl
from ufl.core.expr import Expr

from dissipfem.config.schema.material import Material
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.laws.combinations import common_criterion, law_for
from dissipfem.laws.cracks import CrackModel, RegionalCracks
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.friction import RegionalFriction
from dissipfem.laws.hardening import YieldStress
from dissipfem.model.curves import YieldCurves, curves_of
from dissipfem.model.elastic import ElasticEnergy
from dissipfem.model.materials import Coefficient, Materials
from dissipfem.runtime.arrays import Floats


@dataclass(frozen=True)
class Plasticity:
    criterion: Criterion
    is_weakened: bool
    """Whether g(v) multiplies its energies, as in a fault or with `degraded`."""
    weakened: Expr
    """1 in the regions where it does, else 0."""
    present: Expr
    """1 in a region that has it, else 0."""
    yield_stress: Expr
    """Where flow starts."""
    curves: YieldCurves | None
    curve_start: Expr
    curve_scale: Expr
    """The yield stress rises by this times what the curve does. It is 0 where there is none."""
    residual_yield_stress: Expr
    kinematic_hardening: Expr
    isotropic_hardening: Expr
    viscosity: Expr

    @property
    def current_yield_stress(self) -> YieldStress:
        return self.curves.current if self.curves else YieldStress(0)


@dataclass(frozen=True)
class Fracture:
    law: CrackModel
    present: Expr
    residual_stiffness: Expr
    is_fault: bool
    has_strength: bool
    """Whether some region's crack has."""
    jumps: bool
    """Whether every region's does."""
    across: tuple[Expr, Expr] | None
    """The first axis, and r² − 1 for the toughness ratio r."""
    kinematics: Kinematics

    def squared_slope(self, slope: Expr, is_now: bool) -> Expr:
        """A crack's cells stretch without bound, so its energy is that of the initial shape.

        A fault turns with the flow. Its shape is that at the start of the step, or else now.
        """
        slope = self.kinematics.slope_in_space(slope, is_now) if self.is_fault else slope
        if not self.across:
            return ufl.inner(slope, slope)
        axis, excess = self.across
        return ufl.inner(slope, slope) + excess * ufl.dot(axis, slope) ** 2


def plasticity_of(
    materials: Materials, spaces: Discretisation, kinematics: Kinematics
) -> Plasticity | None:
    if not (sections := materials.sections("plasticity")):
        return None

    def is_degraded(material: Material) -> bool | None:
        return material.is_degraded if material.plasticity else None

    degraded = materials.groups(is_degraded)
    curves = YieldCurves(materials, spaces) if curves_of(materials) else None

    def number(key: str) -> Floats:
        """With `degraded`, a crack leaves no friction either."""
        if key == "axes":
            return materials.axes()
        values = materials.values(f"plasticity.{key}", absent=float(key.startswith("ratios")))
        is_lost = key.startswith("residual_") and True in degraded
        return values * (1 - materials.where(is_degraded)) if is_lost else values

    def build(law: type[Criterion]) -> Any:
        sizes = kinematics.dimension, kinematics.normals
        return materials.follow(functools.partial(law.build, *sizes, number))

    return Plasticity(
        _criterion(materials, common_criterion([each.law for each in sections]), build),
        True in degraded or materials.has_faults,
        degraded.get(True, 1),
        materials.value("plasticity"),
        materials.value("plasticity.yield_stress"),
        curves,
        materials.value("plasticity.curve_start") if curves else 0,
        materials.value("plasticity.curve_scale") if curves else 0,
        materials.value("plasticity.residual_yield_stress") if materials.has_faults else 0,
        materials.value("plasticity.kinematic_hardening"),
        materials.value("plasticity.isotropic_hardening"),
        materials.value("plasticity.viscosity"),
    )


def _criterion(
    materials: Materials, common: type[Criterion], build: Callable[[type[Criterion]], Any]
) -> Criterion:
    """Only frictional criteria may differ between regions. Others include those that they serve."""
    laws = materials.groups(lambda each: law_for(each.plasticity.law) if each.plasticity else None)
    is_one = common.has_energy or len(laws) == 1
    criterion: Criterion = (
        build(common) if is_one else RegionalFriction.of([(build(law), laws[law]) for law in laws])
    )
    return criterion


def fracture_of(
    materials: Materials, elastic: ElasticEnergy, kinematics: Kinematics
) -> Fracture | None:
    if not (sections := materials.sections("fracture")):
        return None

    @functools.cache
    def number(key: str) -> Expr:
        if key == "threshold":
            return elastic.threshold(number("strength"), kinematics.normals)
        return materials.value(f"fracture.{key}", absent=1.0)

    by_law = {each.form: each for each in sections}
    groups = materials.groups(lambda m: m.fracture.form if m.fracture else None)
    laws = tuple((by_law[label].build(number), present) for label, present in groups.items())
    return Fracture(
        laws[0][0]
        if len(laws) == 1
        else RegionalCracks(number("toughness"), number("length"), laws),
        materials.value("fracture"),
        materials.value("fracture.residual_stiffness"),
        materials.has_faults,
        any(law.has_strength for law, _ in laws),
        all(law.jumps for law, _ in laws),
        _across(materials, kinematics.dimension),
        kinematics,
    )


def _across(materials: Materials, dimension: int) -> tuple[Expr, Expr] | None:
    if not materials.has("fracture.toughness_ratio"):
        return None

    def build(coefficient: Coefficient) -> tuple[Expr, Expr]:
        first, ratio = (
            materials.axes()[..., 0, :],
            materials.values("fracture.toughness_ratio", 1.0),
        )
        axis = ufl.as_vector([coefficient(first[..., index]) for index in range(dimension)])
        return axis, coefficient(ratio**2 - 1)

    return materials.follow(build)
