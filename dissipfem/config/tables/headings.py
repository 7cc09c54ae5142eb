"""The names of a sheet's columns."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from dissipfem.config.tables.sheet import Line, Sheet, is_data, split

type Column = int | str
"""A number from 1, or a name."""
TIME = (
    r"^t(\b|_)|(?i:time|zeit|temps|tiempo|tempo\b|tijd|czas|время|时间|時間|^step\b)"
    r"|[(\[](s|sec|ms|min|h)[)\]]|^(s|sec)$"
)
"""A pattern for the headings of times."""
STRAIN = r"^(p|e|ep|peeq)\b|(?i:strain|dehnung|d[ée]formation|^eps|ε)"


@dataclass(frozen=True)
class Header:
    line: int = 0
    names: list[str] = field(default_factory=list)
    """With their units. A column may have none, and a file no header."""

    def __getitem__(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    @functools.cached_property
    def bare_names(self) -> list[str]:
        """Without units, letter case and blanks."""
        return list(map(_bare, self.names))

    @property
    def has_numbers(self) -> bool:
        """Whether a number names a channel."""
        return any(is_data(name.split(" (")[0]) for name in self.names)

    def has(self, names: Sequence[str]) -> bool:
        return all(map(self.find, names))

    def find(self, name: str) -> list[int]:
        """The columns called `name`: exactly, or else but for letter case, or else for a unit."""
        for form in (str, _folded, _bare):
            wanted = name if form is str else _folded(name)
            if found := [at for at, each in enumerate(self.names) if form(each) == wanted]:
                return found
        return []


def _folded(text: str) -> str:
    return "".join(re.sub(r"[()\[\]]", "", text).casefold().split())


def _bare(text: str) -> str:
    return _folded(re.split(r"[(\[]| / | in ", text)[0])


def unit_of(heading: str) -> str:
    """Or nothing. `mN` is not `MN`."""
    return "".join(re.split(r"[(\[]| / | in ", heading)[1:][-1:]).strip(" )]")


def may_name_channels(line: Line) -> bool:
    """Whether its numbers are whole and differ, as those of a logger's channels do."""
    numbers = list(filter(is_data, line.cells))
    return bool(numbers) and len(set(filter(str.isdecimal, numbers))) == len(numbers)


def counts_up(line: Line) -> bool:
    """Whether its numbers are as `101,102,103`."""
    numbers = list(filter(is_data, line.cells))
    return all(re.fullmatch(r"\d{1,9}", each) for each in numbers) and all(
        int(after) - int(before) == 1 for before, after in itertools.pairwise(numbers)
    )


def starts_with_channels(rows: Sequence[Line], picked: Sequence[int]) -> bool:
    """Whether the first of many rows counts up, and is unlike the next ones."""
    if len(rows) < 5 or not counts_up(rows[0]):
        return False
    later = [row[column] for row in rows[1:5] for column in picked]
    return not any(map(str.isdecimal, later)) or (rows[0].lead != "0" and rows[1].lead[0] == "0")


def headers_among(
    sheet: Sheet, above: Sequence[Line], row: Line, names: Sequence[str], is_first: bool
) -> Iterator[Header]:
    """What may be the header of `row` among the lines `above` it, the nearest first.

    A line with numbers is one if it has the wanted `names`, or stands on a row of units.
    """
    units: Line | None = None
    fallback = []
    for given in reversed(above):
        line = _aligned(given.number, given.text, row, sheet.delimiter)
        header = Header(line.number, _with_units(line.cells, units))
        # Between blanks, `Ch 1 Force` is a name, but `O  0 0.25` is a mistyped row.
        if not (line.is_words and (given.is_words or given.starts_with_a_word)):
            is_on_units = units and units.number == line.number + 1 and units.width == line.width
            if (names and header.has(names)) or (is_on_units and may_name_channels(line)):
                yield header
        elif line.is_units and not units:
            units, fallback = line, [Header(line.number, line.cells)]
        elif len(line.filled) > 1:
            yield header
    if not is_first:
        yield from fallback
        return
    width = row.width
    # NumPy and gnuplot write the header as a comment.
    for number in sorted((each for each in sheet.comments if each < row.number), reverse=True):
        line = _aligned(number, sheet.comments[number], row, sheet.delimiter)
        if line.is_words and line.width == width:
            yield Header(0, line.cells)
    yield from fallback


def _aligned(number: int, text: str, row: Line, delimiter: str) -> Line:
    """Between blanks, names stand over their columns only if there are as many of them."""
    text = re.sub(r"^\s*# *(?=[^\s,;|])", "", text)
    if delimiter != " ":
        return Line(number, text, split(text, delimiter))
    ways = (
        split(text, " "),
        re.split(r"\s{2,}|\t", text.strip()),
        re.split(r"(?<!\s)\s++(?![(\[])", text.strip()),
    )
    return Line(number, text, next((way for way in ways if len(way) == len(row.cells)), []))


def _with_units(names: Sequence[str], units: Line | None) -> list[str]:
    bare = (units[column].strip("()[]") if units else "" for column in range(len(names)))
    return [
        f"{name} ({unit})".strip() if unit else name for name, unit in zip(names, bare, strict=True)
    ]
