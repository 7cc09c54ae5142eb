"""Which of a table's points and commas are decimal, and which stand between thousands."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dissipfem.config.tables.sheet import GROUPED, NUMBER, Line, is_number
from dissipfem.config.text import numerals

EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""`1,500` is 1.5 or 1500."""
OTHER = {".": ",", ",": "."}


class Cell(NamedTuple):
    line: Line
    text: str


class AmbiguityError(ValueError):
    def __init__(self, cell: Cell, problem: str) -> None:
        super().__init__(f"'{cell.text[:80]}' {problem}")
        self.line = cell.line


def values_of(columns: Sequence[Sequence[Cell]], delimiter: str) -> list[list[float]]:
    """Of cells that are numbers. Raises `AmbiguityError` unless the file shows what they mean."""
    first: dict[str, Cell] = {}
    for cell in (cell for row in zip(*columns, strict=True) for cell in row):
        if mark := _decimal_mark(cell.text):
            first.setdefault(mark, cell)
    if len(first) > 1:
        later = list(first.values())[-1]
        raise AmbiguityError(later, f"mixes points and commas: {numerals.PLAIN}")
    shown = set(first) or _marks_shown(cell.line for cell in columns[0])
    doubtful = [[cell for cell in column if EITHER.fullmatch(cell.text)] for column in columns]
    marks = set(first) or shown or {"," if delimiter == ";" else "."}
    for column, cells in zip(columns, doubtful, strict=True):
        if cells and not _is_clear(column, cells, marks, bool(shown), delimiter):
            cell = next((each for each in cells if each.text[-4] not in marks), cells[0])
            raise AmbiguityError(
                cell,
                f"may have a thousands separator, and mean "
                f"{' or '.join(numerals.readings(cell.text))}. "
                "Write thousands without one, or give decimals a fourth digit",
            )
    decimal = min(marks)
    dropped = str.maketrans(decimal, ".", OTHER[decimal] + numerals.BLANKS)
    return [[float(cell.text.translate(dropped)) for cell in column] for column in columns]


def _decimal_mark(text: str) -> str:
    """The one that this number shows, if any: `1,000,000` shows a point."""
    if (place := max(text.rfind("."), text.rfind(","))) < 0 or EITHER.fullmatch(text):
        return ""
    return OTHER[text[place]] if text.count(text[place]) > 1 else text[place]


def _marks_shown(lines: Iterable[Line]) -> set[str]:
    return {_decimal_mark(cell) for line in lines for cell in line.cells if is_number(cell)} - {""}


def _is_clear(
    column: Sequence[Cell], doubtful: Sequence[Cell], marks: set[str], shown: bool, delimiter: str
) -> bool:
    """Whether the `doubtful` cells of a column may be read with the decimal mark in `marks`."""
    if len(marks) > 1:
        return False
    others = [cell.text.lstrip("+-") for cell in column if not EITHER.fullmatch(cell.text)]
    are_whole = all(text.isdecimal() and len(text) <= 3 for text in others)
    # A column of 500, 750, 1.000 and 1.250 has no decimals.
    looks_whole = are_whole and any(len(text) == 3 for text in others)
    if all(cell.text[-4] in marks for cell in doubtful):
        padded = len(doubtful) > 1 and any(cell.text.endswith("0") for cell in doubtful)
        return shown or not (looks_whole and padded)
    is_grouped = any(GROUPED.fullmatch(text) and not NUMBER.fullmatch(text) for text in others)
    is_quoted = delimiter == "," and marks == {"."}
    is_uniform = all(cell.text[-4] not in marks for cell in doubtful)
    return shown and (is_grouped or (is_uniform and (looks_whole or (are_whole and is_quoted))))
