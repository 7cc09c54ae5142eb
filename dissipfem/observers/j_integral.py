"""The J integral, as the domain integral of Eshelby's tensor."""

import logging
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from dissipfem.config.schema.probes import Disc
from dissipfem.discretisation.compiler import Integral
from dissipfem.laws.tensors import block, diagonal
from dissipfem.loads.followers import SmoothFollower
from dissipfem.loads.forces import Force
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.j_validity import loads_a_face, path_dependences
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Mask
from dissipfem.runtime.errors import InputError, Mistake

log = logging.getLogger(__name__)

CORE = 0.75
"""The share of the radius within which q = 1."""


class JIntegral:
    """J = ∫ σ : (∇u ∇θ) − W div θ, where θ = q · direction, and q falls from 1 to 0 at the rim.

    A traction t on the crack's faces adds −∫ t·(∇u θ) over them.
    """

    def __init__(self, model: Model, name: str, disc: Disc) -> None:
        self._model, domain = model, model.domain
        self.columns = [f"j_{name}"]
        if mistakes := list(_wrong_sizes(disc, domain.dimension)):
            raise InputError(*mistakes)
        distances = np.linalg.norm(domain.points[:, :2] - disc.centre[:2], axis=1)
        weights = np.clip((1 - distances / disc.radius) / (1 - CORE), 0, 1)
        if not parallel.anywhere(model.comm, weights == 1):
            raise InputError(Mistake("has no node of the mesh near its centre", ("j_integral",)))
        if not parallel.anywhere(model.comm, weights < 1):
            message = "is so large that the rim of the disc is outside the body"
            raise InputError(Mistake(message, ("j_integral", "radius")))
        direction = np.array([*disc.direction[:2], 0]) / np.linalg.norm(disc.direction)
        self._weight = fem.Function(domain.node_space)
        self._weight.x.array[:] = weights
        self._direction = fem.Constant(domain.mesh, direction[: domain.dimension])
        loading = model.loading
        self._on_faces: list[Force | SmoothFollower] = (
            [loading.fluid.on_faces] if loading.fluid else []
        )
        keys = [c.key for c in loading.conditions if loads_a_face(model, c, weights, direction)]
        self._on_faces += [force for key, force in loading.forces.items() if key in keys]
        self._on_faces += [
            each
            for key, each in loading.followers
            if key in keys and isinstance(each, SmoothFollower)
        ]
        self._front = _front(model, disc, weights == 1)
        if found := list(dict.fromkeys(path_dependences(model, weights, direction))):
            log.warning(
                f"j_{name} depends on the radius, and need not be the energy release rate, as "
                f"{', and '.join(found)}."
            )

    def __call__(self, state: State) -> dict[str, float]:
        """The model's functions must be at `state`."""
        if self._on_faces:
            self._model.loading.at(*self._model.loads.instant)
        return {self.columns[0]: sum(each() for each in self._integrals) / self._front}

    @cached_property
    def _integrals(self) -> list[Integral]:
        """DOLFINx takes only one set of facets in a form."""
        energy, mesh = self._model.energy, self._model.domain.mesh
        shift, displacement = self._weight * self._direction, energy.displacement
        distortion = block(ufl.grad(displacement) * ufl.grad(shift), 3)
        swelling = ufl.div(shift)
        if energy.spaces.is_axisymmetric:
            radius = ufl.SpatialCoordinate(mesh)[0]
            distortion += diagonal([0, 0, displacement[0] * shift[0] / radius**2])
            swelling += shift[0] / radius
        form = 0
        for term, stress in energy.stresses(energy.arguments):
            # The surface energy is what J pays for, and no part of W.
            work = 0 if term.name == "surface" or term.kind == "dissipation" else term.density
            form += (ufl.inner(ufl.sym(stress), distortion) - work * swelling) * term.rule.dx
        moved = ufl.grad(displacement) * shift
        forms = [form, *(-ufl.dot(each.density, moved) * each.measure for each in self._on_faces)]
        return [Integral(each, self._model.domain) for each in forms]


def _front(model: Model, disc: Disc, core: Mask) -> float:
    """The length of the crack's front."""
    if model.spaces.is_axisymmetric:
        if disc.centre[0] <= disc.radius:
            message = "reaches the axis. Centre the disc on the tip, with a smaller radius"
            raise InputError(Mistake(message, ("j_integral",)))
        return 2 * np.pi * disc.centre[0]
    if model.domain.dimension == 2:
        return float(model.spaces.weight)
    depths = model.domain.points[core, 2]
    return parallel.largest(model.comm, depths) - parallel.smallest(model.comm, depths)


def _wrong_sizes(disc: Disc, dimension: int) -> Iterator[Mistake]:
    if dimension == 1:
        yield Mistake("needs a 2D or 3D mesh", ("j_integral",))
        return
    for key in ("centre", "direction"):
        if (size := len(getattr(disc, key))) not in (2, dimension):
            message = f"needs {dimension} values on a {dimension}D mesh, not {size}"
            yield Mistake(message, ("j_integral", key))
