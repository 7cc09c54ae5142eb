"""A column of the history that follows a given value, while each step solves for `load`."""

import numpy as np

from dissipfem.config.schema.load_values import Load, Value
from dissipfem.observers.balance import Bookkeeper
from dissipfem.observers.inner_work import CrackVolume
from dissipfem.observers.probes import Opening
from dissipfem.observers.records import Record, Records
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.path_following import LinearControl
from dissipfem.solvers.blocks.surface_control import SurfaceControl
from dissipfem.solvers.schemes.choice import Controller


class Control:
    def __init__(self, section: dict[str, Value]) -> None:
        ((self.column, value),) = section.items()
        self._value = Load(value)

    def target(self, time: float) -> float:
        return float(self._value(np.array([time]), np.zeros((1, 3)))[0, 0])

    def controller(self, bookkeeper: Bookkeeper, tolerance: float) -> Controller:
        if self.column == "surface":
            return lambda equilibrium: SurfaceControl(equilibrium, tolerance)
        gauge = bookkeeper.gauge(self.column)
        assert isinstance(gauge, Opening | CrackVolume)
        return lambda equilibrium: LinearControl(equilibrium, lambda: gauge.weights, tolerance)

    def aim(
        self, records: Records, time: float, tolerance: float
    ) -> tuple[float | None, float, float]:
        """The target of the step, its ratio to the step before, and a guess of its load."""
        last, target = records[-1], self.target(time)
        reached, load = self._of(last), last.instant.load
        if self.column == "surface" and target <= reached * (1 + 2 * tolerance):
            is_damaged = last.v_min < 1 - 1e-12  # Else its surface energy is round-off.
            if target < is_damaged * reached * (1 - 2 * tolerance):
                raise ConvergenceError(
                    f"the surface energy is {reached:.6g} already, and cannot fall"
                )
            return None, 0.0, load
        # The first step leaves the elastic state, and so shows no trend of the surface energy.
        if len(records) < 2 + (self.column == "surface") or last.jumped:
            return target, 0.0, load
        earlier = records[-2]
        ratio = (target - reached) / ((reached - self._of(earlier)) or np.inf)
        ratio = ratio if 0 < ratio <= 4 else 0.0
        return target, ratio, load + ratio * (load - earlier.instant.load)

    def failure(self, time: float) -> str:
        return (
            f"The control could not reach {self.column} = {self.target(time):.6g}. The body may be "
            "broken through, or the load may not drive that column any further."
        )

    def _of(self, record: Record) -> float:
        return record.as_row()[self.column]
