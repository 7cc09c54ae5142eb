"""The `time` section."""

import math
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from dissipfem.config import limits
from dissipfem.config.schema.section import Number, Positive, Section, refuse
from dissipfem.runtime.arrays import Floats

Growth = Annotated[Number, Field(ge=1)]


class Span(NamedTuple):
    start: float
    end: float
    step: float
    growth: float
    longest: float

    @property
    def growing(self) -> float:
        """How many steps are shorter than `longest`, if the span ends no sooner."""
        if self.growth == 1:
            return 0
        by_end = math.log1p((self.growth - 1) * (self.end - self.start) / self.step)
        return math.ceil(min(by_end, math.log(self.longest / self.step)) / math.log(self.growth))

    @property
    def steps(self) -> float:
        """About how many, without listing them."""
        return self.growing + (self.end - self.start) / self.longest

    def times(self) -> list[float]:
        """Round-off must add no sliver of a step, nor turn 0.3 into 0.30000000000000004."""
        steps = self.step * self.growth ** np.arange(self.growing)
        ends = self.start + np.cumsum(steps)
        times = ends[ends < self.end - 1e-6 * steps].tolist()
        last = ends[-1] if len(ends) else self.start
        count = math.ceil((self.end - last) / self.longest - 1e-6) if len(times) == len(ends) else 0
        times += [last + index * self.longest for index in range(1, count)]
        return [*(float(f"{time:.15g}") for time in times), self.end]


class Steps(Section):
    end: Positive
    step: Positive
    growth: Growth | None = None
    """Each step is this many times as long as the one before, from `step` on."""
    max_step: Positive | None = None
    """With `growth`, the steps grow no longer than this."""

    @model_validator(mode="after")
    def _grows_to_its_limit(self) -> Self:
        if self.max_step is not None and (self.growth or 1) == 1:
            refuse([(("max_step",), "needs a growth above 1")])
        if self.max_step is not None and self.max_step < self.step:
            refuse([(("max_step",), "must be at least step")])
        return self

    def span(self, start: float, end: float) -> Span:
        growth = self.growth or 1.0
        longest = self.step if growth == 1 else self.max_step or math.inf
        return Span(start, end, self.step, growth, longest)


class TimeInterval(Steps):
    end: Positive
    """The time at which this interval ends. It starts where the one before ended."""
    step: Positive
    """The time step inside it."""


class Time(Steps):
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
        if self.step_is_unused and self.growth is not None:
            refuse([(("growth",), "is not used, as the intervals cover the run: give them one")])
        steps = sum(span.steps for span in self._spans())
        if steps > limits.STEPS * (1 + 1e-9):
            refuse([(("step",), f"gives {steps:.3g} steps; the limit is {limits.STEPS:,}")])
        return self

    @property
    def step_is_unused(self) -> bool:
        return bool(self.intervals) and self.intervals[-1].end >= self.end

    def grid(self) -> Floats:
        """The times of the steps, from 0."""
        return np.array([0.0, *(time for span in self._spans() for time in span.times())])

    def _spans(self) -> list[Span]:
        ends = [min(interval.end, self.end) for interval in self.intervals]
        last = self.intervals[-1] if self.intervals else self
        if ends and last.growth and (self.step, self.growth) == (last.step, None):
            ends[-1] = self.end  # Its steps go on growing.
        spans = zip([*self.intervals, self], [0.0, *ends], [*ends, self.end], strict=True)
        return [each.span(start, end) for each, start, end in spans if end > start]
