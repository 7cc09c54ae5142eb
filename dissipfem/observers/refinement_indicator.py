"""Which cells a crack or a fault is in, or is about to be in."""

import numpy as np
import ufl
from dolfinx import fem, la

from dissipfem.config.schema.config import Config
from dissipfem.discretisation.compiler import LinearForm
from dissipfem.mesh.sizing import SLACK
from dissipfem.model.crack_derivatives import onset_form
from dissipfem.model.model import Model
from dissipfem.observers.subcell import Subcell
from dissipfem.runtime.arrays import Floats

CRACKING = 0.7
"""A v that diffuse damage does not reach: with AT2, a bar peaks at 0.75."""
STEEP = 0.1
"""A change of v across one cell that is part of a crack's flank."""


class RefinementIndicator:
    """By cell. At 1 and above, the cell must be fine."""

    def __init__(self, config: Config, model: Model, wanted_sizes: Floats) -> None:
        self._model, domain = model, model.domain
        self._can_break = np.isfinite(wanted_sizes)
        self._coarseness = np.maximum(domain.cell_sizes / wanted_sizes, 1)
        self._subcell = Subcell(config, model, self._coarseness / SLACK)
        levels = [fem.Constant(domain.mesh, level) for level in (1.0, CRACKING)]
        self._slopes = LinearForm(onset_form(model.energy, [*map(ufl.variable, levels)]), domain)
        self._nodal = la.vector(domain.node_space.dofmap.index_map)
        self._sharers = np.maximum(self._summed(self._can_break.astype(float)), 1)

    def measure(self) -> None:
        """At the model's functions."""
        domain = self._model.domain
        corners = self._model.energy.phase_field.x.array[domain.cell_nodes.T]
        self.least: Floats = corners.min(axis=0)
        """v."""
        self._rise = corners.max(axis=0) - self.least
        drive, resistance = self._slopes().reshape(domain.cell_count, 2, -1).transpose(1, 0, 2)
        ratios = np.divide(drive, resistance, out=np.zeros_like(drive), where=resistance > 0)
        self._drive = np.nan_to_num(ratios).max(axis=1)
        self._hidden = self._subcell(self._drive)
        self._around = (self._summed(self._drive) / self._sharers)[domain.cell_nodes.T].min(axis=0)

    def __call__(self, caution: float = 1.0) -> Floats:
        """`caution` multiplies what a coarse cell may hide, but not what is uniform.

        At a notch or in a shear band the driving energy grows as 1/h. So what a cell has above its
        surroundings is scaled to the cells that a crack would have.
        """
        excess = np.maximum(self._drive - self._around, 0)
        drive = self._drive + (caution * self._coarseness - 1) * excess
        damage = np.maximum((1 - self.least) / (1 - CRACKING), caution * self._rise / STEEP)
        return np.asarray(np.max([drive, damage, self._hidden], axis=0) * self._can_break)

    def _summed(self, by_cell: Floats) -> Floats:
        nodes, sums = self._model.domain.cell_nodes, self._nodal
        sums.array[:] = np.bincount(nodes.ravel(), by_cell.repeat(nodes.shape[1]), len(sums.array))
        sums.scatter_reverse(la.InsertMode.add)
        sums.scatter_forward()
        return np.array(sums.array)
