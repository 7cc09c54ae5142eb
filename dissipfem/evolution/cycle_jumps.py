"""How many cycles one step may span, with `cycling`.

A step takes its cycles at the energy of the step before, so a crack cannot outrun the zone that
was loaded then. Too long a step would slow it down, and give too long a life.
"""

import math

from dissipfem.observers.records import FALL, Record, Records

LARGEST_FALL = 0.2
"""Of v, in one step."""
LARGEST_CHANGE = 0.2
"""Of the elastic energy in one step, over its largest value: the peaks of the loads may vary."""
MARGIN = 0.9


def cuts_to_one_cycle(step: float) -> int:
    return max(math.ceil(math.log2(step) - 1e-9), 0)


def excess(record: Record, earlier: Records) -> float:
    """Above 1, the step that led to `record` was too long. `earlier` may go on beyond it."""
    if not record.step:
        return 0.0
    before, now = earlier.column("elastic")[: record.step], record.energies["elastic"]
    change = abs(now - before[-1]) / (max(now, before.max()) or 1)
    return float(max(record.gauges.get(FALL, 0) / LARGEST_FALL, change / LARGEST_CHANGE))


def longest_step(whole: float, record: Record, earlier: Records) -> float:
    """`whole`, halved until a step at the pace of `record` is short enough, or is one cycle."""
    needed = excess(record, earlier) * record.inverse_step * whole / MARGIN
    return whole / 2.0 ** min(cuts_to_one_cycle(max(needed, 1)), cuts_to_one_cycle(whole))
