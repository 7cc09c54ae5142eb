"""Reading a mesh file of any format."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from dissipfem.config.schema.mesh import XDMF_SUFFIXES
from dissipfem.config.text.encodings import doubt_encoding
from dissipfem.mesh.advice import BY_SUFFIX
from dissipfem.mesh.cleaning import clean
from dissipfem.mesh.description import MeshDescription, UsedNames
from dissipfem.mesh.raw import RawMesh
from dissipfem.mesh.readers.abaqus import included_files, with_includes
from dissipfem.mesh.readers.geo_sources import script_sources
from dissipfem.runtime.errors import InputError, Mistake

EXODUS_SUFFIXES = (".e", ".exo", ".ex2", ".exii", ".exoii", ".exodus", ".g", ".gen")
# The module and function of each reader. Only the one in use is imported, with its libraries.
READERS = {
    ".msh": ("gmsh_files", "read_msh"),
    ".geo": ("gmsh_files", "read_geo"),
    ".med": ("salome", "read_med"),
    ".inp": ("abaqus", "read_inp"),
    **dict.fromkeys(XDMF_SUFFIXES, ("xdmf.reader", "read_xdmf")),
    **dict.fromkeys(EXODUS_SUFFIXES, ("exodus", "read_exodus")),
}


_AHEAD: dict[str, Future[RawMesh]] = {}


def read_ahead(path: Path, parameters: dict[str, float]) -> None:
    """For the next `read_mesh`. gmsh works in a process of its own, while DOLFINx is imported."""
    module, _ = READERS.get(path.suffix.lower(), ("", ""))
    if module == "gmsh_files":
        import_module(f"dissipfem.mesh.readers.{module}")
        _AHEAD[repr((path, parameters))] = ThreadPoolExecutor(1).submit(
            _read, path, parameters, None
        )


def read_mesh(
    path: Path,
    parameters: dict[str, float],
    degree: int,
    tags: list[Path] | None = None,
    used: UsedNames | None = None,
) -> tuple[MeshDescription, dict[str, bytes]]:
    """The mesh, and the files that give it again on their own."""
    try:
        ahead = _AHEAD.pop(repr((path, parameters)), None)
        raw = ahead.result() if ahead else _read(path, parameters, tags, used)
        raw.notes += _guessed_names(path, raw)
        raw.advice = BY_SUFFIX.get(path.suffix.lower(), raw.advice)
        return clean(raw, degree), raw.copy
    except OSError as error:
        problem = f"{error.filename or path}: {error.strerror or error}"
        raise InputError(Mistake(problem, ("file",))) from None
    except InputError as error:
        raise InputError(
            *(
                each if each.key else Mistake(f"{path}: {each.message}", ("file",))
                for each in error.mistakes
            )
        ) from None


def _read(
    path: Path, parameters: dict[str, float], tags: list[Path] | None, used: UsedNames | None = None
) -> RawMesh:
    if (suffix := path.suffix.lower()) not in READERS:
        raise InputError(f"unknown format. The known ones: {', '.join(READERS)}")
    module, name = READERS[suffix]
    read = getattr(import_module(f"dissipfem.mesh.readers.{module}"), name)
    if suffix in XDMF_SUFFIXES:
        return read(path, tags, used)
    return read(path, parameters) if suffix == ".geo" else read(path)


def _guessed_names(path: Path, raw: RawMesh) -> Iterator[str]:
    """A name was guessed if a file spells it in Windows's bytes, and not in UTF-8."""
    names = [group.name for group in raw.groups if group.name and not group.name.isascii()]
    if not names or path.suffix.lower() in XDMF_SUFFIXES:  # XML states its encoding.
        return
    for file in _sources(path):
        content = file.read_bytes()
        guessed = (
            name
            for name in names
            if name.encode() not in content
            and ("\ufffd" in name or name.encode("cp1252", "backslashreplace") in content)
        )
        if doubt := doubt_encoding(content, guessed):
            yield f"{file.name} {doubt}."


def _sources(path: Path) -> list[Path]:
    if path.suffix.lower() == ".geo":
        return list(dict.fromkeys(script_sources(path)))
    return included_files(path) if path.suffix.lower() == ".inp" else [path]


def source_digest(path: Path, tags: list[Path] | None = None) -> str:
    """A hash of the file and of those that it names, made without meshing."""
    contents = [path.read_bytes()]
    with suppress(InputError, OSError):
        if path.suffix.lower() == ".geo":
            contents = [file.read_bytes() for file in script_sources(path)]
        elif path.suffix.lower() == ".inp":
            contents = [with_includes(path).encode()]
        elif path.suffix.lower() in XDMF_SUFFIXES:
            raw = _read(path, {}, tags)
            arrays = [
                raw.points,
                *(each.nodes for each in raw.blocks),
                *(each.ids for each in raw.groups),
            ]
            contents = [*contents, *(array.tobytes() for array in arrays)]
            contents += [str(each.name).encode() for each in raw.groups]
    return hashlib.sha256(b"".join(contents)).hexdigest()
