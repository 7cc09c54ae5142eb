"""The `time` section."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from dissipfem.config import limits
from dissipfem.config.schema.section import Positive, Section, refuse
from dissipfem.runtime.arrays import Floats


class TimeInterval(Section):
    end: Positive
    """The time at which this interval ends. It starts where the one before ended."""
    step: Positive
    """The time step inside it."""


class Time(Section):
    end: Positive
    """The final time. If it is no multiple of the step, the last step is shorter."""
    step: Positive
    """The time step, after any `intervals`."""
    intervals: list[TimeInterval] = Field(default_factory=list)
    """Intervals with their own steps, from t = 0. The last gives defaults to `end` and `step`."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        data = {"intervals": data} if isinstance(data, list) else data
        match data:
            case {"intervals": [*_, dict() as last]}:
                return {key: last[key] for key in ("end", "step") if key in last} | data
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for index in range(1, len(self.intervals)):
            if self.intervals[index].end <= self.intervals[index - 1].end:
                refuse([(("intervals", index, "end"), "must be after the end of the one before")])
        steps = sum((end - start) / step for start, end, step in self._spans())
        if steps > limits.STEPS * (1 + 1e-9):
            refuse([(("step",), f"gives {steps:.3g} steps; the limit is {limits.STEPS:,}")])
        return self

    @property
    def step_is_unused(self) -> bool:
        return bool(self.intervals) and self.intervals[-1].end >= self.end

    def grid(self) -> Floats:
        """The times of the steps, from 0."""
        times = [0.0]
        for start, end, step in self._spans():
            # Round-off must add no sliver of a step, nor turn 0.3 into 0.30000000000000004.
            count = math.ceil((end - start) / step - 1e-6)
            times += [float(f"{start + index * step:.15g}") for index in range(1, count)] + [end]
        return np.array(times)

    def _spans(self) -> list[tuple[float, float, float]]:
        ends = [min(interval.end, self.end) for interval in self.intervals]
        steps = [interval.step for interval in self.intervals]
        spans = zip([0.0, *ends], [*ends, self.end], [*steps, self.step], strict=True)
        return [(start, end, step) for start, end, step in spans if end > start]
