"""A cohesive crack's stress s against its opening w, and the S(v) that gives it.

In the units of `stress_spline.py`, a band opens by

    w(s) = (4s/π) ∫ √(1 − v²) / (S √(S² − s²)) dv,  over all v with S(v) > s.

This is an Abel equation for S. With A(r) = acos r − r √(1 − r²), its solution is

    A(v) = ∫ s acos(S/s) dw,  over all w with s(w) > S.

On a straight piece of the curve, the integrand is the derivative in s of s² A(S/s)/2.
"""

from functools import cache, cached_property

import numpy as np

from dissipfem.laws.stress_spline import LEVELS, StressSpline
from dissipfem.runtime.arrays import Floats

MOST_ROWS = 2_000
WINDOW = 0.1
"""Slopes are means over this share of the strength, so that noise does not count."""


class SofteningCurve:
    """Linear between rows, whose stress falls from the strength, at the opening 0, to 0."""

    def __init__(self, openings: Floats, stresses: Floats) -> None:
        self.strength, self.toughness = float(stresses[0]), float(np.trapezoid(stresses, openings))
        self.last_opening = float(openings[np.argmax(stresses <= 0)])
        openings, self._stresses = _thinned(openings / self.last_opening, stresses / self.strength)
        self._openings = openings / np.trapezoid(self._stresses, openings)

    def phase_field(self, stress: float) -> float:
        """The least v of a band that carries this share of the strength."""
        angles = np.arccos(stress / np.maximum(self._stresses, max(stress, 1e-300)))
        rises = np.diff(self._stresses**2 * _segment(angles) / 2)
        falls, if_level = np.diff(self._stresses), (self._stresses * angles)[1:]
        means = np.divide(rises, falls, out=if_level, where=falls < -1e-8)
        return float(np.interp(means @ np.diff(self._openings), *_segments_and_cosines()))

    @cached_property
    def spline(self) -> StressSpline:
        """Its samples are spread over both axes."""
        coarse = np.array([*map(self.phase_field, LEVELS)])
        stresses = np.sort(np.append(LEVELS, np.interp(LEVELS, coarse, LEVELS)))
        return StressSpline.fitted(np.array([*map(self.phase_field, stresses)]), stresses)

    @cached_property
    def healing(self) -> float:
        return self.spline.healing()

    @cached_property
    def misfit(self) -> tuple[float, float]:
        """The spline's largest, in strengths, and the opening there, in the table's units."""
        openings = self.spline.openings(least := LEVELS[1:-1])
        gaps = np.abs(self.spline(least) - np.interp(openings, self._openings, self._stresses))
        return float(gaps.max()), float(openings[gaps.argmax()] * self.toughness / self.strength)

    @property
    def steepness(self) -> float:
        """The greatest −dσ/dw, in units of f²/Gc."""
        return _greatest_slope(-self._openings[::-1], self._stresses[::-1])

    @property
    def longest_length(self) -> float:
        """In units of E Gc/f². With a longer ℓ, even a uniform strain makes v jump."""
        return 2 / (np.pi * self._spline_slope)

    @property
    def narrowest_band(self) -> float:
        """About, in units of its final width πℓ."""
        return float(self._spline_slope**-0.5)

    @cached_property
    def _spline_slope(self) -> float:
        return _greatest_slope(LEVELS, self.spline(LEVELS))


def _segment(angles: Floats) -> Floats:
    """A of their cosines."""
    return angles - np.sin(2 * angles) / 2


@cache
def _segments_and_cosines() -> tuple[Floats, Floats]:
    angles = np.linspace(0, np.pi / 2, 10_000)
    return _segment(angles), np.cos(angles)


def _greatest_slope(places: Floats, stresses: Floats) -> float:
    lower = np.linspace(0, 1 - WINDOW, 91)
    widths = np.interp(lower + WINDOW, stresses, places) - np.interp(lower, stresses, places)
    return float(WINDOW / widths.min())


def _thinned(openings: Floats, stresses: Floats) -> tuple[Floats, Floats]:
    """Up to the first row without stress. Of many, those around even steps along the curve."""
    end = np.argmax(stresses <= 0) + 1
    rows = np.arange(end)
    if end > MOST_ROWS:
        arc = (openings - stresses)[:end]
        after = np.searchsorted(arc, np.linspace(arc[0], arc[-1], MOST_ROWS // 2)[1:])
        rows = np.unique([0, *(after - 1), *after])
    return openings[rows], stresses[rows]
