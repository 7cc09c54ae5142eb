"""Load values: a number, a formula or a table."""

import functools
import itertools
import os
import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    model_validator,
)

from dissipfem.config.schema.section import Number, Section, refuse
from dissipfem.config.tables.headings import TIME, Column
from dissipfem.config.tables.spreadsheet import Columns, read_columns
from dissipfem.config.text import formula, numerals
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError


def resolve_path(path: str | Path, info: ValidationInfo) -> Path:
    """A path from the config, which is relative to the config file and may come from Windows."""
    folder: Path = (info.context or {}).get("folder", Path())
    # os.path gives False, and leaves ~ alone, where pathlib would raise.
    as_typed = folder / os.path.expanduser(path)  # noqa: PTH111
    found = as_typed if os.path.lexists(as_typed) else folder / str(path).replace("\\", "/")
    return found.absolute()


Rows = Annotated[
    list[tuple[Number, Number]],
    Field(min_length=2),
    BeforeValidator(lambda rows: rows, json_schema_input_type=str | list[list[float]]),
]


class Table(Section):
    # A subclass for another curve sets these, and describes `table` anew.
    first_column: ClassVar[str] = "times"
    """What the first column holds, in the plural."""
    first_heading: ClassVar[str] = TIME
    """A pattern for the headings that belong over it."""
    must_rise: ClassVar[bool] = True
    if_unordered: ClassVar[tuple[str, ...]] = ()
    """Advice for a first column that does not rise."""

    table: Rows
    """Rows `[t, value]`, or a CSV file of them. Linear between rows, constant beyond the ends."""
    # The rows hold only these columns, so a written config must not pick again.
    columns: tuple[Annotated[int, Field(ge=1)] | str, Annotated[int, Field(ge=1)] | str] | None = (
        Field(None, exclude=True)
    )
    """The two columns to read, each by its name or by its number from 1."""

    _warnings: list[str] = PrivateAttr(default_factory=list)
    _headings: tuple[str, str] = PrivateAttr(("", ""))

    @property
    def headings(self) -> tuple[str, str]:
        """Of the two columns, if they come from a file that has a header."""
        return self._headings

    @property
    def warnings(self) -> list[str]:
        return self._warnings

    @model_validator(mode="wrap")
    @classmethod
    def _pick(cls, data: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if not (isinstance(data, dict) and "table" in data):
            return validate(data)
        given, wanted, found = data["table"], _wanted(data.get("columns")), None
        try:
            if isinstance(given, str | Path):
                found = read_columns(resolve_path(given, info), wanted)
            rows = found.rows if found else _picked(given, wanted)
        except (ValueError, InputError) as error:
            refuse([(("table",), str(error)), *cls.unknown_keys(data)])
        table: Self = validate(data | {"table": rows})
        swapped = cls._doubt_order(given, found) if found and not wanted else []
        if fall := table._first_fall(given, found):
            refuse([(("table",), ". ".join([fall, *(swapped or cls.if_unordered)]))])
        if found:
            table._warnings, table._headings = [*found.warnings, *swapped], found.headings
        return table

    @classmethod
    def _doubt_order(cls, file: str | Path, found: Columns) -> list[str]:
        first, second = found.headings
        if re.search(cls.first_heading, first) or not re.search(cls.first_heading, second):
            return []
        return [
            f"{file}: the header suggests the other order of columns, but '{first}' is read as the "
            f"{cls.first_column}. Say which comes first with `columns: ['{second}', '{first}']`"
        ]

    def _first_fall(self, file: Any, found: Columns | None) -> str | None:
        for index, ((earlier, _), (later, _)) in enumerate(itertools.pairwise(self.table), 1):
            if self.must_rise and later <= earlier:
                place = f"{file}:{found.lines[index]}: " if found else ""
                fall = f"{later:.15g} follows {earlier:.15g}"
                return f"{place}{self.first_column} must increase, but {fall}"
        return None


def _wanted(columns: Any) -> tuple[Column, Column] | None:
    match columns:
        case [first, second] if all(
            (type(each) is int and each > 0) or (type(each) is str and each) for each in columns
        ):
            return first, second
        case None:
            return None
    refuse([(("columns",), "must be two names, or numbers from 1, such as [Time, 3]")])
    return None


def _picked(rows: Any, wanted: tuple[Column, Column] | None) -> Any:
    """Of rows in the config. What is no list of lists is left for pydantic to refuse."""
    if not (isinstance(rows, list | tuple) and all(isinstance(r, list | tuple) for r in rows)):
        return rows
    widths = sorted({len(row) for row in rows}) or [2]
    if len(widths) > 1:
        raise ValueError(f"has rows of {widths[0]} and of {widths[-1]} numbers: {numerals.PLAIN}")
    match wanted:
        case None if widths[0] > 2:
            raise ValueError(f"has {widths[0]} columns: pick two with `columns: [first, second]`")
        case None:
            return rows
        case (int(first), int(second)) if first != second and max(first, second) <= widths[0]:
            return [(row[first - 1], row[second - 1]) for row in rows]
    raise ValueError(f"for these rows, columns takes two different numbers from 1 to {widths[0]}")


def _checked(text: str) -> str:
    formula.parse(text)
    return text


def _kind(value: Any) -> str:
    if isinstance(value, dict | Table):
        return "<table>"
    return "<formula>" if isinstance(value, str) else "<number>"


Value = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[str, AfterValidator(_checked), Tag("<formula>")]
    | Annotated[Table, Tag("<table>")],
    Discriminator(_kind),
]


class Load:
    """A load value as a function of time and place."""

    def __init__(self, value: Value) -> None:
        self.value = value
        self.variables: frozenset[str] = frozenset()
        if isinstance(value, str):
            self.variables = formula.parse(value).variables
        elif isinstance(value, Table):
            self.variables = frozenset("t")

    def __call__(self, times: Floats, points: Floats, load: float = 1.0) -> Floats:
        """Values that broadcast to (times, points): an axis that they do not vary on has size 1."""
        if isinstance(self.value, Table):
            return np.interp(times, *self.columns)[:, None]
        if not isinstance(self.value, str):
            return np.array([[self.value]])
        variables = {"t": times[:, None], "load": load, **dict(zip("xyz", points.T, strict=True))}
        with np.errstate(all="ignore"):
            return np.atleast_2d(formula.parse(self.value).evaluate(variables))

    @functools.cached_property
    def columns(self) -> Floats:
        """The times and the values of a table."""
        rows = self.value.table if isinstance(self.value, Table) else []
        return np.ascontiguousarray(np.reshape(rows, (-1, 2)).T)
