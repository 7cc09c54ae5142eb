"""What follows from a material's constants, in words."""

from collections.abc import Iterator

import numpy as np

from dissipfem.config.constants import given_values
from dissipfem.config.schema.curves import hardening_curve
from dissipfem.config.schema.fracture import Fracture
from dissipfem.config.schema.material import Material
from dissipfem.model.model import Model
from dissipfem.observers.diffusion_description import describe_diffusion
from dissipfem.observers.ductile_description import DuctileDescription, span
from dissipfem.observers.risks import (
    COARSEST_CELLS,
    COHESIVE_CELLS,
    LONGEST_LENGTH,
    finest_cells,
    longest_length,
    refinement,
)
from dissipfem.observers.rock_description import describe_friction
from dissipfem.observers.strains import LARGE_STRAINS, small_strain_limits
from dissipfem.observers.tensile_description import describe_tensile_test, tensile_test_of
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import dotted

PAPER_MODELS = {"visco-elasticity": 1, "visco-plasticity": 2, "kinematic hardening": 3}
LINEAR_ELASTICITY = 0.05
"""Up to this elastic strain, a bar at large strain is about as stiff as at small strain."""


def mechanisms(material: Material) -> list[str]:
    plasticity = material.plasticity
    is_fault = material.fracture and material.fracture.weakens == "strength"
    present = {
        "elasticity": True,
        "anisotropy": material.is_anisotropic,
        "visco-elasticity": material.viscoelasticity and material.viscoelasticity.viscosity,
        "plasticity": plasticity,
        "visco-plasticity": plasticity and plasticity.viscosity,
        "kinematic hardening": plasticity and plasticity.kinematic_hardening,
        "isotropic hardening": plasticity and plasticity.isotropic_hardening,
        "a hardening curve": plasticity and hardening_curve(plasticity.yield_stress),
        "a failure strain": material.fracture and material.fracture.failure_strain,
        "friction": plasticity and not plasticity.law.has_energy,
        "heat": material.heat,
        "pore fluid": material.pores,
        "faults" if is_fault else "fracture": material.fracture,
    }
    present |= {name: True for name, *_ in material.mechanisms()}
    return [name for name, is_on in present.items() if is_on]


def paper_model(material: Material, is_large: bool) -> str:
    if not (name := _paper_model(material)):
        return "none of the paper's models"
    return f"the law of {name}, but the paper's strains are small" if is_large else name


def _paper_model(material: Material) -> str | None:
    plasticity, fracture = material.plasticity, material.fracture
    extras = set(mechanisms(material)) - {"elasticity", "plasticity", "fracture"}
    if fracture and (fracture.model, fracture.split, fracture.degradation) == ("AT2", "none", None):
        if not (plasticity or extras):
            return "the paper's brittle case"
        if plasticity and plasticity.law.name == "frobenius" and not plasticity.degraded:
            if not extras:
                return "the paper's perfectly plastic case"
            if len(extras) == 1 and extras <= PAPER_MODELS.keys():
                return f"the paper's Model {PAPER_MODELS[extras.pop()]}"
    return None


