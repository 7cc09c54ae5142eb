"""One file of a measurement: its rows, without slack and within the range."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np

from dissipfem.config import limits
from dissipfem.config.tables import copies
from dissipfem.config.tables.headings import Column
from dissipfem.config.tables.spreadsheet import read_columns
from dissipfem.config.tables.toe_compensation import Toe, toe_of
from dissipfem.config.text.encodings import read_bytes
from dissipfem.runtime.arrays import Floats

type Range = tuple[float | None, float | None]

HIGH_TOE, LOOSE = 1 / 3, 0.25
"""A doubtful toe reaches this share of the peak, or its shift this share of the elastic stretch."""


@dataclass(frozen=True, eq=False)
class MeasuredFile:
    name: str
    """Of the user's file, also if this was read from its copy."""
    content: bytes
    headings: tuple[str, str]
    rows: Floats
    """All (x, y), as they are written."""
    warnings: list[str]

    @classmethod
    def read(cls, path: Path, columns: tuple[Column, Column] | None) -> Self:
        """Raises `ValueError` or `InputError`."""
        found, name = read_columns(path, columns), copies.original_name(path)
        if not _is_a_curve(rows := np.array(found.rows)):
            raise ValueError(f"{path} holds no curve: both columns must vary")
        warnings = [each.replace(str(path), name, 1) for each in found.warnings]
        return cls(name, read_bytes(path, limits.TABLE_BYTES), found.headings, rows, warnings)

    @property
    def copy_path(self) -> str:
        return copies.path_of(copies.MEASUREMENTS, self.name, self.content)

    @functools.cached_property
    def toe(self) -> Toe | None:
        return toe_of(self.rows)


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    file: MeasuredFile
    shift: float = 0.0
    toe: Toe | None = None
    """If the shift was found from it."""
    range: Range = (None, None)

    @classmethod
    def shifted(cls, file: MeasuredFile, shift: float | Literal["auto"] | None) -> Self:
        if shift != "auto":
            return cls(file, shift or 0.0)
        if file.toe is None:
            raise ValueError(
                f"auto finds no straight part that rises above the noise in {file.name}: "
                "give the shift as a number"
            )
        return cls(file, file.toe.shift, file.toe)

    @functools.cached_property
    def rows(self) -> Floats:
        """Those that count."""
        rows = self._without_toe
        low, high = self.range
        # Taking off the shift must not move a row that lies on an end out of the range.
        hair = 1e-9 * np.ptp(rows[:, 0])
        inside = (rows[:, 0] >= (-np.inf if low is None else low - hair)) & (
            rows[:, 0] <= (np.inf if high is None else high + hair)
        )
        return np.asarray(rows[inside])

    @property
    def _without_toe(self) -> Floats:
        return self.file.rows[self.toe.rows if self.toe else 0 :] - [self.shift, 0]

    @property
    def problem(self) -> str | None:
        if _is_a_curve(self.rows):
            return None
        x = self._without_toe[:, 0]
        return (
            f"leaves no curve of {self.file.name}, whose x goes from {x.min():.4g} to "
            f"{x.max():.4g}{' after the shift' * bool(self.shift)}"
        )

    @property
    def notes(self) -> list[str]:
        """What `shift: auto` and `range` have done."""
        notes = []
        if toe := self.toe:
            low, high = (f"{100 * max(each, 0):.0f}" for each in toe.levels)
            notes.append(
                f"the shift is {toe.shift:.6g}, from the straight part between {low} and {high} % "
                f"of the first peak, and {toe.rows:,} rows before that part are left out"
            )
        if outside := len(self._without_toe) - len(self.rows):
            notes.append(f"{outside:,} rows outside the range are left out")
        return [f"{self.file.name}: {each}." for each in notes]

    @property
    def warnings(self) -> list[str]:
        toe, name = self.toe, self.file.name
        if toe and toe.error > LOOSE * abs(toe.stretch):
            doubt = f"the noise leaves its shift of {toe.shift:.4g} in doubt by {toe.error:.2g}"
        elif toe and toe.rows and toe.levels[0] > HIGH_TOE:
            doubt = f"the curve is steepest only above {100 * toe.levels[0]:.0f} % of its peak"
        else:
            return self.file.warnings
        advice = "Look at the plot, and give `shift` as a number if `auto` is wrong"
        return [*self.file.warnings, f"{name}: {doubt}. {advice}"]

    def slack(self, origin: float) -> float | None:
        """How far the load lags behind the x that a run starts from, if that is evident."""
        if not (toe := self.file.toe):
            return None
        lag, (low, high) = toe.shift - origin, toe.levels
        is_straight = low <= 0.4 and high - low >= 0.15
        return (
            lag
            if is_straight and (lag / toe.stretch) > 0.05 + abs(toe.error / toe.stretch)
            else None
        )


def _is_a_curve(rows: Floats) -> bool:
    return len(rows) > 1 and bool(np.ptp(rows, axis=0).all())
