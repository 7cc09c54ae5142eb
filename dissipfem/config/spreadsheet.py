"""Load tables from CSV files, as spreadsheets save them."""

import csv
import re
from pathlib import Path

from dissipfem.config import limits
from dissipfem.config.text import read_text

type Row = tuple[int, list[str]]

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
STARTS_AS_NUMBER = re.compile(r"[\s\";,]*[-+]?[.,]?\d")
COMMENT = re.compile(r"\s*#(\s|$)")
FAILED_FORMULA = re.compile(r"#[\w/]+[!?]|#N/A|###+")
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_table(path: Path) -> list[tuple[float, float]]:
    """Rows of time and value. Titles and a header may stand above them, empty rows anywhere."""
    lines = read_text(path, limits.TABLE_BYTES).replace("\N{MINUS SIGN}", "-").split("\n")
    numbered = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip(' \t\xa0;,"') and not COMMENT.match(line)
    ]
    if not numbered:
        raise ValueError(f"{path} has no rows")
    last = next((line for _, line in numbered[::-1] if STARTS_AS_NUMBER.match(line)), "")
    delimiter = next((mark for mark in ";\t|," if mark in last.strip()), " ")
    rows = [(number, _cells(line, delimiter)) for number, line in numbered]
    # A row with a number in it is data: a mistyped first row must not pass for a header.
    while rows and not any(map(_is_data, rows[0][1][:2])):
        rows.pop(0)
    for number, cells in rows:
        if len(cells) != 2 or not all(NUMBER.fullmatch(cell) for cell in cells):
            hint = (
                " With decimal commas, separate columns by ';'."
                if len(cells) > 2 and delimiter == ","
                else ""
            )
            found = lines[number - 1].strip()[:80]
            raise ValueError(f"{path}:{number}: expected a time and a value, not '{found}'.{hint}")
    _refuse_ambiguity(path, rows, delimiter)
    return [(float(t.replace(",", ".")), float(value.replace(",", "."))) for _, (t, value) in rows]


def _is_data(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or FAILED_FORMULA.fullmatch(cell))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip()], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in cells]
    for end in (0, -1):
        while cells and not cells[end]:
            cells.pop(end)
    return cells


def _refuse_ambiguity(path: Path, rows: list[Row], delimiter: str) -> None:
    """`1,500` is 1.5 or 1500: take it as a decimal only if the file shows that it is one."""
    marked = {
        mark: [(number, cell) for number, cells in rows for cell in cells if mark in cell]
        for mark in ".,"
    }
    if marked["."] and marked[","]:
        number, cell = max(marked["."][0], marked[","][0])
        raise ValueError(f"{path}:{number}: '{cell}' mixes decimal points and commas in one file")
    doubtful = marked["." if delimiter == ";" else ","]
    if doubtful and all(MAYBE_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
        number, cell = doubtful[0]
        raise ValueError(
            f"{path}:{number}: '{cell}' may have a thousands separator. "
            "Write thousands without one, or give decimals a fourth digit"
        )
