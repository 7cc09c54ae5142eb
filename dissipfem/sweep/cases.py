"""The cases of a sweep."""

import functools
import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dissipfem.config import limits
from dissipfem.config.loader import filled_in, load, parse_settings
from dissipfem.config.schema import Config
from dissipfem.errors import InputError

type Grid = dict[str, list[Any]]


@dataclass(frozen=True)
class Case:
    values: dict[str, Any]
    config: Config | InputError
    folder: str
    """Ends with a hash of the config and its mesh, so results of another are never taken."""


def parse_grid(options: list[str]) -> Grid:
    """From `KEY=A,B,C`, `KEY=LOW:HIGH:COUNT` and `KEY=LOW:HIGH:COUNT:log`."""
    grid: Grid = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not (key and text):
            raise InputError(f"--vary takes KEY=A,B,C or KEY=LOW:HIGH:COUNT, not '{option}'")
        if key in grid:
            raise InputError(f"--vary names {key} twice")
        if ":" in text and not re.search(r"[{\"']", text):
            values = _range(key, text)
        else:
            values = [parse_settings([f"{key}={word}"])[key] for word in _words(text)]
        if len(set(map(repr, values))) < len(values):
            raise InputError(f"--vary gives {key} a value twice")
        grid[key] = values
    if (count := math.prod(map(len, grid.values()))) > limits.SWEEP_CASES:
        raise InputError(f"{count:,} cases pass the limit of {limits.SWEEP_CASES:,}")
    return grid


def _words(text: str) -> Iterator[str]:
    """Split at the commas that are inside no brackets."""
    start = depth = 0
    for index, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            yield text[start:index]
            start = index + 1
    yield text[start:]


def _range(key: str, text: str) -> list[Any]:
    *numbers, spacing = text.split(":") if text.endswith(":log") else (*text.split(":"), "")
    try:
        low, high, count = map(float, numbers)
    except ValueError:
        raise InputError(f"--vary {key}: a range is LOW:HIGH:COUNT, not '{text}'") from None
    if not (count.is_integer() and 2 <= count <= limits.SWEEP_CASES and math.isfinite(high - low)):
        raise InputError(f"--vary {key}: needs finite ends and 2 to {limits.SWEEP_CASES:,} values")
    if spacing and min(low, high) <= 0:
        raise InputError(f"--vary {key}: a logarithmic range needs positive ends")
    values = (np.geomspace if spacing else np.linspace)(low, high, int(count))
    rounded = (float(f"{value:.12g}") for value in values)
    return [int(value) if value.is_integer() and abs(value) < 1e6 else value for value in rounded]


def make_cases(path: Path, settings: Mapping[str, Any], grid: Grid) -> list[Case]:
    """A case with bad input is kept with its error, unless all have."""
    cases = []
    for combination in itertools.product(*grid.values()):
        values = dict(zip(grid, combination, strict=True))
        config: Config | InputError
        try:
            config = load(path, {**settings, **values})
        except InputError as error:
            config = error
        stem = "_".join(re.sub(r"[^A-Za-z0-9.+-]+", "", str(each))[:14] for each in combination)
        cases.append(Case(values, config, f"case_{stem[:100]}_{_digest(values, config)}"))
    if all(isinstance(case.config, InputError) for case in cases):
        raise InputError(*getattr(cases[0].config, "mistakes", ()))
    return cases


def _digest(values: dict[str, Any], config: Config | InputError) -> str:
    data = filled_in(config) if isinstance(config, Config) else {}
    if isinstance(config, Config) and config.mesh.file:
        data["mesh"]["file"] = _file_digest(config.mesh.file)
    return hashlib.sha256(json.dumps([values, data], sort_keys=True).encode()).hexdigest()[:8]


@functools.cache
def _file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
