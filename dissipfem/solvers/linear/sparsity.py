"""Which entries a matrix has, and where those of each cell go."""

from collections.abc import Sequence

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from dissipfem.mesh.domain import Domain
from dissipfem.runtime.arrays import Indices


def listed_matrix(dofmaps: Sequence[fem.DofMap], domain: Domain) -> tuple[PETSc.Mat, Indices]:
    """A matrix that `setValuesCOO` fills from a list, and the places in it of each cell's entries.

    So a rank sums its cells itself, which is several times faster than PETSc's doing it.
    """
    rows, columns = dofmaps
    pairs, numbers = _pairs(rows, columns, domain)
    within = np.arange(rows.bs * columns.bs, dtype=np.int32).reshape(rows.bs, 1, columns.bs)
    places = numbers[:, :, None, :, None] * np.int32(within.size) + within
    down, across = map(_global_dofs, dofmaps, pairs)
    matrix = PETSc.Mat().create(domain.comm)
    sizes = [(each.index_map.size_local * each.bs, None) for each in dofmaps]
    matrix.setSizes(sizes, (rows.bs, columns.bs))
    matrix.setType("aij")
    if rows.bs == 1:  # Rows are alike only by chance, and Eisenstat's SSOR then crashes.
        matrix.setOption(PETSc.Mat.Option.USE_INODES, False)
    matrix.setPreallocationCOO(down.repeat(columns.bs), np.tile(across, rows.bs).ravel())
    return matrix, places.reshape(domain.cell_count, -1)


def _pairs(
    rows: fem.DofMap, columns: fem.DofMap, domain: Domain
) -> tuple[Sequence[Indices], Indices]:
    """The rows and columns of blocks that share a cell, and the numbers of each cell's pairs."""
    count = np.int64(columns.list.max()) + 1

    def keys(cells: Indices) -> Indices:
        return np.asarray(rows.list[cells, :, None] * count + columns.list[cells, None, :])

    pairs = _distinct(np.concatenate([_distinct(keys(cells)) for cells in domain.batches()]))
    numbers = [np.searchsorted(pairs, keys(cells)).astype(np.int32) for cells in domain.batches()]
    return np.divmod(pairs, count), np.concatenate(numbers)


def _distinct(keys: Indices) -> Indices:
    """`np.unique` hashes, which takes many times as long."""
    ordered = np.sort(keys, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def _global_dofs(dofmap: fem.DofMap, blocks: Indices) -> Indices:
    numbers = dofmap.index_map.local_to_global(blocks.astype(np.int32)).astype(PETSc.IntType)
    return np.asarray(numbers[:, None] * dofmap.bs + np.arange(dofmap.bs, dtype=PETSc.IntType))
