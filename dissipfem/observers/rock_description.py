"""The strengths that a frictional law implies, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dissipfem.config.constants import plastic_numbers
from dissipfem.config.schema.material import Plasticity
from dissipfem.laws.friction import Frictional
from dissipfem.laws.triaxial import Specimen
from dissipfem.model.model import Model
from dissipfem.runtime import parallel

# Of the uniaxial strength, or for sand of this share of Young's modulus.
CONFINEMENTS, SAND = (0.1, 0.3, 1), 1e-2


def describe_friction(model: Model, index: int) -> Iterator[str]:
    """Of the material with that index, if it has friction."""
    material = model.materials.used[index]
    if not (material.plasticity and issubclass(law := material.plasticity.law, Frictional)):
        return
    numbers = {key: _mean(model, index, f"plasticity.{key}") for key in sorted(law.taken_keys())}
    if not _is_uniform(material.plasticity):
        yield "The strengths that follow are for the means of its values."
    sound = Specimen(law, numbers)
    scale = sound.compression() or SAND * _mean(model, index, "elasticity.young")
    confinements = [_rounded(each * scale) for each in CONFINEMENTS]
    yield f"Strength by {law.name}: {_strengths(sound, confinements)}"
    if model.materials.has_faults and material.fracture:
        yield f"In a fault: {_strengths(Specimen(law, numbers, soundness=0.0), confinements)}"
        peak, residual = sound.unconfined_shears()
        slip = _mean(model, index, "fracture.toughness") / (peak - residual or np.nan)
        line = f"Without confinement, τ falls from {peak:.4g} to {residual:.4g}"
        yield f"{line}, over a slip of about Gc/Δτ = {slip:.4g}." if slip > 0 else f"{line}."
        if not law.is_round and "residual_friction_angle" in numbers:
            yield _band_friction(numbers["residual_friction_angle"], numbers["dilation_angle"])
        if not material.plasticity.viscosity:
            yield "Without a viscosity, the size of the cells may turn a fault by several degrees."
    if law.advice:
        yield law.advice


def envelopes(model: Model) -> list[dict[str, Any]]:
    """For the report: of each law with faces, whose values are the same all over its region."""
    found = []
    for index, material in model.materials.used.items():
        if not (material.plasticity and issubclass(law := material.plasticity.law, Frictional)):
            continue
        if not law.is_round and _is_uniform(material.plasticity):
            numbers = plastic_numbers(model.materials.constants[index])
            found.append(
                {
                    "region": index,
                    "criterion": law.name,
                    "numbers": {key: float(numbers[key]) for key in sorted(law.taken_keys())},
                    "has_faults": bool(model.materials.has_faults and material.fracture),
                }
            )
    return found


def _band_friction(*angles: float) -> str:
    """In steady shear the stress turns until the flow is along the band (Davis, 1968)."""
    friction, dilation = np.radians(angles)
    slope = np.sin(friction) * np.cos(dilation) / (1 - np.sin(friction) * np.sin(dilation))
    return (
        f"A narrow fault slides with a friction coefficient of {slope:.3g}, which is "
        f"tan φ = {np.tan(friction):.3g} only if the dilation angle is φ."
    )


def _is_uniform(section: Plasticity) -> bool:
    return all(isinstance(section.given.get(key, 0.0), float) for key in section.law.taken_keys())


def _strengths(specimen: Specimen, confinements: list[float]) -> str:
    def listed(values: list[float]) -> str:
        return ", ".join(f"{each:.4g}" if np.isfinite(each) else "unlimited" for each in values)

    return (
        f"{listed([specimen.tension()])} in uniaxial tension, and "
        f"{listed([specimen.compression()])} in uniaxial compression. "
        f"σ₁ = {listed([*map(specimen.compression, confinements)])} "
        f"at σ₃ = {listed(confinements)}."
    )


def _mean(model: Model, index: int, key: str) -> float:
    values = model.materials.by_cell(key)[model.materials.regions == index]
    total, count = parallel.summed(model.comm, np.array([values.sum(), len(values)]))
    return float(total / count)


def _rounded(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    choices = 10 ** np.floor(np.log10(value)) * np.array([1, 2, 5, 10])
    return float(choices[np.abs(np.log(choices / value)).argmin()])
