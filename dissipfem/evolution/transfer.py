"""A state, carried to a finer mesh."""

import numpy as np
from dolfinx import fem

from dissipfem.discretisation.functions import assign, owned
from dissipfem.laws.variable import Variable
from dissipfem.mesh.refined import RefinedDomain, shapes_at
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.runtime.arrays import Floats


class Transfer:
    """Each field is a polynomial in each cell, so its children can hold it exactly."""

    def __init__(self, old: Model, new: Model) -> None:
        self._old, self._new = old, new
        coarse, fine = old.domain, new.domain
        assert isinstance(coarse, RefinedDomain)
        assert isinstance(fine, RefinedDomain)
        parents = fine.bisection.divide(coarse.all_cells)[1][fine.original_cells]
        self._weights = fine.bisection.weights(
            fine.all_cells[fine.original_cells], coarse.all_cells[parents]
        )
        comm, local = fine.comm, np.arange(coarse.cell_count)
        owners, rows = coarse.gathered(np.column_stack([0 * local + comm.rank, local]))[parents].T
        self._takers = [np.flatnonzero(owners == rank) for rank in range(comm.size)]
        self._givers = comm.alltoall([rows[each] for each in self._takers])

    def __call__(self, state: State) -> State:
        """Its forces are only interpolated: the new mesh must give them anew."""
        return State(
            {name: self._moved(state[name], each) for name, each in self._new.variables.items()}
        )

    def _moved(self, values: Floats, variable: Variable) -> Floats:
        old, new = self._old, self._new
        if variable.place == "points":
            moved = self._at_points(values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
        elif variable.place == "nodes":
            moved = self._nodal(values, old.domain.node_space, new.domain.node_space)
        else:
            moved = self._nodal(
                values, old.spaces.displacement_space, new.spaces.displacement_space
            )
        # A line through the values at a cell's points can pass a bound beyond them.
        return moved.clip(variable.lower, variable.upper)

    def _nodal(self, values: Floats, old: fem.FunctionSpace, new: fem.FunctionSpace) -> Floats:
        source, target, element = fem.Function(old), fem.Function(new), new.element.basix_element
        assign(source, values)
        width = old.dofmap.index_map_bs
        by_cell = self._of_parents(source.x.array.reshape(-1, width)[old.dofmap.list])
        shapes = shapes_at(element, _barycentric(element.points) @ self._weights)
        # Differences keep a uniform value, such as v = 1, free of round-off.
        nearest = np.take_along_axis(by_cell, shapes.argmax(axis=2)[..., None], axis=1)
        changes = np.einsum("cnd,cndv->cnv", shapes, by_cell[:, None] - nearest[:, :, None])
        target.x.array.reshape(-1, width)[new.dofmap.list] = nearest + changes
        return owned(target).copy()

    def _at_points(self, values: Floats) -> Floats:
        """A cell has one point, or as many as a linear function has values."""
        points = _barycentric(self._new.spaces.points)
        by_cell = self._of_parents(values.reshape(-1, len(points), values.shape[1]))
        if len(points) > 1:
            by_cell = points @ self._weights @ np.linalg.inv(points) @ by_cell
        return by_cell.reshape(-1, values.shape[1])

    def _of_parents(self, by_cell: Floats) -> Floats:
        """From a row for each old cell of this rank to one for each new cell."""
        parts = self._new.comm.alltoall([by_cell[each] for each in self._givers])
        rows = np.empty((self._new.domain.cell_count, *by_cell.shape[1:]))
        rows[np.concatenate(self._takers)] = np.concatenate(parts)
        return rows


def _barycentric(points: Floats) -> Floats:
    return np.column_stack([1 - points.sum(axis=1), points])