class MaterialDescription:
    """Of one material that some cell has. A value that varies is given by its range."""

    def __init__(self, model: Model, index: int) -> None:
        self._model, self._material = model, model.materials.used[index]
        self._index, self._cells = index, model.materials.regions == index
        self._is_large = model.energy.kinematics.is_large
        formulas = (
            dotted(key) for key, _, value in given_values(self._material) if isinstance(value, str)
        )
        self._changing = [key for key in formulas if key in model.materials.changing]

    def lines(self) -> Iterator[str]:
        when = " at the initial T" * bool(self._model.heat)
        for key in self._changing:
            least, most = self._model.materials.extremes(key)
            yield f"{key} changes in time, within {least:.4g} to {most:.4g}{when}."
        if self._changing:
            yield "What follows is for t = 0."
        young, poisson = map(self._values, ("elasticity.young", "elasticity.poisson"))
        if self._material.elasticity.is_orthotropic:
            moduli = (self._span(self._values(f"elasticity.young.{axis}")) for axis in range(3))
            yield f"E = {', '.join(moduli)} along its axes. What follows is for the least."
        else:
            yield f"E = {self._span(young)}, ν = {self._span(poisson)}."
        if test := tensile_test_of(self._material):
            yield from describe_tensile_test(test)
        yield from describe_friction(self._model, self._index)
        yield from describe_diffusion(self._model, self._index)
        if self._model.materials.has_faults:
            yield from self._fault()
        elif fracture := self._material.fracture:
            is_ductile = fracture.failure_strain is not None
            yield from self._softening_table(fracture)
            yield from self._ductility(fracture).lines() if is_ductile else self._crack(fracture)
            yield self._resolution(fracture)
            yield from self._snap_back(fracture)

    def warnings(self) -> Iterator[str]:
        """Each goes on from the material's name."""
        if self._never_cracks():
            cause = "a notch or a neck" if self._is_large else "a notch"
            yield (
                "yields below its strength, and with degraded: false its flow drives no damage. So "
                f"it cannot crack, except where {cause} raises the pressure. For ductile fracture, "
                "give fracture.failure_strain, or set plasticity.degraded to true."
            )
        if (fracture := self._material.fracture) and fracture.failure_strain:
            yield from self._ductility(fracture).warnings()

    def _never_cracks(self) -> bool:
        """Whether flow keeps the stress of a bar below its strength, at the strains it may take."""
        plasticity = self._material.plasticity
        if not (plasticity and self._material.fracture) or self._material.is_degraded:
            return False
        if self._model.materials.has_faults or self._changing or not plasticity.law.has_energy:
            return False
        strains = small_strain_limits(self._model.materials)[self._cells]
        stress = self._flow_stress(max(LARGE_STRAINS) if self._is_large else strains)
        can_crack = parallel.anywhere(self._model.comm, stress >= self._values("fracture.strength"))
        return not (can_crack or plasticity.viscosity)

    def _flow_stress(self, strains: Floats | float) -> Floats:
        plasticity, stress = self._material.plasticity, self._values("plasticity.yield_stress")
        assert plasticity is not None
        if curve := hardening_curve(plasticity.yield_stress):
            rise = np.interp(strains, curve.strains, curve.stresses) - curve.stresses[0]
            stress = stress + self._values("plasticity.curve_scale") * rise
        kinematic = self._values("plasticity.kinematic_hardening") / plasticity.law.accumulation**2
        return stress + (self._values("plasticity.isotropic_hardening") + kinematic) * strains

    def _ductility(self, fracture: Fracture) -> DuctileDescription:
        assert fracture.failure_strain is not None
        constants = map(self._values, ("elasticity.young", "fracture.strength"))
        return DuctileDescription(
            self._model.comm, fracture.failure_strain, self._flow_stress, *constants
        )

    def _fault(self) -> Iterator[str]:
        plasticity = self._material.plasticity
        if not (plasticity and plasticity.law.has_energy and self._material.fracture):
            return
        peak, residual = (
            self._values(f"plasticity.{prefix}yield_stress") / 3**0.5
            for prefix in ("", "residual_")
        )
        line = f"τ falls from {self._span(peak)} to {self._span(residual)}"
        if not parallel.anywhere(self._model.comm, peak <= residual):
            slip = self._values("fracture.toughness") / (peak - residual)
            line += f", over a slip of about Gc/Δτ = {self._span(slip)}"
        yield f"{line}."

    def _yields_first(self) -> bool:
        threshold, strength = map(self._values, ("plasticity.yield_stress", "fracture.strength"))
        return bool(self._material.plasticity) and parallel.anywhere(
            self._model.comm, threshold <= strength
        )

    def _against_yield(self) -> str:
        if not (self._material.plasticity and self._material.plasticity.law.has_energy):
            return ""
        threshold = self._span(self._values("plasticity.yield_stress"))
        yields = self._yields_first()
        verdict = "can yield before it cracks" if yields else "cracks before it can yield"
        return f", against a yield stress of {threshold}: it {verdict}"

    def _characteristic(self) -> Floats:
        young, toughness = map(self._values, ("elasticity.young", "fracture.toughness"))
        return young * toughness / self._values("fracture.strength") ** 2

    def _softening_table(self, fracture: Fracture) -> Iterator[str]:
        if not (curve := fracture.curve):
            return
        yield (
            f"The softening table has f = {curve.strength:.4g} and Gc = {curve.toughness:.4g}, "
            f"and is free of stress from an opening of {curve.last_opening:.4g}."
        )
        if fracture.strength is not None or fracture.toughness is not None:
            strength, toughness = map(self._values, ("fracture.strength", "fracture.toughness"))
            yield f"It is scaled to f = {self._span(strength)} and Gc = {self._span(toughness)}."

    def _crack(self, fracture: Fracture) -> Iterator[str]:
        strength, length = map(self._values, ("fracture.strength", "fracture.length"))
        measure = ", as Kirchhoff's stress" * self._is_large
        yield f"Strength of a uniform bar{measure}: {self._span(strength)}{self._against_yield()}."
        characteristic, verdict = self._characteristic(), "which is tied to the strength"
        if fracture.law.has_strength:
            longest = longest_length(fracture)
            suits = parallel.largest(self._model.comm, length / characteristic) <= longest
            share = "a third" if longest == LONGEST_LENGTH else f"{longest:.2g}"
            verdict = "which suits it" if suits else f"which is too long: use {share} of it or less"
        yield f"E Gc/f² = {self._span(characteristic)}, and ℓ = {self._span(length)}, {verdict}."

    def _resolution(self, fracture: Fracture) -> str:
        is_cohesive, finest = fracture.law.has_strength, finest_cells(self._model, self._cells)
        coarsest, count = (COHESIVE_CELLS, 5) if is_cohesive else (COARSEST_CELLS, 2)
        verdict = "suit ℓ" if finest * refinement(fracture) <= coarsest else "are too coarse"
        needed = f"ℓ/{count * refinement(fracture):.0f}"
        return (
            f"The finest cells, with h/ℓ = {finest:.2g}, {verdict}: a crack needs about {needed}."
        )

    def _snap_back(self, fracture: Fracture) -> Iterator[str]:
        """The bound is that of a bar that cracks at its strength, and in its initial shape."""
        model = self._model
        strain = self._values("fracture.strength") / self._values("elasticity.young")
        stretches = self._yields_first() or parallel.largest(model.comm, strain) > LINEAR_ELASTICITY
        if fracture.failure_strain or (self._is_large and stretches):
            return
        longest = parallel.smallest(model.comm, self._characteristic()) / fracture.steepness
        axis = model.loading.main_axis()
        extent = (model.domain.upper - model.domain.lower)[axis]
        yield (
            f"A bar longer than {longest:.3g} snaps back. The body measures {extent:.3g} along the "
            f"load's axis, {'xyz'[axis]}: a snap-back is {'un' * bool(extent <= longest)}likely."
        )

    def _values(self, key: str) -> Floats:
        return self._model.materials.by_cell(key)[self._cells]

    def _span(self, values: Floats) -> str:
        return span(self._model.comm, values)
