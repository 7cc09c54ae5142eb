"""The cases of a sweep."""

import functools
import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dissipfem.config import limits
from dissipfem.config.loader import filled_in, load, parse_settings, split_key
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.measurements import with_copies
from dissipfem.config.text import numerals
from dissipfem.runtime.errors import InputError

LATER_SECTIONS = ("probes", "measurements", "stop")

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
        if re.search(r"(?<![\w.])\d+,0\d", text):
            raise InputError(f"--vary {key}: commas separate values, so {numerals.PLAIN}")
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
            config = InputError(
                *(
                    replace(each, place="--vary") if each.key in map(split_key, grid) else each
                    for each in error.mistakes
                )
            )
        cases.append(named_case(values, config))
    if len({case.folder for case in cases}) < len(cases):
        raise InputError("--vary gives the same case twice")
    if all(isinstance(case.config, InputError) for case in cases):
        raise InputError(*getattr(cases[0].config, "mistakes", ()))
    return cases


def named_case(values: dict[str, Any], config: Config | InputError) -> Case:
    words = (
        f"{value:g}" if isinstance(value, float) else str(value)
        for _, value in sorted(values.items())
    )
    stem = "_".join(re.sub(r"[^A-Za-z0-9.+-]+", "", word)[:14] for word in words)
    identity = _identity(config) if isinstance(config, Config) else values
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    return Case(values, config, f"case_{stem[:100]}_{digest[:8]}")


def _identity(config: Config) -> dict[str, Any]:
    data = filled_in(config)
    data["measurements"] = with_copies(config.measurements)
    # An empty one is left out, so that a sweep from before these keys is still known.
    data = {key: value for key, value in data.items() if value or key not in LATER_SECTIONS}
    if config.mesh.file:
        tags = data["mesh"].pop("tags", None)
        data["mesh"]["file"] = mesh_digest(config.mesh.file, None if tags is None else tuple(tags))
    return data


@functools.cache
def mesh_digest(path: Path, tags: tuple[str, ...] | None) -> str:
    from dissipfem.mesh.files import source_digest

    return source_digest(path, None if tags is None else [Path(each) for each in tags])
