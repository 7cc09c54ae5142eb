"""Reading a mesh file of any format."""

from collections.abc import Callable
from pathlib import Path

from dissipfem.errors import InputError, Mistake
from dissipfem.mesh.cleaning import clean
from dissipfem.mesh.description import MeshDescription
from dissipfem.mesh.raw import RawMesh
from dissipfem.mesh.readers.abaqus import read_inp
from dissipfem.mesh.readers.gmsh_files import read_geo, read_msh
from dissipfem.mesh.readers.salome import read_med
from dissipfem.mesh.readers.xdmf import read_xdmf


def read_mesh(
    path: Path, parameters: dict[str, float], degree: int
) -> tuple[MeshDescription, dict[str, bytes]]:
    """The mesh, and the files that give it again on their own."""
    readers: dict[str, Callable[[Path], RawMesh]] = {
        ".msh": read_msh,
        ".geo": lambda path: read_geo(path, parameters),
        ".med": read_med,
        ".inp": read_inp,
        ".xdmf": read_xdmf,
    }
    try:
        if path.suffix.lower() not in readers:
            raise InputError(f"unknown format. The known ones: {', '.join(readers)}")
        raw = readers[path.suffix.lower()](path)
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
