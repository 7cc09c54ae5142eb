"""Linear functions that are continuous, except where given cell data jump."""

from collections.abc import Iterable

import numpy as np
from dolfinx import common, cpp, fem, graph, la

from dissipfem.mesh.domain import Domain, marked_anywhere
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask


def split_space(domain: Domain, features: Iterable[tuple[Floats, Floats]]) -> fem.FunctionSpace:
    """Each feature has a value at each corner of each cell, and a tolerance.

    A node gets as many dofs as it takes for the values at each to lie that close to their mean.
    """
    space = domain.node_space
    for values, tolerance in features:
        while True:
            dofs = space.dofmap.list
            gaps = values - _sums(space, values)[dofs] / _sums(space, np.ones(dofs.shape))[dofs]
            is_split = marked_anywhere(space, dofs[np.abs(gaps) > tolerance])
            if not parallel.anywhere(domain.comm, is_split):
                break
            space = _with_twins(space, is_split, is_split[dofs] & (gaps > 0))
    return space


def _sums(space: fem.FunctionSpace, by_corner: Floats) -> Floats:
    sums = la.vector(space.dofmap.index_map)
    np.add.at(sums.array, space.dofmap.list, by_corner)
    sums.scatter_reverse(la.InsertMode.add)
    sums.scatter_forward()
    return np.array(sums.array)


def _with_twins(space: fem.FunctionSpace, is_split: Mask, takes_twin: Mask) -> fem.FunctionSpace:
    """A split dof is followed by its twin, which the marked corners of cells use in its place."""
    old, comm = space.dofmap.index_map, space.mesh.comm
    counts = 1 + is_split
    firsts: Indices = np.cumsum(counts) - counts
    owned = int(counts[: old.size_local].sum())
    numbers = la.vector(old, dtype=np.int64)
    numbers.array[:] = firsts + (comm.exscan(owned) or 0)
    numbers.scatter_forward()
    every = np.arange(counts.sum()) + (numbers.array - firsts).repeat(counts)
    owners = np.repeat(old.owners, counts[old.size_local :]).astype(np.int32)
    index_map = common.IndexMap(comm, owned, every[owned:], owners, 0)
    cell_dofs = graph.adjacencylist((firsts[space.dofmap.list] + takes_twin).astype(np.int32))
    dofmap = cpp.fem.DofMap(space.dofmap.dof_layout, index_map, 1, cell_dofs._cpp_object, 1)
    compiled = cpp.fem.FunctionSpace_float64(
        space.mesh._cpp_object, space.element._cpp_object, dofmap
    )
    return fem.FunctionSpace(space.mesh, space.ufl_element(), compiled)
