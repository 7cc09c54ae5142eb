"""The force that drives a test."""

from collections.abc import Mapping

import numpy as np

from dissipfem.runtime.arrays import Floats

# Of a condition's whole travel.
AT_REST = 1e-9


def driving_force(history: Mapping[str, Floats]) -> str:
    """The column of the condition and axis that exchange the most work with the body, if any."""

    def importance(column: str) -> list[float]:
        force, moves = history[column], np.abs(np.diff(_travel(history, column), prepend=0))
        change, peak = np.abs(force - force[0]), np.abs(force).max()
        is_steady = change.max() <= AT_REST * peak  # As a confining pressure or a weight is.
        sizes = (0 if is_steady else change @ moves, np.abs(force) @ moves, change.max(), peak)
        # Rounded, so that round-off does not choose between equals.
        return [float(f"{each:.5g}") for each in (*sizes, 0 if peak else moves.sum())]

    return max((name for name in history if name.startswith("force_")), key=importance, default="")


def applied_force(history: Mapping[str, Floats], column: str, has_forces: bool) -> Floats:
    """The force with which a condition loads the body, from when it first acts along its motion.

    If there are force loads, what it carried before it moved is taken off: a weight, or a
    confinement. An initial stress alone is not, as a crack releases it.
    """
    force, travel = history[column], _travel(history, column)
    has_moved = np.abs(travel) > AT_REST * np.abs(travel).max()
    if has_forces and not has_moved[0]:
        force = force - force[max(int(has_moved.argmax()) - 1, 0)]
    return (
        force * np.logical_or.accumulate(has_moved & (force * travel > 0))
        if has_moved.any()
        else force
    )


def _travel(history: Mapping[str, Floats], column: str) -> Floats:
    return history["displacement" + column.removeprefix("force")]
