"""One text from a file and those that it names."""

import re
from collections import Counter
from pathlib import Path

from dissipfem.config.text.encodings import decode
from dissipfem.mesh.readers.abaqus.cards import Card, keyword_lines
from dissipfem.runtime.errors import InputError

COMMENT = re.compile(r"^[ \t]*\*\*.*", re.MULTILINE)
# Files that include each other several times would grow without bound.
MOST_LEVELS = 20
MOST_REPEATS = 1000


def with_includes(path: Path) -> str:
    """The text without comments, and with the files that it names in their places."""
    return _expanded(path, (), Counter())


def included_files(path: Path) -> list[Path]:
    """The file itself, and all that it names."""
    readings: Counter[Path] = Counter()
    _expanded(path, (), readings)
    return list(readings)


def _expanded(path: Path, parents: tuple[Path, ...], readings: Counter[Path]) -> str:
    own = path.resolve()
    readings[own] += 1
    if own in parents:
        raise InputError(f"{path.name} includes itself")
    if len(parents) > MOST_LEVELS or readings[own] > MOST_REPEATS:
        raise InputError(f"{path.name} is included too deeply or too often")
    parents = (*parents, own)
    text = COMMENT.sub("", decode(path.read_bytes()))
    pieces, done = [], 0
    for card, start, end in keyword_lines(text):
        if card.keyword == "INCLUDE" or (
            card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.options
        ):
            content = _expanded(_named_file(card, path, parents[0]), parents, readings)
            pieces += [text[done:start], _without_input(card), "\n", content]
            done = end
    return "".join([*pieces, text[done:]])


def _named_file(card: Card, beside: Path, main: Path) -> Path:
    name = card.option("INPUT").replace("\\", "/")
    for file in (beside.parent / name, main.parent / name):
        if file.is_file():
            return file
    raise InputError(f"{card} in {beside.name} names {name!r}, and there is no such file")


def _without_input(card: Card) -> str:
    if card.keyword == "INCLUDE":
        return ""
    kept = (f'{name}="{value}"' for name, value in card.options.items() if name != "INPUT")
    return ", ".join([str(card), *kept])
