"""Users' own laws. Only a command's `--laws`, a script or an installed package brings them."""

import functools
import importlib.util
import os
import sys
import traceback
from pathlib import Path

from dissipfem.laws.cracks import CrackModel
from dissipfem.laws.mechanism import Mechanism
from dissipfem.runtime.errors import InputError

ENTRY_POINTS = "dissipfem.laws"
loaded_files: list[Path] = []


def load(file: str | os.PathLike[str]) -> None:
    """Run a Python file, so that a config may use the laws that it defines."""
    if (path := Path(file).resolve()) in loaded_files:
        return
    specification = importlib.util.spec_from_file_location(f"_laws_{len(loaded_files)}", path)
    if not (path.is_file() and specification and specification.loader):
        raise InputError(f"{file} is not a Python file of laws")
    known, module = _names(), importlib.util.module_from_spec(specification)
    sys.modules[specification.name] = module
    try:
        # Unlike the loader, this leaves no __pycache__ beside the user's file.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        raise InputError(described(error, path)) from None
    if _names() == known:
        raise InputError(f"{file} defines no Mechanism or CrackModel with a name")
    loaded_files.append(path)


def _names() -> list[set[str]]:
    return [set(Mechanism.members()), set(CrackModel.members())]


def described(error: Exception, file: Path) -> str:
    """With its last line in that file."""
    frames = traceback.extract_tb(error.__traceback__)
    line = next((f":{each.lineno}" for each in frames[::-1] if each.filename == str(file)), "")
    return f"{file.name}{line}: {type(error).__name__}: {error}"


@functools.cache
def load_installed() -> None:
    """Searching the installed packages takes a while, so it waits for a key that is not known."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            raise InputError(f"the laws of {entry.value} cannot be loaded: {error}") from None
