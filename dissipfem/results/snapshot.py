"""The model's current state as arrays for VTK."""

import math

import numpy as np
from dolfinx import fem, plot

from dissipfem.discretisation.functions import assign
from dissipfem.kinematics.large_strain import LargeStrain
from dissipfem.laws.basis import Basis
from dissipfem.laws.variable import Tensor
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.measures import Measures
from dissipfem.results.derived import pressure
from dissipfem.results.vtu import Sections
from dissipfem.runtime.arrays import Floats

# VTK's, by degree. The nodes of its Lagrange hexahedron would depend on the file's version.
CELL_TYPES = {
    "interval": {1: 3, 2: 21},
    "triangle": {1: 5, 2: 22},
    "quadrilateral": {1: 9, 2: 28},
    "tetrahedron": {1: 10, 2: 24},
    "hexahedron": {1: 12, 2: 29},
}


def shown_variables(model: Model) -> dict[str, int]:
    """The fields that mechanisms declare, with their numbers of components."""
    return {
        name.partition(".")[0]: 9 if isinstance(each.shape, Tensor) else math.prod(each.shape)
        for name, each in model.energy.internal.declared.items()
        if each.is_shown
    }


class Snapshot:
    """u and v at the displacement's nodes, and cell means of the rest. Tensors are 3 × 3."""

    def __init__(self, model: Model, measures: Measures) -> None:
        self._model, self._measures = model, measures
        domain, space = model.domain, model.spaces.displacement_space
        topology, _, points = plot.vtk_mesh(space)
        points = points if model.spaces.shift is None else model.spaces.displacement_points
        cells = topology.reshape(domain.cell_count, -1)[:, 1:]
        self._grid = {
            "Points": {"points": points},
            "Cells": {
                "connectivity": cells.astype(np.int32).ravel(),
                "offsets": np.arange(1, len(cells) + 1, dtype=np.int32) * cells.shape[1],
                "types": np.full(
                    len(cells), CELL_TYPES[domain.shape][model.spaces.degree], np.uint8
                ),
            },
        }
        self._shared = {}
        if domain.comm.size > 1:
            local = np.arange(len(points), dtype=np.int32)
            self._shared["global_node"] = space.dofmap.index_map.local_to_global(local)
        self._regions = {"region": model.materials.regions} if model.materials.has_regions else {}
        self._at_nodes = model.spaces.at_nodes

    def __call__(self, state: State, mode: Floats | None = None) -> Sections:
        """The model's functions must be at `state`."""
        model, energy = self._model, self._model.energy
        vectors = energy.displacement.x.array.reshape(-1, model.domain.dimension)
        displacement = np.zeros((len(vectors), 3))
        displacement[:, : vectors.shape[1]] = vectors
        stress = self._measures.stress().reshape(-1, 9)
        cell_data = {"stress": stress, **self._plastic_fields(state), **self._regions}
        cell_data |= self._declared_fields(state)
        if energy.imposed.pore_pressure is not None and not model.pores:
            cell_data["pore_pressure"] = self._measures.cell_means(model.loads.pore_pressure)
        if "shear_rate" in cell_data:
            cell_data["pressure"] = pressure(stress)
        return {
            **self._grid,
            "PointData": {
                "displacement": displacement,
                "phase_field": self._at_nodes(energy.phase_field).clip(0, 1),
                **{
                    each.kind.unknown: self._at_nodes(each.field.value) for each in model.diffusions
                },
                **self._mode_field(mode),
                **self._contact_field(),
                **self._shared,
            },
            "CellData": cell_data,
        }

    def _mode_field(self, mode: Floats | None) -> dict[str, Floats]:
        if mode is None:
            return {}
        assign(function := fem.Function(self._model.domain.node_space), mode)
        return {"mode": self._at_nodes(function)}

    def _contact_field(self) -> dict[str, Floats]:
        if not (contacts := self._model.loading.contacts):
            return {}
        function = fem.Function(self._model.domain.node_space)
        assign(function, np.sum([each.pressure() for each in contacts], axis=0))
        return {"contact_pressure": self._at_nodes(function).clip(0)}

    def _plastic_fields(self, state: State) -> dict[str, Floats]:
        count, means = self._model.domain.cell_count, self._measures.cell_means
        tensor: Floats = np.zeros((count, 9))
        norm = accumulated = tensor[:, 0]
        if law := self._model.energy.plasticity:
            tensor = self._tensors(law.criterion.basis, law.criterion.strains(state), state)
            norm, accumulated = means(law.criterion.norms(state)), means(state["accumulated"])
            tensor[:, ::4] += means(law.criterion.swelling(state)) / 3
        return {
            **self._shear_fields(accumulated),
            "plastic_strain": tensor,
            "plastic_strain_norm": norm,
            "accumulated_plastic_strain": accumulated,
        }

    def _declared_fields(self, state: State) -> dict[str, Floats]:
        """Those of a law that is listed several times are summed."""
        internal, fields = self._model.energy.internal, dict[str, Floats]()
        for name in (name for name, each in internal.declared.items() if each.is_shown):
            if basis := internal.bases.get(name):
                values = self._tensors(basis, state[name], state)
            else:
                values = self._measures.cell_means(state[name])
            field = name.partition(".")[0]
            fields[field] = fields.get(field, 0) + values
        return fields

    def _tensors(self, basis: Basis, components: Floats, state: State) -> Floats:
        kinematics, means = self._model.energy.kinematics, self._measures.cell_means
        if not isinstance(
            kinematics, LargeStrain
        ):  # The means come first, as they take less memory.
            return basis.rows(means(components))
        return means(kinematics.turned(basis.rows(components), state))

    def _shear_fields(self, accumulated: Floats) -> dict[str, Floats]:
        """For faults and friction. In simple shear, both are engineering shears."""
        if self._model.energy.is_minimised and not self._model.materials.has_faults:
            return {}
        return {
            "accumulated_shear": 3**0.5 * accumulated,
            "shear_rate": self._measures.shear_rate(),
        }
