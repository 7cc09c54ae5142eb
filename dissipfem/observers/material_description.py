"""What follows from a material's constants, in words."""

from collections.abc import Iterator

import numpy as np

from dissipfem.config.constants import given_values
from dissipfem.config.schema.curves import hardening_curve
from dissipfem.config.schema.fracture import Fracture
from dissipfem.config.schema.material import Material
from dissipfem.config.schema.tensile_test import TensileTest
from dissipfem.model.model import Model
from dissipfem.observers.risks import COARSEST_CELLS, LONGEST_LENGTH, finest_cells
from dissipfem.observers.strains import small_strain_limits
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import dotted

PAPER_MODELS = {"visco-elasticity": 1, "visco-plasticity": 2, "kinematic hardening": 3}
SHOWN_STRAINS = (0.002, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)
COHESIVE_CELLS = 0.3
"""In lengths ℓ: a fifth of it, and some room for the scatter of an unstructured mesh."""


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
        "friction": plasticity and plasticity.friction_angle,
        "faults" if is_fault else "fracture": material.fracture,
    }
    present |= {name: True for name, *_ in material.mechanisms()}
    return [name for name, is_on in present.items() if is_on]


def paper_model(material: Material) -> str:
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
    return "none of the paper's models"


def tensile_test_of(material: Material) -> TensileTest | None:
    value = material.plasticity and material.plasticity.yield_stress
    return value if isinstance(value, TensileTest) else None


def _tensile_test(test: TensileTest) -> Iterator[str]:
    found = test.conversion
    line, data, end = found.line, found.data, found.data.strains[-1]
    scale = f", times {test.scale[0]:g} and {test.scale[1]:g}" if test.scale else ""
    yield f"Its tensile test has {len(test.table):,} rows of engineering strain and stress{scale}."
    elastic = f"has the slope {line.slope:.4g}, or {line.slope / found.young:.2f} E,"
    if not line.is_resolved:
        elastic = f"shows in too few rows. It is given the slope {line.slope:.4g},"
    yield f"  The elastic line {elastic} and no stress at a strain of {line.zero:.2g}."
    if data.upper_yield:
        yield f"  The upper yield point, {data.upper_yield:.4g}, is left out."
    stretch = np.exp(end + (true := data.stresses[-1]) / found.young)
    yield (
        f"  The data go from p = {found.rows[1, 0]:.2g} to p = {end:.3g}, and end "
        f"{'at the peak' if data.has_peak else 'before a peak'}: a strain of {stretch - 1:.3g} and "
        f"a stress of {true / stretch:.4g}, or a true stress of {true:.4g}."
    )
    voce = f", with a share of {test.saturation:g} of Voce's law" * bool(test.saturation)
    yield f"  The continuation begins there: a power law of exponent {data.exponent:.3g}{voce}."
    yield f"  The true curve:{'p':>9} {'stress':>10}"
    measured = [0, *(each for each in SHOWN_STRAINS if each < 0.9 * end), end]
    for strain in (*measured, *(each for each in SHOWN_STRAINS if each > 1.1 * end)):
        stress = np.interp(strain, found.curve.strains, found.curve.stresses)
        remark = "  continued" if strain > end else "  the data end" * bool(strain == end)
        yield f"{strain:26.3g} {stress:10.4g}{remark}"


