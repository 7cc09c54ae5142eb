"""Two columns of a CSV file, as spreadsheets and testing machines save it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dissipfem.config import limits
from dissipfem.config.tables import copies, totals
from dissipfem.config.tables.blocks import Block, blocks_of, chosen, restart
from dissipfem.config.tables.columns import SPLIT_NUMBERS, Picker
from dissipfem.config.tables.headings import Column, starts_with_channels, unit_of
from dissipfem.config.tables.separators import AmbiguityError, Cell, values_of
from dissipfem.config.tables.sheet import Line, Sheet, is_data, is_number
from dissipfem.config.text import numerals
from dissipfem.config.text.encodings import decode, doubt_encoding, read_bytes

GARBLED = re.compile(r"\W*\d(?!st|nd|/[a-z])")
NO_ROW = "is not read as a row"


@dataclass(frozen=True)
class Columns:
    rows: list[tuple[float, float]]
    lines: list[int]
    """The line of each row."""
    headings: tuple[str, str]
    """With their units. Empty if the file has no header."""
    warnings: list[str]


def read_columns(path: Path, wanted: tuple[Column, Column] | None = None) -> Columns:
    """The `wanted` columns, or else the only two. Raises `ValueError` or `InputError`."""
    limit = limits.WRITTEN_BYTES if copies.is_table_copy(path) else limits.TABLE_BYTES
    content = read_bytes(path, limit)
    try:
        found = _Reader(path, Sheet(decode(content)), wanted).read()
    except ValueError as error:
        if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise ValueError(f"{path} is a workbook, not text: save it as CSV") from None
        doubt = doubt_encoding(content, str(error).replace(str(path), "").split())
        raise ValueError(f"{error}. The file {doubt}" if doubt else str(error)) from None
    # An accent or a µ leaves a heading legible. Another script does not, and hides the order.
    garbled = [each for each in found.headings if re.search(r"[^\0-\x7f]{3}", each)]
    if not wanted and (doubt := doubt_encoding(content, garbled)):
        found.warnings.append(f"{path} {doubt}")
    return found


def _is_title(line: Line, block: Block) -> bool:
    """Of a block that is not read. `Size,10,20` is no row unless it has a header."""
    is_row = block.header.names or totals.label_of(line, block.header)
    return line.is_words or (line.starts_with_a_word and not is_row)


class _Reader:
    def __init__(self, path: Path, sheet: Sheet, wanted: tuple[Column, Column] | None) -> None:
        self._path, self._sheet, self._wanted = path, sheet, wanted
        self._warnings: list[str] = []
        self._picker = Picker(path, sheet, wanted, self._warnings)
        self._left_out: dict[str, list[Line]] = {}
        """By the reason."""

    def read(self) -> Columns:
        blocks = self._blocks()
        cells: tuple[list[Cell], list[Cell]] = [], []
        headings: list[tuple[Block, tuple[str, str]]] = []
        for block in blocks:
            rows, picked = self._rows(block)
            headings.append((block, (block.header[picked[0]], block.header[picked[1]])))
            for column, at in zip(cells, picked, strict=True):
                column.extend(Cell(line, line[at]) for line in rows)
        self._refuse_other_units(headings)
        if again := restart(blocks):
            self._say([again.body[0]], "goes back in time, but is read as more of the same test")
        for how, lines in self._left_out.items():
            self._say(sorted(lines, key=lambda line: line.number), how)
        lines = [cell.line for cell in cells[0]]
        numbers = [line.number for line in lines]
        return Columns(
            self._values(cells), numbers, headings[0][1], [*dict.fromkeys(self._warnings)]
        )

    def _blocks(self) -> list[Block]:
        """Those that hold the curve."""
        sheet, names = self._sheet, self._picker.names
        if not (blocks := blocks_of(sheet, names)):
            last = f": the last line is {sheet.lines[-1].quoted}" if sheet.lines else ""
            raise ValueError(f"{self._path} has no rows of two plain numbers{last}")
        taken = chosen(blocks, names)
        starts = {block.body[0].number for block in taken}
        for block in blocks:
            if block.body[0].number not in starts:
                above = [line for line in block.above if not line.starts_with_a_word]
                lines = [*(each for each in above if each.number != block.header.line), *block.body]
                rows = [line for line in lines if not _is_title(line, block)]
                self._leave_out(rows, "is left out, as it belongs to a table with other columns")
        return taken

    def _rows(self, block: Block) -> tuple[list[Line], tuple[int, int]]:
        """Its lines that have numbers in the picked columns, and those columns."""
        body = self._without_notes(block)
        used = sorted({column for line in body for column in line.filled})
        if len(used) > 2:
            self._refuse_shifts(body, block)
        labels = [totals.label_of(line, block.header) for line in body]
        filling = [line for line, label in zip(body, labels, strict=True) if not label]
        if len(used) > 2 and not self._wanted and len(filling) > 1:
            used = sorted({column for line in filling for column in line.filled})
        picked = self._picker.pick(block, used)
        self._leave_out([each for each in block.above if self._may_be_a_row(each, picked, block)])
        if len(filling) < len(body) or len(used) > 2:
            statistics = totals.statistics_among(body, labels, picked)
            self._leave_out(statistics, "is left out as a total or a statistic")
            numbers = {line.number for line in statistics}
            body = [line for line in body if line.number not in numbers]
        rows = self._without_gaps(body, picked) if len(used) > 2 else body
        for line in rows:
            if not all(is_number(line[column]) for column in picked):
                raise self._not_numbers(line, picked)
        self._doubt_ends(rows, picked, block)
        return rows, picked

    def _without_notes(self, block: Block) -> list[Line]:
        """A line is no row if it starts with a word where rows have a number, or has only words."""
        first, notes, body = block.body[0], list[Line](), list[Line]()
        end = next((line.number for line in reversed(block.body) if is_data(line.lead)), 0)
        for line in block.body:
            is_words = line.starts_with_a_word and line.is_words
            if is_words and line.number < end and len(line.filled) >= len(first.filled):
                raise self._not_numbers(line, ())
            is_labelled = line.starts_with_a_word or line.lead in totals.SYMBOLS
            is_note = is_labelled and line.filled[0] in self._sheet.numeric and line is not first
            (notes if is_words or is_note else body).append(line)
        self._leave_out(notes)
        return body

    def _refuse_shifts(self, body: list[Line], block: Block) -> None:
        """A comma inside a number, or an empty cell between blanks, moves the cells after it."""
        delimiter, first, header = self._sheet.delimiter, body[0], block.header
        for line in body:
            if header.names and delimiter != " ":
                shifted = any(map(is_data, line.cells[len(header.names) :]))
                other = f"the header has {len(header.names)}"
            else:
                shifted = delimiter in ", " and len(line.cells) != len(first.cells)
                other = f"line {first.number} has {len(first.cells)}"
            if shifted and sum(map(is_data, line.cells)) > 1 and not totals.label_of(line, header):
                hint = f". {SPLIT_NUMBERS}" * (delimiter == ",")
                message = f"{line.quoted} has {len(line.cells)} cells, but {other}{hint}"
                raise self._error(line, message)

    def _refuse_other_units(self, headings: Sequence[tuple[Block, tuple[str, str]]]) -> None:
        for column in range(2):
            given = [(block, each[column]) for block, each in headings if unit_of(each[column])]
            for block, heading in given:
                if unit_of(heading) != unit_of(given[0][1]):
                    raise ValueError(
                        f"{self._path}:{block.header.line}: '{heading}' continues "
                        f"'{given[0][1]}' in another unit, and units are never converted"
                    )

    def _may_be_a_row(self, line: Line, picked: tuple[int, int], block: Block) -> bool:
        """Of a line above the first row. A mistyped row must not pass for a title."""
        cells = [line[column] for column in picked]
        numbers, in_place = sum(map(is_data, line.cells)), any(map(is_data, cells))
        is_later = block.above[0] is not self._sheet.lines[0]
        if line.number == block.header.line and block.header.has_numbers:
            return False
        if in_place and totals.label_of(line, block.header):
            return line.number > block.header.line or numbers > 1 or is_later
        if line.number <= block.header.line:
            mostly = line.is_bare_numbers or 1 < len(line.filled) <= 2 * numbers
            is_title = line.number == block.header.line or any(c.endswith(":") for c in line.cells)
            if is_later and not is_title:
                return is_data(line.lead) or (mostly and numbers > 1)
            return mostly and not line.starts_with_a_word
        is_row = line.is_bare_numbers or (numbers > 0 and not line.starts_with_a_word)
        if is_row and (all(cells) if self._wanted else line.is_bare_numbers or in_place):
            raise self._not_numbers(line, picked)
        return is_row or numbers > 0 or all(GARBLED.match(cell) for cell in cells)

    def _doubt_ends(self, rows: list[Line], picked: tuple[int, int], block: Block) -> None:
        if totals.ends_with_sums(rows, picked):
            self._say(rows[-1:], "is read as a row, though it holds the sums of those above it")
        if not block.header.names and starts_with_channels(rows, picked):
            how = "is read as a row. If it names the channels, put those names in `columns`, quoted"
            self._say(rows[:1], how)

    def _without_gaps(self, body: list[Line], picked: tuple[int, int]) -> list[Line]:
        """Among many columns, some are sampled less often than others, or end earlier."""
        rows = [line for line in body if all(line[column] for column in picked)]
        end = rows[-1].number if rows else 0
        gaps = [
            line
            for line in body
            if (count := sum(bool(line[column]) for column in picked)) < 2
            and (count or line.number < end or len(line.cells) <= max(picked))
        ]
        self._leave_out(gaps, "is left out for an empty cell")
        return rows

    def _values(self, cells: Sequence[Sequence[Cell]]) -> list[tuple[float, float]]:
        try:
            first, second = values_of(cells, self._sheet.delimiter)
        except AmbiguityError as error:
            raise self._error(error.line, str(error)) from None
        for cell, x, y in zip(cells[0], first, second, strict=True):
            if not (math.isfinite(x) and math.isfinite(y)):
                raise self._not_numbers(cell.line, ())
        return list(zip(first, second, strict=True))

    def _leave_out(self, lines: list[Line], how: str = NO_ROW) -> None:
        if lines:
            self._left_out.setdefault(how, []).extend(lines)

    def _say(self, lines: list[Line], how: str) -> None:
        first, *others = lines
        more = f", like {len(others):,} more up to line {lines[-1].number}" * bool(others)
        self._warnings.append(f"{self._path}: line {first.number}, {first.quoted}, {how}{more}")

    def _not_numbers(self, line: Line, picked: Sequence[int]) -> ValueError:
        wrong = (line[column] for column in picked if not is_number(line[column]))
        hint = next(
            (f". {numerals.advice(each)}" for each in filter(numerals.is_misspelt, wrong)), ""
        )
        message = f"expected a row of plain numbers, but line {line.number} is {line.quoted}{hint}"
        return self._error(line, message)

    def _error(self, line: Line, message: str) -> ValueError:
        return ValueError(f"{self._path}:{line.number}: {message}")
