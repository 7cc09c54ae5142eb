"""The blocks of a sheet. A testing machine writes a header before each buffer of rows."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dissipfem.config.tables.headings import (
    TIME,
    Header,
    counts_up,
    headers_among,
    may_name_channels,
)
from dissipfem.config.tables.sheet import NUMBER, Line, Sheet, is_data


@dataclass
class Block:
    header: Header
    above: list[Line]
    """The lines since the block before, with the header's."""
    body: list[Line]
    """From its first row on."""

    @property
    def kind(self) -> frozenset[str]:
        return frozenset(self.header.bare_names)

    def span(self, name: str) -> tuple[float, float] | None:
        """The first and the last number of a column."""
        if name not in self.kind:
            return None
        column = self.header.bare_names.index(name)
        cells = [line[column] for line in self.body if NUMBER.fullmatch(line[column])]
        if not cells:
            return None
        return float(cells[0].replace(",", ".")), float(cells[-1].replace(",", "."))


def blocks_of(sheet: Sheet, names: Sequence[str]) -> list[Block]:
    """`names` are of the wanted columns. They tell a header from titles, and from rows."""
    lines, blocks, end = sheet.lines, list[Block](), 0
    for start, stop in _runs_of_rows(sheet, names):
        gap, rows = lines[end:start], lines[start:stop]
        if blocks:
            # Until the first word, the lines are damaged rows of the block before.
            damaged = list(itertools.takewhile(lambda line: _is_damaged(line, names), gap))
            blocks[-1].body += damaged
            gap = gap[len(damaged) :]
        candidates = list(headers_among(sheet, gap, rows[0], names, is_first=not blocks))
        header = next((each for each in candidates if names and each.has(names)), None)
        header = header or next(iter(candidates), Header())
        if not blocks or _starts_a_block(header, gap, rows[0], blocks[-1], names):
            blocks.append(Block(header, gap, rows))
        else:
            blocks[-1].body += gap + rows
        end = stop
    if blocks:
        blocks[-1].body += lines[end:]
    return blocks


def _runs_of_rows(sheet: Sheet, names: Sequence[str]) -> Iterator[tuple[int, int]]:
    lines, rows = sheet.lines, sheet.row_indices()
    known = set(rows)
    # Channels that are named by numbers make a header look like a row.
    headers = {
        tuple(lines[at].cells)
        for at in rows
        if (at - 1 not in known or at + 1 not in known)
        and _is_header(lines[at], lines[at + 1 : at + 2], names, at - 1 not in known)
    }
    rows = [at for at in rows if not headers or tuple(lines[at].cells) not in headers]
    for _, run in itertools.groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
        indices = [at for _, at in run]
        yield indices[0], indices[-1] + 1


def _is_header(line: Line, below: Sequence[Line], names: Sequence[str], leads: bool) -> bool:
    if not below:
        return False
    if names and leads and Header(0, line.cells).has(names):
        return True
    if not may_name_channels(line):
        return False
    if below[0].is_words:
        return below[0].is_units and below[0].width == line.width and leads
    has_a_word = (not is_data(line[at]) and is_data(below[0][at]) for at in line.filled)
    return leads and any(has_a_word) and counts_up(line) and line.lead != "0"


def _is_damaged(line: Line, names: Sequence[str]) -> bool:
    is_header = (names and Header(0, line.cells).has(names)) or (
        len(line.filled) > 2 and may_name_channels(line)
    )
    return not (line.starts_with_a_word or line.is_words or is_header)


def _starts_a_block(
    header: Header, gap: list[Line], row: Line, before: Block, names: Sequence[str]
) -> bool:
    """Words in the place of a row's numbers are no header."""
    if not header.names:
        return False
    if (names and header.has(names)) or before.kind.intersection(header.bare_names) - {""}:
        return True
    is_set_off = len(gap) > 1 or gap[0].number > before.body[-1].number + 1
    return is_set_off and len(header.names) >= row.width


def chosen(blocks: Sequence[Block], names: Sequence[str]) -> list[Block]:
    """Of those that have the `names`, the kind with the most rows, and what continues it in time.

    The others hold results, or a second acquisition of the same test, such as its peaks.
    """
    named = [block for block in blocks if block.header.has(names)]
    sizes = Counter[frozenset[str]]()
    for block in named or blocks:
        sizes[block.kind] += len(block.body)
    kind = sizes.most_common(1)[0][0]
    main = [block for block in named or blocks if block.kind == kind]
    clock = _clock(main[0]) if len(names) == 2 and len(sizes) > 1 else ""
    spans = [span for block in main if clock and (span := block.span(clock))]

    def continues(block: Block) -> bool:
        span = block.span(clock) if spans else None
        return bool(span and all(span[1] < first or last < span[0] for first, last in spans))

    return [block for block in named if block.kind == kind or continues(block)] or main


def restart(blocks: Sequence[Block]) -> Block | None:
    """The first block that begins before the one above it has ended."""
    clock = _clock(blocks[0]) if len(blocks) > 1 else ""
    spans = [(block, span) for block in blocks if clock and (span := block.span(clock))]
    pairs = itertools.pairwise(spans)
    return next((block for (_, above), (block, span) in pairs if span[0] < above[1]), None)


def _clock(block: Block) -> str:
    """The column of times. A running time comes after the time of day."""
    pairs = zip(block.header.names, block.header.bare_names, strict=True)
    return next((bare for name, bare in reversed(list(pairs)) if re.search(TIME, name)), "")
