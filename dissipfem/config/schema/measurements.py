"""Measured curves, and the computed ones that they are compared with."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from dissipfem.config.schema.load_values import resolve_path
from dissipfem.config.schema.section import Number, Section, refuse
from dissipfem.config.tables.measured_curve import MeasuredCurve, MeasuredFile
from dissipfem.config.text.column_formula import ColumnFormula
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError, Key, Mistakes, dotted

log = logging.getLogger(__name__)

SECTION = "measurements."
"""How each warning of a measured file begins. A resume reads the files again, and renews those."""


def _form(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<one>"


def _form_of_shift(value: Any) -> str:
    return "<word>" if isinstance(value, str) and value.isalpha() else _form(value)


Column = Annotated[int, Field(ge=1, strict=True)] | Annotated[str, Field(min_length=1)]
Files = Annotated[
    Annotated[Path, Tag("<one>")] | Annotated[list[Path], Field(min_length=1), Tag("<list>")],
    Discriminator(_form),
]
Shift = Annotated[
    Annotated[Number, Tag("<one>")]
    | Annotated[Literal["auto"], Tag("<word>")]
    | Annotated[list[Number], Tag("<list>")],
    Discriminator(_form_of_shift),
]


class Measurement(Section):
    file: Files
    """A CSV file, as the testing machine saved it, relative to the config. A list holds repeats."""
    columns: tuple[Column, Column] | None = None
    """The file's x and y, each by its name or by its number from 1. By default its only two."""
    x: str
    """A formula in the columns of `history.csv`, to compare with the first, in the file's unit."""
    y: str
    """The same for the second."""
    shift: Shift | None = None
    """Is taken off the file's x; a list has one for each repeat. `auto` removes the slack before
    the straight part, as ASTM's toe compensation does."""
    range: tuple[Number | None, Number | None] | None = None
    """`[low, high]`: only the rows whose x lies there, after the shift, count. `null` is open."""

    _curves: list[MeasuredCurve] = PrivateAttr(default_factory=list)

    @field_validator("file", mode="before")
    @classmethod
    def _find(cls, file: Any, info: ValidationInfo) -> Any:
        def found(each: Any) -> Any:
            return resolve_path(each, info) if isinstance(each, str | Path) else each

        return list(map(found, file)) if isinstance(file, list | tuple) else found(file)

    @model_validator(mode="after")
    def _read_files(self) -> Self:
        if self._curves:
            return self
        paths = self.file if isinstance(self.file, list) else [self.file]
        shifts = self.shift if isinstance(self.shift, list) else [self.shift] * len(paths)
        low, high = self.range or (None, None)
        if low is not None and high is not None and low >= high:
            refuse([(("range",), "needs its lower end first")])
        if len(shifts) != len(paths):
            refuse([(("shift",), f"has {len(shifts)} numbers for {len(paths)} file(s)")])
        problems: list[tuple[Key, str]] = []
        for key, path, shift in zip(self._file_keys(len(paths)), paths, shifts, strict=True):
            try:
                file = MeasuredFile.read(path, self.columns)
                key = ("shift",)
                curve = replace(MeasuredCurve.shifted(file, shift), range=(low, high))
            except (ValueError, InputError) as error:
                problems.append((key, str(error)))
                continue
            self._curves.append(curve)
            if problem := curve.problem:
                problems.append((("range",) if self.range else key, problem))
        refuse(problems)
        return self

    def _file_keys(self, count: int) -> list[Key]:
        return [("file", at) for at in range(count)] if isinstance(self.file, list) else [("file",)]

    @property
    def curves(self) -> list[MeasuredCurve]:
        """One for each file."""
        return self._curves

    def keyed_curves(self, index: int) -> Iterator[tuple[str, MeasuredCurve]]:
        """With the words that name each in a message, if this is measurement `index`."""
        for key, curve in zip(self._file_keys(len(self._curves)), self._curves, strict=True):
            yield dotted(("measurements", index, *(key if len(key) > 1 else ()))), curve

    def computed(self, history: Mapping[str, Floats]) -> Floats:
        """A row (x, y) for each step at which both are finite."""
        rows = np.column_stack([ColumnFormula(each, history)(history) for each in (self.x, self.y)])
        return rows[np.isfinite(rows).all(axis=1)]


def keyed_curves(measurements: Sequence[Measurement]) -> Iterator[tuple[str, MeasuredCurve]]:
    for index, measurement in enumerate(measurements):
        yield from measurement.keyed_curves(index)


def check_formulas(measurements: Sequence[Measurement], columns: Collection[str]) -> None:
    """Raises `InputError` for each that is no formula in the history's `columns`."""
    mistakes = Mistakes()
    for index, measurement in enumerate(measurements):
        for key in "xy":
            try:
                ColumnFormula(getattr(measurement, key), columns)
            except ValueError as error:
                mistakes.add(("measurements", index, key), str(error))
    mistakes.raise_any()


def describe(measurements: Sequence[Measurement], columns: Collection[str]) -> None:
    """Log what was shifted and left out, and warn of slack that was not."""
    for note in notes_on(measurements):
        log.info(note)
    at_rest = dict.fromkeys(columns, np.zeros(1))
    for index, each in enumerate(measurements):
        # Against the time, a load may well start late.
        is_stiffness = re.search("displacement_|opening_", each.x) and re.search(
            "force_|load", each.y
        )
        if each.shift is not None or not is_stiffness:
            continue
        origin = float(ColumnFormula(each.x, at_rest)(at_rest)[0])
        for key, curve in each.keyed_curves(index):
            if slack := curve.slack(origin):
                log.warning(
                    f"{key}: {curve.file.name} seems to start with slack: its straight part meets "
                    f"zero load {abs(slack):.3g} late, so a fit would find too low a stiffness. "
                    f"Set measurements.{index}.shift to auto, or to 0 if that is meant."
                )


def notes_on(measurements: Sequence[Measurement]) -> list[str]:
    return [f"{key}: {note}" for key, curve in keyed_curves(measurements) for note in curve.notes]


def with_copies(measurements: Sequence[Measurement]) -> list[dict[str, Any]]:
    """As plain data that names the copies in a result folder."""
    entries = []
    for each in measurements:
        paths = [curve.file.copy_path for curve in each.curves]
        file = paths if isinstance(each.file, list) else paths[0]
        entries.append(each.model_dump(mode="json", exclude_none=True) | {"file": file})
    return entries