class MaterialDescription:
    """Of one material that some cell has. A value that varies is given by its range."""

    def __init__(self, model: Model, index: int) -> None:
        self._model, self._material = model, model.materials.used[index]
        self._cells = model.materials.regions == index
        formulas = (
            dotted(key) for key, _, value in given_values(self._material) if isinstance(value, str)
        )
        self._changing = [key for key in formulas if key in model.materials.changing]

    def lines(self) -> Iterator[str]:
        for key in self._changing:
            yield "{} changes in time, within {:.4g} to {:.4g}.".format(
                key, *self._model.materials.extremes(key)
            )
        if self._changing:
            yield "What follows is for t = 0."
        young, poisson = map(self._values, ("elasticity.young", "elasticity.poisson"))
        if self._material.elasticity.is_orthotropic:
            moduli = (self._span(self._values(f"elasticity.young.{axis}")) for axis in range(3))
            yield f"E = {', '.join(moduli)} along its axes. What follows is for the least."
        else:
            yield f"E = {self._span(young)}, ν = {self._span(poisson)}."
        if test := tensile_test_of(self._material):
            yield from _tensile_test(test)
        if self._model.materials.has_faults:
            yield from self._fault()
        elif fracture := self._material.fracture:
            strength, toughness = map(self._values, ("fracture.strength", "fracture.toughness"))
            yield f"Strength of a uniform bar: {self._span(strength)}{self._against_yield()}."
            characteristic = young * toughness / strength**2
            yield from self._lengths(fracture, characteristic)
            yield self._snap_back(characteristic)

    def never_cracks(self) -> bool:
        """Whether flow keeps the stress of a bar below its strength, while strains are small."""
        plasticity = self._material.plasticity
        if not (plasticity and self._material.fracture) or self._material.is_degraded:
            return False
        if self._model.materials.has_faults or self._changing or not plasticity.law.has_energy:
            return False
        strains = small_strain_limits(self._model.materials)[self._cells]
        stress = self._values("plasticity.yield_stress")
        if curve := hardening_curve(plasticity.yield_stress):
            rise = np.interp(strains, curve.strains, curve.stresses) - curve.stresses[0]
            stress = stress + self._values("plasticity.curve_scale") * rise
        kinematic = self._values("plasticity.kinematic_hardening") / plasticity.law.accumulation**2
        stress = stress + (self._values("plasticity.isotropic_hardening") + kinematic) * strains
        can_crack = parallel.anywhere(self._model.comm, stress >= self._values("fracture.strength"))
        return not (can_crack or plasticity.viscosity)

    def _fault(self) -> Iterator[str]:
        if not (self._material.plasticity and self._material.fracture):
            return
        peak, residual = (
            self._values(f"plasticity.{prefix}yield_stress") / 3**0.5
            if self._material.plasticity.law.has_energy
            else self._values(f"plasticity.{prefix}cohesion")
            * np.cos(np.radians(self._values(f"plasticity.{prefix}friction_angle")))
            for prefix in ("", "residual_")
        )
        line = f"At P = 0, τ falls from {self._span(peak)} to {self._span(residual)}"
        if not parallel.anywhere(self._model.comm, peak <= residual):
            slip = self._values("fracture.toughness") / (peak - residual)
            line += f", over a slip of about Gc/Δτ = {self._span(slip)}"
        yield f"{line}."

    def _against_yield(self) -> str:
        if not (self._material.plasticity and self._material.plasticity.law.has_energy):
            return ""
        threshold = self._values("plasticity.yield_stress")
        yields = parallel.anywhere(self._model.comm, threshold <= self._values("fracture.strength"))
        verdict = "can yield before it cracks" if yields else "cracks before it can yield"
        return f", against a yield stress of {self._span(threshold)}: it {verdict}"

    def _lengths(self, fracture: Fracture, characteristic: Floats) -> Iterator[str]:
        length, comm = self._values("fracture.length"), self._model.comm
        verdict, coarsest, needed = "which is tied to the strength", COARSEST_CELLS, "ℓ/2"
        if fracture.law.has_strength:
            suits = parallel.largest(comm, length / characteristic) <= LONGEST_LENGTH
            verdict = "which suits it" if suits else "which is too long: use a third of it or less"
            coarsest, needed = COHESIVE_CELLS, "ℓ/5"
        yield f"E Gc/f² = {self._span(characteristic)}, and ℓ = {self._span(length)}, {verdict}."
        finest = finest_cells(self._model, self._cells)
        verdict = "suit ℓ" if finest <= coarsest else "are too coarse"
        yield f"The finest cells, with h/ℓ = {finest:.2g}, {verdict}: a crack needs about {needed}."

    def _snap_back(self, characteristic: Floats) -> str:
        model, fracture = self._model, self._material.fracture
        assert fracture is not None
        longest = (
            parallel.smallest(model.comm, characteristic) / fracture.build(lambda _: 1.0).steepness
        )
        axis = model.loading.main_axis()
        extent = (model.domain.upper - model.domain.lower)[axis]
        return (
            f"A bar longer than {longest:.3g} snaps back. The body measures {extent:.3g} along the "
            f"load's axis, {'xyz'[axis]}: a snap-back is {'un' * bool(extent <= longest)}likely."
        )

    def _values(self, key: str) -> Floats:
        return self._model.materials.by_cell(key)[self._cells]

    def _span(self, values: Floats) -> str:
        comm = self._model.comm
        ends = (parallel.smallest(comm, values), parallel.largest(comm, values))
        return " to ".join(dict.fromkeys(f"{end:.4g}" for end in ends))
