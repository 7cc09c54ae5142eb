"""Finding the two columns of a table that `columns` asks for."""

from pathlib import Path

from dissipfem.config import limits
from dissipfem.config.tables.blocks import Block
from dissipfem.config.tables.headings import Column, Header
from dissipfem.config.tables.sheet import Sheet
from dissipfem.runtime.errors import suggestion

SPLIT_NUMBERS = "If a comma is part of a number, separate the columns by ';'"


class Picker:
    def __init__(
        self, path: Path, sheet: Sheet, wanted: tuple[Column, Column] | None, warnings: list[str]
    ) -> None:
        self._path, self._sheet, self._warnings = path, sheet, warnings
        self._wanted = [self._as_meant(each) for each in wanted or ()]
        self.names = [each for each in self._wanted if isinstance(each, str)]

    def _as_meant(self, column: Column) -> Column:
        """A number far beyond the last column is the name of a channel, if the file has it."""
        lines = self._sheet.lines
        if isinstance(column, str) or any(len(line.cells) >= column for line in lines):
            return column
        is_name = column > 9 and any(
            Header(0, line.cells).find(str(column)) for line in lines[:200]
        )
        return str(column) if is_name else column

    def pick(self, block: Block, used: list[int]) -> tuple[int, int]:
        """Among the `used` columns, from 0. Raises `ValueError`."""
        header = block.header
        listing = ", ".join(
            f"{column + 1} '{header[column][:60]}'"
            if header[column]
            else f"{column + 1} (from '{block.body[0][column][:20]}')"
            for column in used[: limits.COLUMNS_LISTED]
        )
        if self._wanted:
            first, second = (self._find(each, header, used, listing) for each in self._wanted)
            if first == second:
                raise ValueError(f"columns picks column {first + 1} of {self._path} twice")
            return first, second
        if len(used) != 2:
            split = f". {SPLIT_NUMBERS}" * (self._sheet.delimiter == "," and not header.names)
            raise ValueError(
                f"{self._path} has {len(used)} columns: {listing}. Pick two, by name or by "
                f"number, with `columns: [first, second]`{split}"
            )
        named = (at for at in range(used[1]) if header[at])
        if empty := [header[at] for at in named if not any(line[at] for line in block.body)]:
            self._warnings.append(f"{self._path}: '{empty[0]}' is empty, so {listing} are read")
        return used[0], used[1]

    def _find(self, column: Column, header: Header, used: list[int], listing: str) -> int:
        found = header.find(column) if isinstance(column, str) else [column - 1]
        if isinstance(column, int) and header.find(str(column)) not in ([], found):
            self._warnings.append(
                f"{self._path}: column {column} is '{header[column - 1]}'. For the channel that "
                f"is called {column}, write '{column}' in quotes"
            )
        if len(found) > 1:
            problem = f"has several columns {column!r}: pick one by its number."
        elif not found:
            problem = f"has no column {column!r}.{suggestion(str(column), header.names)}"
        elif found[0] not in used:
            problem = f"has nothing in column {column!r}."
        else:
            return found[0]
        raise ValueError(f"{self._path} {problem} Its columns: {listing}")
