"""The hardening curve of a tensile test: smoothed up to the peak, and continued beyond it.

SciPy is imported where it is used, as it would add a second to the start of every command.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dissipfem.config.tables.tensile_rows import PROOF_STRAIN, YIELD_DROP_STRAIN, noise_of
from dissipfem.laws.curve import LAST_STRAIN, HardeningCurve
from dissipfem.runtime.arrays import Floats

STEP = 0.02
"""Between the curve's rows, in ln p."""
WINDOW = 21
"""In rows: each is smoothed over 20 % of its plastic strain to either side."""
DROP = 0.02
"""Of the stress: a yield drop is larger, and so is the fall that ends the flat peak."""
PLATEAU_STRAIN = 0.05
"""A lower yield point lies below it."""
NEARLY_FLAT = 1.15
"""A curve whose slope ends within this factor of its stress was cut at its peak."""


@dataclass(frozen=True, eq=False)
class TrueCurve:
    strains: Floats
    stresses: Floats
    """Of the smoothed data."""
    slope: float
    """With which they are continued."""
    has_peak: bool
    upper_yield: float | None
    """The stress of one that was left out."""

    @classmethod
    def of(cls, rows: Floats, young: float) -> Self:
        """`rows` hold the plastic strain and the engineering stress."""
        from scipy.optimize import isotonic_regression

        rows, upper_yield = _without_upper_yield(rows)
        end, ratio = _end_of_uniform_flow(rows)
        strains, stresses = _smoothed(rows, end)
        true = true_stresses(strains, stresses, young)
        true = isotonic_regression(true, weights=np.gradient(strains)).x
        has_peak = ratio < NEARLY_FLAT
        slope = true[-1] * (1 if has_peak else min(ratio, 1 / end))
        return cls(strains, true, float(slope), has_peak, upper_yield)

    @property
    def exponent(self) -> float:
        """Of the power law. At a peak it is the plastic strain there (Considère)."""
        return float(self.slope * self.strains[-1] / self.stresses[-1])

    def continued(self, saturation: float) -> HardeningCurve:
        end, stress = self.strains[-1], self.stresses[-1]
        beyond = np.geomspace(end, LAST_STRAIN, int(np.log(LAST_STRAIN / end) / STEP))[1:]
        stresses = stress * (beyond / end) ** self.exponent
        if saturation:
            stresses += saturation * (self._voce(beyond, self._voce_rate()) - stresses)
        return HardeningCurve(np.append(self.strains, beyond), np.append(self.stresses, stresses))

    def _voce(self, strains: Floats, rate: float) -> Floats:
        rise = -np.expm1(-rate * (strains - self.strains[-1])) / rate
        return np.asarray(self.stresses[-1] + self.slope * rise)

    def _voce_rate(self) -> float:
        from scipy.optimize import minimize_scalar

        end = self.strains[-1]
        strains = np.linspace(end / 2, end)
        stresses = np.interp(strains, self.strains, self.stresses)
        found = minimize_scalar(
            lambda rate: np.sum((self._voce(strains, rate / end) - stresses) ** 2),
            bounds=(1e-6, 20),
        )
        return float(found.x / end)


def true_stresses(strains: Floats, stresses: Floats, young: float) -> Floats:
    """From engineering ones, at plastic strains: σ = s exp(p + σ/E), in which σ/E is small."""
    true = stresses
    for _ in range(8):
        true = stresses * np.exp(strains + np.minimum(true / young, 1))
    return true


def _averaged(rows: Floats, edges: Floats) -> Floats:
    """The mean stress between each two `edges`, however many rows lie there."""
    strains = np.union1d(rows[:, 0], edges)
    stresses = np.interp(strains, *rows.T)
    areas = np.append(0, np.cumsum(np.diff(strains) * (stresses[1:] + stresses[:-1]) / 2))
    return np.asarray(np.diff(np.interp(edges, strains, areas)) / np.diff(edges))


def _smoothed(rows: Floats, end: float) -> tuple[Floats, Floats]:
    """Savitzky and Golay's filter in ln p, so that the knee stays sharp and the slope smooth."""
    from scipy.signal import savgol_filter

    count = max(int(np.log(end / rows[1, 0].clip(max=1e-4)) / STEP), WINDOW)
    edges = end * np.exp(STEP * np.arange(-count, 1))
    strains = (edges[1:] + edges[:-1]) / 2
    stresses = savgol_filter(_averaged(rows, edges), WINDOW, 2).clip(rows[:, 1].min() / 2)
    last = 1.5 * stresses[-1] - 0.5 * stresses[-2]
    return np.r_[0, strains, end], np.r_[min(rows[0, 1], stresses[0]), stresses, last]


def _without_upper_yield(rows: Floats) -> tuple[Floats, float | None]:
    """It belongs to the start of a Lüders band, and the metal then flows at the lower one."""
    strains, stresses = _smoothed(rows, rows[-1, 0])
    early = strains < YIELD_DROP_STRAIN
    highest = np.maximum.accumulate(np.where(early, stresses, 0))
    regained = np.maximum.accumulate(stresses[::-1])[::-1]
    depths = np.minimum(highest, regained) - stresses
    depths[strains > min(PLATEAU_STRAIN, strains[-1] / 2)] = 0
    trough = int(depths.argmax())
    if depths[trough] < DROP * stresses[trough] + 3 * noise_of(rows[:, 1]):
        return rows, None
    top = strains[np.argmax(highest >= highest[trough])]
    # The filter undershoots after the drop, so the rows give the level.
    plateau = np.linspace(top, 2 * max(strains[trough], PROOF_STRAIN))
    lower = np.quantile(np.interp(plateau, *rows.T), 0.3)
    before = rows[:, 0] < strains[trough]
    capped = np.where(before, np.minimum(rows[:, 1], lower), rows[:, 1])
    return np.column_stack([rows[:, 0], capped]), float(rows[before, 1].max())


def _end_of_uniform_flow(rows: Floats) -> tuple[float, float]:
    """Its plastic strain, and the true curve's slope there over its stress: 1 at a peak."""
    strains, stresses = rows.T
    level = stresses[1:].max()
    last = strains[np.flatnonzero(stresses >= (1 - DROP) * level)[-1]]
    smooth_strains, smooth = _smoothed(rows, last)
    end = smooth_strains[1:][smooth[1:].argmax()]
    # The highest row of a flat peak is an accident of the noise, so a parabola finds its place.
    for _ in range(4):
        power, decay = _trend(rows, 0.7 * end, min(1.05 * end, last))
        peak = power / decay if decay > 0 else np.inf if power > decay * end else 0
        end = min(np.clip(peak, 0.9 * end, 1.1 * end), last)
    has_necked = np.any((strains > 1.1 * end) & (stresses > 0.85 * level))
    return float(end), 1.0 if has_necked else float(1 + power / end - decay)


def _trend(rows: Floats, low: float, high: float) -> tuple[float, float]:
    """The a and b of s ∝ pᵃ exp(−b p), which is exact for a power law."""
    edges = np.linspace(low, high, 41)
    strains = (edges[1:] + edges[:-1]) / 2
    terms = np.column_stack([np.log(strains), -strains, np.ones_like(strains)])
    power, decay, _ = np.linalg.lstsq(terms, np.log(_averaged(rows, edges)))[0]
    return float(power), float(decay)
