"""The lines of a CSV file as cells, and what each line looks like."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dissipfem.config.text.numerals import BLANKS

_NUMBER = r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d++)?"
NUMBER = re.compile(_NUMBER)
NUMERAL = re.compile(rf"[-+]?[.,]?\d[\d.,{BLANKS}]*+(?<!,)(?:[eE][-+]?\d+)?")
"""A number, perhaps with thousands separators."""
_GROUPED = "|".join(
    rf"[-+]?[1-9]\d{{0,2}}(?:{re.escape(group)}\d{{3}})++(?:[{points}]\d++)?"
    for group, points in ((",", "."), (".", ","), *((blank, ".,") for blank in BLANKS))
)
GROUPED = re.compile(_GROUPED)
"""A number with one kind of separator between its thousands."""
NO_VALUE = re.compile(r"#[\w/]+[!?]|#?N/A|###+|Err:\d+|(?i:[-+]?(nan|inf|infinity))")
QUANTITY = re.compile(rf"{_NUMBER}\s*(?!st$|nd$|rd$|th$)(?:[^\W\d]|[%°])\S{{0,7}}")
UNIT = re.compile(
    r"[(\[].*[)\]]|[-%]|°?[CFK]|deg|sec|min|h|in|lbf?|kgf|[kp]si|bar|d|A|kips?"
    r"|(?i:secs?|seconds|hrs?|cycles?|segments?|counts?|volts?|deg[ _]?[CF]|unitless|none)"
    r"|(?i:zyklen|segmente|microstrain)"
    r"|[µμumckMG]?(s|m|N|Pa|Nm|V|Hz)|\w{1,3}/\w{1,3}(\^\d)?"
)
_SPACED = rf"(?:[-+]?[1-9]\d{{0,2}}(?:(?:,\d{{3}})++\.|(?:\.\d{{3}})++,)\d++|{_NUMBER})"
BLANKS_AND_DECIMALS = re.compile(rf"{_SPACED}(?:(?<!,) ++(?!,|\d{{3}}\b){_SPACED})++")
"""`0,5 0,25`, but neither `0, 5` nor `1,2 500`."""
COMMENT = re.compile(r"\s*#(\s|$)")
DELIMITERS = ";\t|, "
SAMPLE = 200

type Shape = tuple[str, tuple[int, ...]]
"""A delimiter, and the columns that hold numbers."""


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    text: str
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell]

    @property
    def width(self) -> int:
        return max(self.filled, default=-1) + 1

    @property
    def is_words(self) -> bool:
        return not any(map(is_data, self.cells)) and not QUANTITY.fullmatch(self.lead)

    @property
    def is_units(self) -> bool:
        return 2 * sum(bool(UNIT.fullmatch(cell)) for cell in self.cells) > len(self.filled)

    @property
    def starts_with_a_word(self) -> bool:
        lead = self.lead
        if re.match(r"[-+.,]*\d", lead) or is_data(lead):
            return False
        return bool(re.search(r"[^\W\d]{2}", lead))

    @property
    def is_bare_numbers(self) -> bool:
        """Whatever separates them, and with or without their units: `0 s;0 mm`."""
        text = re.sub(r"(?<=\d) (?=[^\W\d])", "", self.text).strip(' \t;,|"')
        words = re.split(r'[\s;,|"]+', text)
        return len(words) > 1 and all(is_data(each) or QUANTITY.fullmatch(each) for each in words)

    @property
    def lead(self) -> str:
        return next(filter(None, self.cells), "")

    @property
    def quoted(self) -> str:
        return repr(self.text.strip()[:80])


class Sheet:
    """Without empty lines and comments. A cell keeps its column, whatever is empty beside it."""

    def __init__(self, text: str) -> None:
        texts = list(enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1))
        self.comments = {number: text for number, text in texts if COMMENT.match(text)}
        texts = [
            (number, text)
            for number, text in texts
            if text.strip(' \t\xa0;,|"') and number not in self.comments
        ]
        self.delimiter, self.numeric = _shape([text for _, text in texts])
        if self.delimiter in " \t" and (pairs := _uneven_pairs(texts)):
            texts = [(at, self.delimiter.join(pairs.get(at, [text]))) for at, text in texts]
            self.numeric = (0, 1)
        self.lines = [Line(number, text, split(text, self.delimiter)) for number, text in texts]

    def is_labelled(self, line: Line) -> bool:
        """Whether `line` starts with a word where the rows have a number: `Gauge length, 50`."""
        return line.starts_with_a_word and line.filled[0] in self.numeric

    def row_indices(self) -> list[int]:
        """Of the lines that have numbers where the rows do."""
        lines = self.lines
        found = [
            index
            for index, line in enumerate(lines)
            if sum(is_data(line[column]) for column in self.numeric) > 1
            and not self.is_labelled(line)
        ]
        # Where the rows too start with a word, `Section;10;2` is shorter, and above the header.
        whole = (index for index in found if lines[index].width > self.numeric[-1])
        above = lines[: next(whole, 0)]
        header = max((index for index, line in enumerate(above) if line.is_words), default=0)
        return [index for index in found if index >= header or not lines[index].starts_with_a_word]


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def is_data(cell: str) -> bool:
    return is_number(cell) or bool(NO_VALUE.fullmatch(cell))


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = text.strip()
    elif '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]
    if text.count('"') % 2 and delimiter in cells[-1]:  # A stray quote must not hide a row.
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def _uneven_pairs(texts: list[tuple[int, str]]) -> dict[int, list[str]]:
    """By line, rows of two numbers that were typed now with blanks and now with tabs."""
    rows = {at: text for at, text in texts if all(map(NUMBER.fullmatch, text.split()))}
    layouts = {(text[0] == "\t", text.lstrip().count("\t")) for text in rows.values()}
    # Two tabs may stand for an empty cell.
    if len(layouts) < 2 or any(tabs > 1 for _, tabs in layouts):
        return {}
    pairs = {at: text.split() for at, text in rows.items()}
    return pairs if all(len(pair) == 2 for pair in pairs.values()) else {}


def _shape(texts: list[str]) -> Shape:
    """The commonest, in a sample of the lines. Of equals the last, as titles may have any."""
    spread = range(0, len(texts), max(len(texts) // SAMPLE, 1))
    starts = sorted({*spread, *range(len(texts))[-SAMPLE:]}, reverse=True)
    shapes = {at: _shape_of_line(texts[at]) for at in starts}
    found = {at: shape for at, shape in shapes.items() if shape}
    # Statistics and an operator's notes start with a word, and may outnumber the rows.
    bare = [shape for at, shape in found.items() if not re.match(r'[\s;,|"]*[^\W\d]', texts[at])]
    last = list(_last_run(shapes.values()))
    counts = Counter(bare if len(bare) > 1 and len(bare) > len(last) / 4 else last)
    if counts:
        return counts.most_common(1)[0][0]
    return next((mark for mark in DELIMITERS if texts and mark in texts[-1].strip()), ","), (0, 1)


def _last_run(backwards: Iterable[Shape | None]) -> Iterator[Shape]:
    shapes = itertools.dropwhile(lambda shape: not shape, backwards)
    return filter(None, itertools.takewhile(bool, shapes))


def _shape_of_line(text: str) -> Shape | None:
    for delimiter in " " if BLANKS_AND_DECIMALS.fullmatch(text.strip()) else DELIMITERS:
        cells = split(text, delimiter) if delimiter in text else []
        numeric = tuple(column for column, cell in enumerate(cells) if NUMERAL.fullmatch(cell))
        if len(numeric) > 1:
            return delimiter, numeric
    return None
