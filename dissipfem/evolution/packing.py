"""Arrays in `.npz` files, packed without loss."""

import json
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dissipfem.runtime.compression import compress, decompress

LAYOUT = "layout"
"""The entry with each packed array's type and shape. A file without it holds plain arrays."""


class DamagedFileError(OSError):
    """A stored file cannot be read whole."""


def write_arrays(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    layout = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    contents = {name: _packed(array) for name, array in arrays.items()}
    contents[LAYOUT] = json.dumps(layout).encode()
    entries: dict[str, Any] = {
        name: np.frombuffer(content, np.uint8) for name, content in contents.items()
    }
    try:
        np.savez(path, **entries)
    except OSError as error:
        path.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None


def read_arrays(path: Path, names: Collection[str] = ()) -> dict[str, np.ndarray]:
    """Those named, or all. Reading them whole makes the zip format check its sums."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            if LAYOUT not in stored:
                return {name: stored[name] for name in names or stored}
            layout = json.loads(stored[LAYOUT].tobytes())
            return {name: _unpacked(stored[name], *layout[name]) for name in names or layout}
    except (OSError, ValueError, EOFError, KeyError, RuntimeError, zipfile.BadZipFile) as error:
        raise DamagedFileError(f"{path} is missing or damaged ({error})") from None


def _packed(array: np.ndarray) -> bytes:
    """All first bytes, then all second bytes, and so on: signs and exponents then repeat."""
    return compress(array.ravel().view(np.uint8).reshape(-1, array.itemsize).T)


def _unpacked(content: np.ndarray, kind: str, shape: list[int]) -> np.ndarray:
    planes = np.frombuffer(decompress(content), np.uint8).reshape(np.dtype(kind).itemsize, -1)
    return planes.T.flatten().view(kind).reshape(shape)
