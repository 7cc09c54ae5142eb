"""The distributed mesh that a config asks for."""

import logging
import math
from dataclasses import replace

import basix.ufl
import numpy as np
from dolfinx import mesh as meshes
from dolfinx.io.utils import cell_perm_vtk

from dissipfem.config.schema.mesh import Mesh
from dissipfem.mesh.capacity import check_capacity
from dissipfem.mesh.description import UsedNames, label_pieces
from dissipfem.mesh.domain import Domain
from dissipfem.runtime import gmsh_process, parallel
from dissipfem.runtime.errors import InputError

log = logging.getLogger(__name__)

# Every cell has one owner and no ghost, so values at quadrature points need no exchange.
NO_GHOSTS = meshes.GhostMode.none


def build_domain(
    section: Mesh, degree: int, comm: parallel.Communicator, used: UsedNames | None = None
) -> Domain:
    domain = (
        _from_file(section, degree, comm, used)
        if section.file
        else _built_in(section, degree, comm)
    )
    gmsh_process.dismiss()
    if parallel.anywhere(comm, domain.cell_count == 0):
        raise InputError(f"it has too few cells to give some to {comm.size} ranks: use fewer ranks")
    return domain


def _built_in(section: Mesh, degree: int, comm: parallel.Communicator) -> Domain:
    if bar := section.interval:
        check_capacity("interval", bar.cells, degree, comm)
        ends = [0.0, bar.size * section.scale]
        return Domain(meshes.create_interval(comm, bar.cells, ends, ghost_mode=NO_GHOSTS))
    block = section.rectangle or section.box
    assert block is not None
    pattern = getattr(block, "pattern", None) or "crossed"
    parts = {"triangle": 4 if pattern == "crossed" else 2, "tetrahedron": 6}.get(block.cell, 1)
    check_capacity(block.cell, parts * math.prod(block.cells), degree, comm)
    corners = [np.zeros(len(block.size)), np.array(block.size) * section.scale]
    cell = meshes.CellType[block.cell]
    if section.box:
        return Domain(meshes.create_box(comm, corners, block.cells, cell, ghost_mode=NO_GHOSTS))
    diagonal = meshes.DiagonalType[pattern]
    return Domain(
        meshes.create_rectangle(
            comm, corners, block.cells, cell, ghost_mode=NO_GHOSTS, diagonal=diagonal
        )
    )


def _from_file(
    section: Mesh, degree: int, comm: parallel.Communicator, used: UsedNames | None
) -> Domain:
    from dissipfem.mesh.files import read_mesh  # Its libraries are slow to import.

    assert section.file is not None
    whole, pieces = None, None
    copy: dict[str, bytes] = {}
    with parallel.together(comm):
        if comm.rank == 0:
            whole, copy = read_mesh(section.file, section.parameters, degree, section.tags, used)
            labels = label_pieces(whole.cells, len(whole.points))
            pieces = labels if labels.any() else None
    outline = whole and replace(whole, points=whole.points[:0], cells=whole.cells[:0])
    outline, cell_count, pieces = comm.bcast((outline, whole and len(whole.cells), pieces))
    check_capacity(outline.shape, cell_count, degree, comm)
    for note in outline.notes:
        log.warning(note)
    part = whole or outline
    order = cell_perm_vtk(meshes.CellType[part.shape], part.cells.shape[1])
    element = basix.ufl.element("Lagrange", part.shape, part.degree, shape=(part.points.shape[1],))
    mesh = meshes.create_mesh(comm, part.cells[:, order], element, part.points * section.scale)
    return Domain(mesh, part.groups, pieces, copy, part.idealisation)
