"""A fit as a problem of least squares: a residual for each measured row."""

from collections.abc import Sequence

import numpy as np

from dissipfem.results.misfit import Gaps, gaps
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.studies.fit.trials import Trial, Trials

UPRIGHT_STRETCH = 30
STEP = 0.02
"""Of the differences. It is wide, as a solver's tolerance and its time steps roughen the curve."""


class Objective:
    """The norm of its residuals is the overall misfit. A failed run's are infinite."""

    def __init__(self, trials: Trials, tests: Sequence[Sequence[Floats]], limits: Floats) -> None:
        """`tests` has the rows of each repeat of each. `limits` has the lowest positions, and the
        highest."""
        self.trials, self.tests, self.limits = trials, tests, limits
        self.measured = [rows for repeats in tests for rows in repeats]
        self.used = [np.ones(len(rows), dtype=bool) for rows in self.measured]
        """The rows that count. The ranges that scale the gaps are still those of all."""
        self._distances: dict[bytes, Floats] = {}
        """Of all rows, by the position."""

    def trial(self, position: Floats) -> Trial:
        return self.trials.at([position])[0]

    def misfit(self, position: Floats) -> float:
        return float(np.linalg.norm(self.residuals(position)))

    def keep(self, used: list[Mask]) -> None:
        """From now on, only these rows count."""
        self.used = used
        self.trials.rank_by(self.misfit)

    def least(self) -> Floats:
        """The position of the best run so far, whatever it was solved for."""
        return min(self.trials.positions, key=self.misfit)

    def residuals(self, position: Floats) -> Floats:
        if (trial := self.trial(position)).misfit is None:
            return np.full(len(self._weights), np.inf)
        if (key := position.tobytes()) not in self._distances:
            every = map(self._compare, self.measured, trial.curves)
            self._distances[key] = np.concatenate([each.sizes for each in every])
        return self._weights * self._distances[key][np.concatenate(self.used)]

    def jacobian(self, position: Floats) -> Floats:
        """By a step to one side, or else to the other. A column is 0 if both runs fail."""
        here = self._gaps(self.trial(position))
        matrix = np.zeros((len(here.sizes), len(position)))
        lengths = np.minimum(STEP, np.ptp(self.limits, axis=0) / 4)
        missing = set(range(len(position)))
        for steps in (lengths, -lengths):
            ends = position + np.diag(steps)
            inside = np.all((ends >= self.limits[0]) & (ends <= self.limits[1]), axis=1)
            columns = [column for column in sorted(missing) if inside[column]]
            for column, trial in zip(columns, self.trials.at(list(ends[columns])), strict=True):
                if trial.misfit is not None:
                    matrix[:, column] = _change(here, self._gaps(trial)) / steps[column]
                    missing.remove(column)
        return self._weights[:, None] * matrix

    @property
    def _weights(self) -> Floats:
        counts = [int(each.sum()) for each in self.used]
        parts = [len(self.tests) * len(repeats) for repeats in self.tests for _ in repeats]
        return np.repeat(1 / np.sqrt(np.multiply(parts, counts)), counts)

    def _compare(self, measured: Floats, computed: Floats) -> Gaps:
        return gaps(measured, computed)

    def _gaps(self, trial: Trial) -> Gaps:
        every = zip(map(self._compare, self.measured, trial.curves), self.used, strict=True)
        parts = [(each.offsets[used], each.sizes[used]) for each, used in every]
        return Gaps(*map(np.concatenate, zip(*parts, strict=True)))


class Upright(Objective):
    """With gaps nearly along y, to a curve whose end values are held.

    Far from the data this leads better than the misfit, which hardly sees a high and narrow peak.
    """

    def _compare(self, measured: Floats, computed: Floats) -> Gaps:
        x = measured[:, 0].clip(computed[:, 0].min(), computed[:, 0].max())
        units = np.ptp(measured, axis=0) / [UPRIGHT_STRETCH, 1]
        return gaps(np.column_stack([x, measured[:, 1]]), computed, units)


def _change(before: Gaps, after: Gaps) -> Floats:
    """Beyond an end of the curve, a point can change sides without crossing it."""
    same_way = np.einsum("pi,pi->p", before.offsets, after.offsets) > 0
    return np.where(same_way, np.copysign(after.sizes, before.sizes), after.sizes) - before.sizes
