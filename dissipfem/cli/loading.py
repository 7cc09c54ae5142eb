"""The config of a command."""

import math
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from pydantic import ValidationError

from dissipfem.config.checks.compatibility import check_valid_sections
from dissipfem.config.loader import load, parse_settings, read_document
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.mesh import Mesh
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import InputError, Mistake, Mistakes

# A config that is refused already is checked against its mesh only if that takes seconds.
QUICK_DIVISIONS = 100_000
QUICK_BYTES = 30_000_000


def load_everywhere(path: Path, settings: list[str] | None) -> Config:
    """Read on rank 0, so that all ranks have the same config or the same error."""
    config = _load(path, parse_settings(settings or []), MPI.COMM_WORLD)
    if config.mesh.file and MPI.COMM_WORLD.rank == 0:
        from dissipfem.mesh.files import read_ahead

        read_ahead(config.mesh.file, config.mesh.parameters)
    return config


def _load(path: Path, overrides: dict[str, Any], comm: parallel.Communicator) -> Config:
    def against_mesh() -> list[Mistake]:
        document = read_document(path, overrides)
        found = _against_mesh(document.data, path.parent)
        return [replace(each, place=document.source.place(each.key)) for each in found]

    try:
        return parallel.on_root(comm, lambda: load(path, overrides))
    except InputError as error:
        if not any(mistake.key for mistake in error.mistakes):
            raise
        import_module("dolfinx")  # It starts PETSc, which all ranks must do together.
        more = parallel.on_root(comm, against_mesh)
        raise InputError(*dict.fromkeys([*error.mistakes, *more])) from None


def _against_mesh(data: Any, folder: Path) -> Mistakes:
    from dissipfem.mesh.build import build_domain
    from dissipfem.mesh.places import misplaced

    mistakes = Mistakes()
    with suppress(ValidationError):
        mesh = Mesh.model_validate(data.get("mesh"), context={"folder": folder})
        shape = mesh.interval or mesh.rectangle or mesh.box
        divisions = math.prod(np.atleast_1d(shape.cells).tolist()) if shape else 0
        if divisions <= QUICK_DIVISIONS and not (
            mesh.file and mesh.file.stat().st_size > QUICK_BYTES
        ):
            with mistakes.under("mesh"):
                domain = build_domain(mesh, 1, MPI.COMM_SELF)
            if not mistakes:
                mistakes += check_valid_sections(data, mesh, domain.dimension)
                mistakes += misplaced(domain, data)
    return mistakes
