"""From the rows of a testing machine to the stress against the plastic strain, row by row."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dissipfem.config.tables.toe_compensation import toe_of
from dissipfem.runtime.arrays import Floats, Mask

MANY_ROWS = 200
"""With fewer, a row is a reading of its own, and no spike."""
LOW_LOAD = 0.1
"""Of the largest stress. Below it there may be a toe."""
ELASTIC_LIMIT, PROOF_STRAIN = 1e-4, 2e-3
"""Flow starts at the first of these plastic strains, or with noise at up to the second."""
YIELD_DROP_STRAIN = 0.01
"""An upper yield point lies below it."""
DIP = 0.15
"""Of the load: more than a serration."""
SOFTEST = 1 / 50
"""Of E: no machine is so compliant. Strain in per cent gives half of this."""


class ElasticLine(NamedTuple):
    slope: float
    zero: float
    """The strain at which it has no stress."""
    is_resolved: bool
    """Whether rows show that it is straight, or steeper than a toe before it."""


def despiked(rows: Floats) -> Floats:
    """A running median, which leaves rising values as they are."""
    if len(rows) < MANY_ROWS:
        return rows
    padded = np.pad(rows, ((2, 2), (0, 0)), "edge")
    return np.asarray(np.median(sliding_window_view(padded, 5, axis=0), axis=-1))


def noise_of(values: Floats) -> float:
    """Its standard deviation, from second differences."""
    if len(values) < MANY_ROWS:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 2))) / (0.6745 * 6**0.5))


def load_offset(stresses: Floats) -> float:
    """What the machine reads without load, if that is evident: below 0, or after the break."""
    strength, first, last = stresses.max(), np.median(stresses[:3]), stresses[-10:]
    least = 0.01 * strength + 3 * noise_of(stresses)
    if first < -least:
        return float(first)
    is_at_rest = np.ptp(last) < 2 * least and least < abs(last.mean()) < LOW_LOAD * strength
    return float(last.mean()) if is_at_rest else 0.0


def elastic_line(rows: Floats) -> ElasticLine:
    """The straight part of the first loading. Raises `ValueError`."""
    smooth = despiked(rows)
    count = int(smooth[:, 1].argmax()) + 1
    count = int(smooth[:count, 0].argmax()) + 1  # A gauge that was taken off stands still.
    chord, toe = _steepest_chord(smooth[:count]), toe_of(rows[:count])
    if toe and toe.slope > chord.slope / 2 and toe.straight_rows >= 3:
        return ElasticLine(toe.slope, toe.shift, True)
    # With few rows, the first chord may hold the toe, and only the next one the elastic line.
    rises = np.diff(first := rows[: np.argmax(smooth[:, 1] >= 0.9 * smooth[:, 1].max())], axis=0)
    is_clear = (rises[:, 1] >= LOW_LOAD * smooth[:, 1].max()) & (rises[:, 0] > 0)
    slopes = np.where(is_clear, rises[:, 1], 0) / np.where(is_clear, rises[:, 0], 1)
    if (slope := slopes.max(initial=0)) > 1.25 * chord.slope:
        strain, stress = first[slopes.argmax()]
        return ElasticLine(float(slope), float(strain - stress / slope), True)
    return chord


def _steepest_chord(rows: Floats) -> ElasticLine:
    """From the last row at a low load, or else from the origin."""
    least = LOW_LOAD * rows[-1, 1]
    low = np.flatnonzero(rows[: np.argmax(rows[:, 1] >= 2 * least), 1] <= least)
    start = rows[low[-1]] if len(low) else np.zeros(2)
    chords = rows - start
    chords = chords[(chords[:, 0] > 0) & (chords[:, 1] >= least)]
    if least <= 0 or not len(chords):
        raise ValueError("is no tensile test: its strain and stress must rise together from 0")
    slope = float(np.max(chords[:, 1] / chords[:, 0]))
    return ElasticLine(slope, float(start[0] - start[1] / slope), False)


def plastic_rows(rows: Floats, line: ElasticLine, young: float) -> Floats:
    """Rows (p, s) of the first loading, from yield to the break. Raises `ValueError`.

    What `line` has beyond σ/E is the machine's, and is taken off.
    """

    def plastic_strain(rows: Floats) -> Floats:
        strain = rows[:, 0] - line.zero - rows[:, 1] * (1 / line.slope - 1 / young)
        return np.asarray(np.log1p(strain.clip(-0.5)) - rows[:, 1] * (1 + strain) / young)

    doubt = max(3 * noise_of(plastic_strain(rows)), _resolution(rows[:, 0]))
    onset = np.clip(doubt, ELASTIC_LIMIT, PROOF_STRAIN)
    rows = despiked(rows)
    rows = rows[rows[:, 1] >= LOW_LOAD * rows[:, 1].max()]
    # The rows of an unloading loop, or of a hold, pass no earlier strain.
    rows = rows[rows[:, 0] > np.maximum.accumulate(np.append(-np.inf, rows[:-1, 0]))]
    found = np.column_stack([plastic_strain(rows), rows[:, 1]])
    # At the break the load may vanish slowly, but no metal flows at half of its strength then.
    found = found[: np.flatnonzero(found[:, 1] >= found[:, 1].max() / 2)[-1] + 1]
    found = found[~_dips(found)]
    elastic = np.flatnonzero(found[:, 0] <= onset)
    flowing = found[elastic[-1] + 1 :] if len(elastic) else found
    if not len(flowing):
        raise ValueError("shows no plastic strain: all of its rows lie on the elastic line")
    flowing = flowing[np.unique(flowing[:, 0], return_index=True)[1]]
    start = _yield_stress(found[elastic[-1]] if len(elastic) else np.zeros(2), flowing)
    return np.vstack([[0, start], flowing])


def _resolution(strains: Floats) -> float:
    """Of strains that are rounded so coarsely that most rows repeat the last."""
    steps = np.abs(np.diff(strains))
    return float(steps[steps > 0].min()) if np.median(steps) == 0 else 0.0


def _dips(rows: Floats) -> Mask:
    """Where the load falls far and comes back while the strain goes on, as when a grip slips."""
    before = np.maximum.accumulate(np.where(rows[:, 0] > YIELD_DROP_STRAIN, rows[:, 1], 0))
    after = np.maximum.accumulate(rows[::-1, 1])[::-1]
    return np.asarray(rows[:, 1] < (1 - DIP) * np.minimum(before, after))


def _yield_stress(last_elastic: Floats, flowing: Floats) -> float:
    """If no row lies near the yield point, the first plastic ones are continued back to it."""
    (strain, stress), *later = flowing[:2]
    if last_elastic[1] >= 0.6 * stress and strain > PROOF_STRAIN / 2:
        return float(last_elastic[1])
    true = flowing[:2, 1] * np.exp(flowing[:2, 0])
    slope = (true[1] - true[0]) / (later[0][0] - strain) if later else stress
    return float(np.clip(true[0] - slope * strain, max(0.6 * stress, last_elastic[1]), stress))
