"""The constants that a fit may change, and the configs that follow from them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dissipfem.config.loader import split_key
from dissipfem.config.schema.config import Config
from dissipfem.config.text import numerals
from dissipfem.runtime.errors import InputError, Key, Mistake, Mistakes, dotted, suggestion

type Bounds = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Parameter:
    """The optimiser sees its *position*: 1 at the start, and 1 more for a large change."""

    key: str
    low: float
    high: float
    start: float

    def position(self, value: float) -> float:
        if self._is_logarithmic:
            return 1 + math.log(value / self.start)
        return 1 + (value - self.start) / self._unit

    def value(self, position: float) -> float:
        """Rounded, so that round-off makes no new case."""
        if self._is_logarithmic:
            value = self.start * math.exp(position - 1)
        else:
            value = self.start + (position - 1) * self._unit
        return min(max(float(f"{value:.8g}"), self.low), self.high)

    @property
    def limits(self) -> list[float]:
        """Of the position."""
        return sorted(map(self.position, (self.low, self.high)))

    @property
    def _is_logarithmic(self) -> bool:
        return self.low > 0 or self.high < 0

    @property
    def _unit(self) -> float:
        width = self.high - self.low
        return min(abs(self.start), width) if abs(self.start) > 1e-9 * width else width


def parse_bounds(options: Iterable[str]) -> Bounds:
    """From `KEY=LOW:HIGH`."""
    bounds = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            hint = f": {numerals.PLAIN}" * ("," in text and ":" in text)
            raise InputError(f"--vary takes KEY=LOW:HIGH in a fit, not '{option}'{hint}") from None
        if key in bounds:
            raise InputError(f"--vary names {key} twice")
        bounds[key] = low, high
    return bounds


def parameters_of(configs: Sequence[tuple[str, Config]], bounds: Bounds) -> list[Parameter]:
    """Each starts from the first config that has it, or from the bound nearest to its value.

    Each config comes with the words that begin a message about it.
    """
    if not bounds or len(set(map(split_key, bounds))) < len(bounds):
        raise InputError("a fit needs one or more keys to vary, each named once")
    parameters, mistakes = [], Mistakes()
    for name, pair in bounds.items():
        key, about, values = split_key(name), "", []
        try:
            low, high = _checked(pair)
            for prefix, config in [each for each in configs if has_entry(each[1], key)] or configs:
                about = prefix
                values.append(value_of(config, name))
        except ValueError as error:
            mistakes.append(Mistake(str(error), key, f"{about}--vary"))
        else:
            parameters.append(Parameter(name, low, high, min(max(values[0], low), high)))
    mistakes.raise_any()
    return parameters


def _checked(pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (low < high and math.isfinite(high - low)):
        raise ValueError(f"needs two finite bounds, the lower one first, not {pair!r}")
    return low, high


def value_of(config: Config, name: str) -> float:
    """Raises `ValueError` unless the config has a number there that can vary by degrees."""
    key = split_key(name)
    if key[0] == "measurements":
        raise ValueError("a fit cannot vary the data that it matches. For slack, set shift: auto")
    value = _entry(config.model_dump(mode="json"), key)
    if value is None:
        raise ValueError("has no value to start from: give it one in the config")
    if not (type(value) is float or (type(value) is int and key[:2] == ("mesh", "parameters"))):
        kind = "a whole number" if type(value) is int else f"{value!r:.60}"
        raise ValueError(f"is {kind}, and a fit can only vary a real number")
    return float(value)


def has_entry(config: Config, key: Key) -> bool:
    try:
        return _entry(config.model_dump(mode="json"), key) is not None
    except ValueError:
        return False


def _entry(data: Any, key: Key) -> Any:
    for depth, part in enumerate(key):
        if data is None:
            return None
        entries = dict(enumerate(data)) if isinstance(data, list) else data
        if not (isinstance(entries, dict) and part in entries):
            hint = suggestion(str(part), data if isinstance(data, dict) else ())
            raise ValueError(f"{dotted(key[:depth]) or 'the config'} has no '{part}'.{hint}")
        data = entries[part]
    return data
