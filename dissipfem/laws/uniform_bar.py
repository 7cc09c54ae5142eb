"""A crack model with numbers for its parameters: its flaws, and the strength of a uniform bar."""

import functools
import inspect
import math
from pathlib import Path

import numpy as np

from dissipfem.laws.cracks import CrackModel
from dissipfem.laws.degradation import slope
from dissipfem.laws.plugins import described

NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)
KEPT_VALUES = 100_000
BROKEN = 1e-30
"""Not 0, which a formula may divide by."""


@functools.lru_cache(maxsize=KEPT_VALUES)
def flaw(law: type[CrackModel], *parameters: float) -> str:
    """Or nothing. The model may be a user's."""
    try:
        crack = _with_numbers(law, parameters)
        ends = [float(each(v)) for each in (crack.wear, crack.degradation) for v in (BROKEN, 1.0)]
        wears = [float(crack.wear(v)) for v in ((NODES + 1) / 2).tolist()]
        needed, given = 2 * WEIGHTS @ [*map(math.sqrt, wears)], float(crack.normalisation)
    except Exception as error:
        return described(error, Path(inspect.getfile(law.wear)))
    if not np.allclose(ends, [1, 0, 0, 1], atol=1e-9):
        return (
            "from v = 0 to 1, its wear must fall from 1 to 0, and its degradation rise from 0 to 1"
        )
    if not math.isclose(given, needed, rel_tol=1e-3):
        return f"its normalisation is {given:.4g}, and a crack costs Gc only with {needed:.4g}"
    return ""


@functools.lru_cache(maxsize=KEPT_VALUES)
def unit_strength(law: type[CrackModel], *parameters: float) -> float:
    """The highest stress of a uniformly stretched bar, in units of √(E Gc/ℓ)."""
    if flaw(law, *parameters):
        return math.nan
    crack = _with_numbers(law, parameters)

    def stress(v: float) -> float:
        energy = -slope(crack.wear, v) / crack.normalisation / slope(crack.degradation, v)
        return float(crack.degradation(v)) * math.sqrt(2 * max(energy, 0))

    low, high = 0.1, 1.0
    for _ in range(6):  # Each pass closes in on the best of its samples.
        samples = np.linspace(low, high, 37).tolist()
        best = int(np.argmax([*map(stress, samples)]))
        low, high = samples[max(best - 1, 0)], samples[min(best + 1, len(samples) - 1)]
    return stress(samples[best])


def _with_numbers(law: type[CrackModel], parameters: tuple[float, ...]) -> CrackModel:
    """Its other numbers are 1."""
    given = law.defaults | dict(zip(law.parameters(), map(float, parameters), strict=True))
    return law.build(lambda name: given.get(name, 1.0))
