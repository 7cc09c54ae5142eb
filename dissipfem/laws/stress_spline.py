"""S(v): the stress of a cohesive crack in a bar, against the least v of its band.

Stresses are in units of the strength f, and openings in units of Gc/f. With the wear 1 − v² and
1/g − 1 in proportion to (1 − v²)/S², the band under the stress s has ℓ²v′² = (1 − v²)(1 − s²/S²).
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.runtime.arrays import Floats

PIECES = 10
LEVELS = np.sin(np.linspace(0, np.pi / 2, 300)) ** 2
"""From 0 to 1, and closer near the ends, which decide the first slope and the last opening."""
LEAST_SLOPE = 1e-4
"""Where g is level, nothing drives v."""
ANGLES = (np.arange(400) + 0.5) * np.pi / 800


class StressSpline(NamedTuple):
    """slope v + Σ bend max(v − knot, 0)², which rises from 0 to 1."""

    slope: float
    knots: Floats
    bends: Floats

    @classmethod
    def fitted(cls, v: Floats, stresses: Floats) -> "StressSpline":
        """By least squares, in its knots too. They start evenly spaced along the curve."""
        from scipy.optimize import least_squares  # Slow to import.

        arc = np.append(0, np.cumsum(np.hypot(np.diff(v), np.diff(stresses))))
        first = np.diff(np.interp(np.linspace(0, arc[-1], PIECES + 1), arc, v))

        def spline(logarithms: Floats) -> StressSpline:
            widths = first * np.exp(logarithms)
            return cls._on_pieces(widths / widths.sum(), v, stresses)

        def misfits(logarithms: Floats) -> Floats:
            """The last ones hold the knots where any place would do."""
            return np.append(spline(logarithms)(v) - stresses, 1e-4 * logarithms)

        return spline(least_squares(misfits, np.zeros(PIECES), bounds=(-5, 5), max_nfev=50).x)

    @classmethod
    def _on_pieces(cls, widths: Floats, v: Floats, stresses: Floats) -> Self:
        """The unknowns are the slopes at the ends of the pieces, so that they can stay positive."""
        from scipy.optimize import nnls

        knots, identity = np.cumsum(widths) - widths, np.eye(len(widths) + 1)
        bends = np.diff(np.diff(identity, axis=0) / (2 * widths[:, None]), axis=0, prepend=0)
        basis = np.outer(v, identity[0]) + np.maximum(v[:, None] - knots, 0) ** 2 @ bends
        weights = np.where(v == v[-1], 100, 1)
        slopes = nnls(weights[:, None] * basis, weights * stresses)[0].clip(LEAST_SLOPE)
        slopes /= widths @ (slopes[1:] + slopes[:-1]) / 2  # S(1) = 1 makes the strength exact.
        return cls(float(slopes[0]), knots, bends @ slopes)

    def __call__(self, v: Floats) -> Floats:
        return self.slope * v + np.maximum(v[..., None] - self.knots, 0) ** 2 @ self.bends

    def numbers(self) -> dict[str, float]:
        """By the names under which `spline_in_ufl` asks for them."""
        lists = {"knot": self.knots, "bend": self.bends}
        entries = {f"{name}.{i}": float(lists[name][i]) for name in lists for i in range(PIECES)}
        return {"slope": self.slope} | entries

    def openings(self, least: Floats) -> Floats:
        """Of the bands with these least values of v."""
        v, lengths = self._bands(least)
        compliance = np.sum((1 - v**2) / self(v) ** 2 * lengths, axis=1)
        return np.asarray(4 / np.pi * self(least) * compliance)

    def healing(self) -> float:
        """The wear, in units of Gc, that a band must give back to end as v = sin(x/ℓ)."""
        v, lengths = self._bands(LEVELS[1:-1])
        profiles = zip(v, np.cumsum(lengths, axis=1) - lengths / 2, strict=True)
        reach = np.max([np.interp(LEVELS, *each, left=0) for each in profiles], axis=0)
        return float(4 / np.pi * np.trapezoid((reach - np.arcsin(LEVELS)) * LEVELS, LEVELS))

    def _bands(self, least: Floats) -> tuple[Floats, Floats]:
        """For each least v, a row of v from there to 1, and one of their shares of x/ℓ."""
        least = least[:, None]
        v = least + (1 - least) * np.sin(ANGLES) ** 2  # This takes away both singularities.
        slopes = np.sqrt((1 - v**2) * (1 - (self(least) / self(v)) ** 2))
        return v, (1 - least) * np.sin(2 * ANGLES) * (ANGLES[1] - ANGLES[0]) / slopes


def spline_in_ufl(number: Callable[[str], Expr]) -> Callable[[Expr], Expr]:
    """Its numbers are coefficients, so all tables share one compiled form."""
    slope = number("slope")
    pieces = [(number(f"knot.{i}"), number(f"bend.{i}")) for i in range(PIECES)]
    return lambda v: slope * v + sum(bend * ufl.max_value(v - at, 0) ** 2 for at, bend in pieces)
