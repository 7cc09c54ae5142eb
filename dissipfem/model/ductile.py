"""Ductile cracks on the mesh. Their term acts on v alone, and holds the flow as it is."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.config.schema.failure_strain import FailureStrain, failure_strain_at
from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.laws.ductile import (
    DAMAGE,
    KEPT_STRENGTH,
    RELEASED,
    SOUNDNESS,
    TEARING,
    TEARING_DAMAGE,
    WEAK,
    stress_state,
)
from dissipfem.laws.tensors import deviator
from dissipfem.model.damage import Damage
from dissipfem.model.materials import Materials
from dissipfem.model.parts import Plasticity
from dissipfem.model.plastic import plastic_terms
from dissipfem.model.state import State
from dissipfem.model.terms import FLOW, SURFACE, Arguments, Term
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

LEAST = 1e-6
# The D that stands for a torn cell: it takes v to 0 at its corners.
TORN = 1e5
# What a step may add to a cell's D beyond 1, and to its progress towards tearing.
MOST_SOFTENING, MOST_TEARING = 0.25, 2


def failure_strains(materials: Materials) -> dict[int, FailureStrain]:
    """By material."""
    fractures = {index: each.fracture for index, each in materials.used.items() if each.fracture}
    return {key: each.failure_strain for key, each in fractures.items() if each.failure_strain}


class Ductility:
    def __init__(
        self,
        spaces: Discretisation,
        materials: Materials,
        plasticity: Plasticity,
        phase_field: Damage,
        arguments: Arguments,
        stress: Expr,
    ) -> None:
        """`stress` is that of sound material at the points."""
        erosion, fracture, rule = phase_field.erosion, phase_field.fracture, spaces.rule
        assert fracture is not None
        assert erosion is not None
        self._spaces, self._stress, self._previous = spaces, stress, arguments.previous
        self._strains, self._erosion = failure_strains(materials), erosion
        self._regions = materials.regions.repeat(len(spaces.points))
        self._present = present = materials.follow(
            lambda make: make(materials.where(lambda m: m.fracture and m.fracture.failure_strain))
        )
        self._inverse_strain = spaces.point_function()
        self._has_torn = fem.Constant(spaces.domain.mesh, 0.0)
        self._growth = plasticity.criterion.accumulation * arguments.norms[FLOW]

        previous, soundness = arguments.previous, phase_field.soundness(arguments)
        gain, lost = self._growth * self._inverse_strain, previous[SOUNDNESS] - soundness
        damage, threshold = previous[DAMAGE] + gain, fracture.law.surface_energy(1.0, 0.0) / 2
        sound, broken = (
            sum(term.density for term in plastic_terms(plasticity, arguments, share, rule))
            for share in (1.0, KEPT_STRENGTH)
        )
        self._drive = present * (threshold * (damage + TORN * erosion.indicator) - sound + broken)
        # With this mean, a uniform state pays exactly for its surface energy in a step of any size.
        mean = 2 * previous[DAMAGE] * damage / ufl.max_value(previous[DAMAGE] + damage, LEAST)
        gained = phase_field.surface_energy(arguments) - previous[SURFACE]
        paid = ufl.conditional(ufl.gt(self._has_torn, 0), gained, lost * threshold * mean)
        tearing = ufl.min_value(gain, ufl.max_value(damage - 1, 0))
        self.updates = {
            DAMAGE: damage,
            TEARING: previous[TEARING] + ufl.conditional(ufl.lt(soundness, WEAK), tearing, 0),
            SOUNDNESS: soundness,
            RELEASED: previous[RELEASED] + present * (lost * (sound - broken) - paid),
        }

    def kept_strength(self, soundness: Expr) -> Expr:
        return soundness + self._present * KEPT_STRENGTH * (1 - soundness)

    def terms(self, soundness: Expr) -> list[Term]:
        """The first keeps the plastic work dissipated. The second makes D drive v in its place."""
        rule, lost = self._spaces.rule, self._previous[SOUNDNESS] - soundness
        return [
            Term("plastic", self.updates[RELEASED], rule),
            Term("ductile", -lost * self._drive, rule, "load"),
        ]

    def begin_step(self, start: State) -> None:
        self._erosion.begin_step(start)
        self._has_torn.value = 0

    def overshoot(self, start: State, state: State) -> float:
        """The most that a cell has gained in a step, over what one may add."""
        beyond = [self._cell_means(np.maximum(each[DAMAGE], 1)) for each in (state, start)]
        softening = (beyond[0] - beyond[1]) / MOST_SOFTENING
        tearing = (self._progress(state) - self._progress(start)) / MOST_TEARING
        return parallel.largest(self._spaces.domain.comm, np.maximum(softening, tearing))

    def is_tearing(self, state: State) -> bool:
        return parallel.anywhere(self._spaces.domain.comm, self._progress(state) >= 1)

    def tear(self, state: State) -> None:
        self._erosion.add(self._progress(state) >= 1)
        self._has_torn.value = 1

    def _progress(self, state: State) -> Floats:
        """At 1 a cell tears."""
        return self._cell_means(state[TEARING]) / TEARING_DAMAGE

    def _cell_means(self, values: Floats) -> Floats:
        """Or 0 in a cell that is out of the body."""
        is_left = ~self._erosion.cells
        return np.asarray(is_left * values.reshape(len(is_left), -1).mean(axis=1))

    def follow_stress(self) -> None:
        """Where a formula gives no strain, metal fails at once in tension, and else never."""
        values, inverse = self._invariants(), self._inverse_strain.x.array
        inverse[:] = 0
        flows = (values[:, 3] > 0) & (values[:, 1] > 0)
        for index, given in self._strains.items():
            points = np.flatnonzero(flows & (self._regions == index))
            state = stress_state(*values[points, :3].T)
            strains = failure_strain_at(given, state)
            limits = np.where(state["triaxiality"] > 0, LEAST, np.inf)
            inverse[points] = 1 / np.where(strains > 0, np.maximum(strains, LEAST), limits)

    @cached_property
    def _invariants(self) -> PointValues:
        shear = deviator(self._stress)
        entries = [
            ufl.tr(self._stress) / 3,
            ufl.inner(shear, shear) / 2,
            ufl.det(shear),
            self._growth,
        ]
        return PointValues(ufl.as_vector(entries), self._spaces.points, self._spaces.domain)
