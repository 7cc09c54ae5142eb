"""Tensile tests whose true curve is known."""

from typing import NamedTuple

import numpy as np


class Metal(NamedTuple):
    young: float
    true: object
    """The true stress, as a function of the plastic strain."""

    def engineering(self, strains):
        stresses = self.true(strains)
        stretches = np.exp(strains + stresses / self.young)
        return np.column_stack([stretches - 1, stresses / stretches])

    @property
    def peak(self):
        """Its plastic strain."""
        strains = np.linspace(0.03, 1, 9701)
        return strains[self.engineering(strains)[:, 1].argmax()]


METALS = {
    "aluminium": Metal(69e3, lambda p: 270 + 90 * -np.expm1(-22 * p)),
    "copper": Metal(117e3, lambda p: 480 * (0.003 + p) ** 0.38),
    "titanium": Metal(114e3, lambda p: 1250 * (0.002 + p) ** 0.065),
    # On its Lüders plateau the load is constant.
    "mild steel": Metal(205e3, lambda p: np.maximum(290 * np.exp(p), 690 * p**0.21)),
    "dual-phase steel": Metal(205e3, lambda p: 1000 * (0.0008 + p) ** 0.16),
    "stainless steel": Metal(195e3, lambda p: 250 + 300 * p + 800 * -np.expm1(-2.4 * p)),
}


def machine_rows(
    metal, *, end=None, count=4000, noise=0, seed=0, compliance=0, toe=0, upper_yield=0,
    serrations=0, loops=(), breaks=True,
):  # fmt: skip
    """At even steps of strain. A neck follows the peak, unless the plastic strain has an `end`.

    `noise` is a share of the strength, and that of the strain a hundredth of it.
    """
    strains = np.append(0, np.geomspace(1e-7, end or metal.peak, 3000))
    rows = metal.engineering(strains)
    rows[:, 1] *= 1 + upper_yield * np.exp(-((strains / 8e-4) ** 2))
    strain, strength = metal.engineering(strains[-1:])[0]
    rows[:, 0] = np.maximum.accumulate(
        np.expm1(strains + rows[:, 1] * np.exp(strains) / metal.young)
    )
    if not end:
        share = np.linspace(0, 1, 200)[1:, None]
        neck = strength * (1 - 0.03 * share**2 - 0.25 * share**3)
        rows = np.vstack([rows, np.hstack([strain * (1 + 0.6 * share), neck])])
    rows = np.vstack([[0, 0], rows])
    even = np.linspace(0, rows[-1, 0], count)
    rows = np.column_stack([even, np.interp(even, *rows.T)])
    rows[:, 1] *= 1 + serrations * (even > 0.02) * (2 * (even / 0.003 % 1) - 1)
    for place in loops:
        row = np.searchsorted(rows[:, 0], place * strain)
        drops = 0.95 * rows[row, 1] * (1 - abs(np.linspace(-1, 1, 300)))[:, None]
        rows = np.insert(rows, row + 1, rows[row] - drops * [1 / metal.young, 1], axis=0)
    rows[:, 0] += compliance * rows[:, 1] / metal.young
    if toe:
        rows[:, 0] += toe * -np.expm1(-rows[:, 1] / (0.02 * strength))
        rows = np.vstack([np.linspace(-toe, 0, 50)[:, None] * [1, 0], rows])
    if breaks:
        rows = np.vstack([rows, *(rows[-1] * [1 + k / 1000, 0.5**k] for k in range(1, 20))])
    scatter = np.random.default_rng(seed).normal(0, noise, rows.shape)
    return rows + scatter * [0.01, strength]
