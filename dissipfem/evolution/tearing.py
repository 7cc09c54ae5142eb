"""Ductile cracks: steps that are short enough for their front, and its advance after each."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.balance import Bookkeeper
from dissipfem.observers.records import Record
from dissipfem.runtime.errors import LongStepError

# The share of a step's time that a stage takes, so that little creeps in it.
STAGE = 1e-3
# Of a step of the grid. They are not those of `solver.max_cuts`, which are for failures.
MOST_CUTS = 10

type Solved = tuple[State, Record]


def refuse_long_step(model: Model, state: State, record: Record) -> None:
    """A long step blunts the front before its cells are taken out, and so adds toughness."""
    if not model.energy.ductility:
        return
    excess = model.energy.ductility.overshoot(model.start, state)
    times = model.loading.times
    whole = np.diff(times)[np.searchsorted(times, record.time) - 1]
    left = round(math.log2(2**MOST_CUTS / (whole * record.inverse_step)))
    if excess > 1 and left > 0:
        raise LongStepError(2.0 ** -min(math.ceil(math.log2(excess)), left))


def tear(
    model: Model, bookkeeper: Bookkeeper, solve: Callable[[Record], Solved], solved: Solved
) -> Solved:
    """Take out the cells that have failed and `solve` at the same loads, until no more fail.

    Each stage is kept, so that what has flowed behind the front stays so.
    """
    (state, record), start, first = solved, model.start, solved[1]
    ductility = model.energy.ductility
    while ductility and ductility.is_tearing(state):
        bookkeeper.leave(state, record, record.time)
        model.begin_step(state, model.loads, first.inverse_step / STAGE)
        for each in model.diffusions:
            each.stop_time()
        ductility.tear(state)
        model.follow_tears()
        state, later = solve(record)
        record = replace(
            later,
            step=first.step,
            inverse_step=first.inverse_step,
            iterations=record.iterations + later.iterations,
            converged=record.converged and later.converged,
        )
    if record is first:
        return solved
    model.begin_step(state, model.loads, first.inverse_step)
    model.count_from(start)
    return model.current_state(state.force), replace(record, jumped=True)
