"""A cache of compiled code.

An entry is a folder that appears whole, by a rename, and never changes. So reading one needs no
lock and no right to write. Its checksum is read first: loading a damaged library kills the process.
"""

import fcntl
import functools
import hashlib
import logging
import os
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from dissipfem.discretisation import toolchain
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import CompilerError
from dissipfem.runtime.signals import SignalWatch

log = logging.getLogger(__name__)

CHECKSUM = "checksum"
# A library on a file system that is mounted `noexec` cannot be imported.
UNUSABLE = (OSError, ImportError)

type Build = Callable[[Path], object]
"""Compiles into an empty folder, and loads what it made. It does not communicate."""


def cached(source: str, build: Build, comm: parallel.Communicator) -> Path:
    """The folder with the code for `source`. Rank 0 builds it, and then who cannot see that."""
    key = _digest(source + toolchain.settings())
    folder = _find(key)
    if parallel.anywhere(comm, folder is None):
        for has_turn in (comm.rank == 0, comm.rank > 0):
            with parallel.together(comm):
                if has_turn:
                    folder = _find(key) or _add(key, build)
    assert folder
    return folder


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:24]


def _root() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache.absolute() / "dissipfem" / "code"


def _find(key: str) -> Path | None:
    """A node without the compiler takes what any release of it has built."""
    place = _root() / key
    with suppress(OSError):
        release = toolchain.release()
        folders = [place / _digest(release)] if release else sorted(place.glob("[!.]*"))
        return next(filter(_is_whole, folders), None)
    return None


def _add(key: str, build: Build) -> Path:
    if not (release := toolchain.release()):
        raise toolchain.missing()
    root, name = _root(), Path(key, _digest(release))
    try:
        return _publish(root / name, build)
    except UNUSABLE as error:
        reason = getattr(error, "strerror", None) or "code in it cannot be loaded"
    try:
        return _publish(_substitute(root, reason).name / name, build)
    except UNUSABLE as error:
        raise CompilerError(
            f"compiled code can be kept neither in {root} nor in a temporary folder: {error}"
        ) from None


@functools.cache
def _substitute(root: Path, reason: str) -> tempfile.TemporaryDirectory[str]:
    """For what `root` cannot take. It ends with the process."""
    log.warning(
        f"Compiled code cannot be kept in {root} ({reason}), so the next run compiles it again. "
        "The variable XDG_CACHE_HOME chooses another place."
    )
    return tempfile.TemporaryDirectory(prefix="dissipfem-", ignore_cleanup_errors=True)


def _publish(folder: Path, build: Build) -> Path:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _turn(folder.with_name(".lock")):
        while not _is_whole(folder):
            arrivals = SignalWatch.arrivals
            try:
                _build(folder, build)
                break
            except CompilerError:
                # A signal also ends the compiler. The run stops later, on all ranks together.
                if SignalWatch.arrivals == arrivals:
                    raise
    return folder


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Only to save work: on a file system without locks, several may build the same."""
    with ExitStack() as stack:
        with suppress(OSError):
            fcntl.flock(stack.enter_context(lock.open("a")), fcntl.LOCK_EX)
        yield


def _build(folder: Path, build: Build) -> None:
    (scratch := folder.with_name(f".{uuid.uuid4().hex}")).mkdir()
    try:
        build(scratch)
        (scratch / CHECKSUM).write_bytes(_checksum(scratch))
        if folder.exists() and not _is_whole(folder):
            shutil.rmtree(folder, ignore_errors=True)
        try:
            scratch.rename(folder)
        except OSError:
            if not _is_whole(folder):  # Else another process was faster.
                raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / CHECKSUM).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _checksum(folder: Path) -> bytes:
    files = sorted(path for path in folder.iterdir() if path.name != CHECKSUM and path.is_file())
    return os.fsencode(f"{[(path.name, zlib.crc32(path.read_bytes())) for path in files]}\n")
