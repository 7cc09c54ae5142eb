"""`fields/` and its index, `fields.pvd`."""

import re
from collections.abc import Iterable
from pathlib import Path

from dissipfem.observers.records import Record
from dissipfem.results import vtu
from dissipfem.results.background_writer import BackgroundWriter
from dissipfem.results.files import PARTIAL, append, write_atomically
from dissipfem.results.folder import SUBFOLDERS
from dissipfem.runtime import disk, parallel

# Larger fields are written at once, so that they add nothing to the memory that a solve needs.
HELD_BYTES = 2**25


def stem(record: Record) -> str:
    """A step that replaces another gets another name, so no file ever holds the wrong state."""
    step, serial = record.step, record.serial
    return f"step-{step:06d}" + (f"-{serial}" if serial != step else "")


class FieldWriter:
    """Each rank writes its own piece. Rank 0 lists a step once all pieces are whole."""

    def __init__(self, folder: Path, comm: parallel.Communicator, writer: BackgroundWriter) -> None:
        folder = folder.absolute()  # See `BackgroundWriter`.
        self._folder = folder / "fields"
        self._index = folder / "fields.pvd"
        self._comm, self._writer = comm, writer
        self._encoder = vtu.Encoder()
        self.files: dict[str, str] = parallel.on_root(comm, self._scan)
        """By stem."""
        self._unsynced: set[str] = set()
        """The files that this rank wrote."""

    def add(self, record: Record, sections: vtu.Sections, listed: bool = True) -> None:
        """The arrays of `sections` must not change afterwards."""
        name, comm = stem(record), self._comm
        pieces = [f"{name}.{rank}.vtu" for rank in range(comm.size)] if comm.size > 1 else []
        file = f"{name}.pvtu" if pieces else f"{name}.vtu"
        own = pieces[comm.rank] if pieces else file

        def announce() -> None:
            if comm.rank == 0 and pieces:
                self._write(file, vtu.parallel_index(sections, pieces))
            if comm.rank == 0 and listed:
                append(
                    self._index, vtu.index_entry(record.time, f"fields/{file}"), vtu.INDEX_FOOTER
                )

        size = sum(array.nbytes for part in sections.values() for array in part.values())
        self._writer.do(
            lambda: self._write(own, vtu.piece(sections, self._encoder)), size > HELD_BYTES
        )
        self._writer.do(announce)
        self.files[name] = file

    def sync(self) -> None:
        self._writer.wait()
        with parallel.together(self._comm):
            kept = (file for file in self._unsynced if file.split(".")[0] in self.files)
            disk.sync(*filter(Path.exists, map(self._folder.joinpath, kept)), self._folder)
        self._unsynced.clear()

    def discard_damaged(self) -> set[str]:
        """Remove the files that are not whole. Returns their stems, and those of missing ones."""
        comm = self._comm
        mine = sorted(self.files.items())[comm.rank :: comm.size]
        damaged = {name for name, file in mine if not vtu.is_whole(self._folder / file)}
        damaged = set().union(*comm.allgather(damaged))
        paths = [self._folder / self.files.pop(name) for name in damaged]
        parallel.on_root(comm, lambda: list(map(Path.unlink, paths)))
        return damaged | (parallel.on_root(comm, self._listed) - self.files.keys())

    def keep_only(self, records: Iterable[Record]) -> None:
        """List the files of these steps, and remove all others."""
        self._writer.wait()
        times = {stem(record): record.time for record in records}
        self.files = {name: self.files[name] for name in times if name in self.files}

        def rewrite() -> None:
            entries = [
                vtu.index_entry(times[name], f"fields/{file}") for name, file in self.files.items()
            ]
            write_atomically(self._index, vtu.INDEX_HEADER + "".join(entries) + vtu.INDEX_FOOTER)
            # A step's own file goes before its pieces, so a kill leaves none that lacks a piece.
            for path in sorted(self._ours(), key=lambda path: path.name.count(".")):
                if path.name.split(".")[0] not in self.files or path.suffix == PARTIAL:
                    path.unlink()

        parallel.on_root(self._comm, rewrite)

    def _write(self, file: str, content: str | list[bytes]) -> None:
        write_atomically(self._folder / file, content)
        disk.hasten(self._folder / file)
        self._unsynced.add(file)

    def _listed(self) -> set[str]:
        """As far as the index can still be read."""
        text = self._index.read_text(errors="replace") if self._index.exists() else ""
        return set(re.findall(r'file="fields/([^."]+)\.', text))

    def _ours(self) -> list[Path]:
        pattern = re.compile(SUBFOLDERS["fields"])
        return [
            path
            for path in self._folder.iterdir()
            if pattern.fullmatch(path.name.removesuffix(PARTIAL))
        ]

    def _scan(self) -> dict[str, str]:
        self._folder.mkdir(exist_ok=True)
        return {path.stem: path.name for path in self._ours() if path.name.count(".") == 1}
