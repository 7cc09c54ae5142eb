"""Claiming a result folder, without harm to what else is in it."""

import errno
import fcntl
import itertools
import os
import re
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from dissipfem.config.tables import copies
from dissipfem.results.files import PARTIAL
from dissipfem.results.mapped import FIELDS, declared_fields
from dissipfem.results.summary import stored_summary
from dissipfem.runtime.errors import InputError

LOCK = ".lock"
# The summary comes last: while it is there, the rest is known to be ours.
FILES = ("history.csv", "fields.pvd", "config.yaml", "run.log", "report.html", "summary.json")
PLOTS = (
    r"energies|force|balance|iterations|stability|cells|mesh|measurement_\d+|"
    r"crack(_volume|_growth|_growth_rate)?"
)
SUBFOLDERS = {
    "fields": r"step-\d+(-\d+)?(\.\d+)?\.p?vtu",
    "checkpoint": r"(checkpoint-\d+|state-\d+\.\d+of\d+)\.npz|summary\.json",
    **dict.fromkeys((copies.MEASUREMENTS, copies.TABLES), rf"{copies.MARK}.*"),
}


class Folder:
    """A folder that this process alone writes to. The lock ends with it, even by a kill."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = (path / LOCK).open("a")
        except OSError as error:
            raise InputError(f"cannot write to {path}: {error.strerror}") from None
        # On a file system without locks, the run goes on unguarded.
        if _is_refused(self._lock) and _grants_locks(path):
            self.release()
            raise InputError(f"{path} is in use by another run")

    @classmethod
    def fresh(cls, stem: Path) -> Self:
        """`stem`, or else the first of `stem-2`, `stem-3`, … that does not exist."""
        for number in itertools.count(1):
            path = stem if number == 1 else stem.with_name(f"{stem.name}-{number}")
            try:
                path.mkdir(parents=True)
                break
            except OSError as error:
                if not os.path.lexists(path):
                    raise InputError(f"cannot write to {path}: {error.strerror}") from None
        return cls(path)

    @classmethod
    def emptied(cls, path: Path, overwrite: bool, mesh_files: Collection[str]) -> Self:
        """The folder at `path`, without the files of an earlier run."""
        check_usable(path, overwrite, mesh_files)
        folder = cls(path)
        try:
            for file in _written_files(path):
                file.unlink(missing_ok=True)
        except BaseException:
            folder.release()
            raise
        return folder

    def release(self) -> None:
        self._lock.close()


def _is_refused(file: IO[Any]) -> bool:
    """Try to lock it."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return False


def _grants_locks(path: Path) -> bool:
    """Whether a file that nobody holds can be locked. If none can be made, that is assumed."""
    with suppress(OSError), tempfile.TemporaryFile(dir=path) as file:
        return not _is_refused(file)
    return True


def check_usable(path: Path, overwrite: bool, mesh_files: Collection[str] = ()) -> None:
    if not os.path.lexists(path):
        return
    if not path.is_dir():
        raise InputError(f"{path} is not a folder")
    if (path / LOCK).exists():
        Folder(path).release()
    if not overwrite and any(entry.name != LOCK for entry in path.iterdir()):
        raise InputError(
            f"{path} is not empty. Choose another folder, continue with `dissipfem resume`, "
            "or replace its results with --overwrite"
        )
    if foreign := set(_named_like_ours(path, mesh_files)) - set(_written_files(path)):
        names = ", ".join(sorted(str(file.relative_to(path)) for file in foreign)[:5])
        raise InputError(
            f"{path} holds {names}, which dissipfem did not write and will not replace"
        )


def remove_report(path: Path) -> None:
    """It would show a run that has since gone on."""
    for file in _named_like_ours(path, ()):
        if file == path / "report.html" or file.parent == path / "figures":
            file.unlink()


def _written_files(path: Path) -> list[Path]:
    try:
        summary = stored_summary(path) or {}
        is_ours, mesh_files = "dissipfem" in summary["versions"], summary["mesh_files"]
    except (KeyError, TypeError):
        is_ours = False
    return _named_like_ours(path, mesh_files) if is_ours else []


def _named_like_ours(path: Path, mesh_files: Collection[str]) -> list[Path]:
    fields = "|".join([*FIELDS, *declared_fields(stored_summary(path) or {})])
    patterns = SUBFOLDERS | {"figures": rf"({PLOTS}|{fields})\.(png|pdf|gif)"}
    nested = [
        file
        for subfolder, pattern in patterns.items()
        for file in (path / subfolder).glob("*")
        if re.fullmatch(pattern, file.name.removesuffix(PARTIAL))
    ]
    names = (*(Path(name).name for name in mesh_files), *FILES)
    return nested + [path / name for name in names if os.path.lexists(path / name)]
