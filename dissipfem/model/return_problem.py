"""What the closed return needs at each point, with the hardening curves of all regions."""

import numpy as np
import ufl
from dolfinx import fem

from dissipfem.model.curves import curves_of
from dissipfem.model.derivatives import curve_weight, flow_problem, without_curve
from dissipfem.model.model import Model
from dissipfem.runtime.arrays import Floats


class ReturnProblem:
    """`row` has f, d and τ. With curves, that τ is the one for a curve of 0, and these follow:

    τ's derivative in the curve's stress, p̄ at the start of the step, its growth with |q|, and the
    first and the end of the region's rows in `table`.
    """

    def __init__(self, model: Model) -> None:
        energy, materials, law = model.energy, model.materials, model.energy.plasticity
        assert law is not None
        self.passes = 1 if energy.is_quadratic_in_flow else 2
        """A split has two convex pieces. If the minimum of one lies in the other, that has it."""
        self.table: Floats = np.zeros((1, 4))
        """Of pieces, each with the fields of `YieldStress`. The first stands for no curve."""
        self.pieces: fem.Function | None = None
        """For the one that each point ends on."""
        self.row = flow_problem(energy, without_curve(energy) if law.curves else None).as_vector()
        if not law.curves:
            return
        self.pieces, bounds = law.curves.function, np.zeros((2, len(materials.regions), 1))
        bounds[1] = 1
        for index, curve in curves_of(materials).items():
            first, inside = len(self.table), materials.regions == index
            self.table = np.vstack([self.table, curve.pieces(curve.strains)])
            bounds[0, inside], bounds[1, inside] = first, len(self.table)
        self.row = ufl.as_vector(
            [
                *self.row,
                curve_weight(energy),
                law.criterion.accumulated(energy.internal.previous, 0),
                law.criterion.accumulation,
                *map(model.spaces.cell_function, bounds),
            ]
        )
