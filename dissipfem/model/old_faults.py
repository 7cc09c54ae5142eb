"""Slip on the plane of an old fault, which the mesh need not follow.

A band of cohesionless rock is no plane of weakness: it starts to flow only at the strength of sand,
and a staircase of cells cannot shear along its slope. So the cells that the fault crosses are sound
rock that may slip and open on it. With φ linear, 1 at their corners on one side and 0 on the other,
a jump s is the strain sym(s ⊗ ∇φ), which two rigid blocks meet exactly. The traction σ∇φ does work
on it, and integrates to the force across the fault. So a sliding fault has Coulomb's strength.
"""

from typing import NamedTuple

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import reference_gradient
from dissipfem.laws.friction import Frictional, Sliding
from dissipfem.mesh.initial_cracks import Planes
from dissipfem.model.model import Model
from dissipfem.model.terms import FLOW
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

# In lengths ℓ: how far from an old fault v is noticeably below 1.
TAIL = 6


class Slip(NamedTuple):
    flow: Expr
    """The components of its deviator."""
    swelling: Expr
    """Its trace, which changes sign from cell to cell along a staircase."""


class OldFaults:
    """Its vectors have three components, and are 0 outside the faults."""

    def __init__(self, model: Model, law: Frictional, planes: Planes, length: float) -> None:
        self._energy, self._law, domain = model.energy, law, model.domain
        normals, are_above, is_wall = planes
        normal = fem.Function(model.spaces.cell_space(domain.dimension))
        normal.x.array[:] = normals[:, : domain.dimension].ravel()
        corners = fem.functionspace(domain.mesh, basix.ufl.element("DG", domain.shape, 1))
        side = fem.Function(corners)
        side.x.array[corners.dofmap.list] = are_above
        padding = [0] * (3 - domain.dimension)
        self._normal = ufl.as_vector([*normal, *padding])
        self._slope = ufl.as_vector([*ufl.grad(side), *padding])
        is_near = model.cracks.planes(TAIL * length).is_wall
        self._is_near = model.spaces.cell_function(is_near[:, None].astype(float))
        self.wall_cells = np.flatnonzero(is_wall & ~are_above.any(axis=1))
        centre = (domain.lower + domain.upper)[: domain.dimension] / 2
        self._centre, self._size = (
            fem.Constant(domain.mesh, each) for each in (centre, domain.size)
        )
        places = model.spaces.places[self.wall_cells].reshape(-1, 3)[:, : domain.dimension]
        self._arms = np.column_stack([np.ones(len(places)), (places - centre) / domain.size])
        self._fitting = np.linalg.pinv(parallel.summed(domain.comm, self._arms.T @ self._arms))
        elasticity = model.energy.elastic.law
        oedometric = elasticity.bulk + 4 * elasticity.shear / 3
        self.swelling_stress = model.energy.imposed.swelling_pressure * elasticity.bulk / oedometric
        """The mean stress that a pore pressure adds where it is, in a body without bounds."""
        self._wall_stress = fem.Constant(domain.mesh, np.zeros(1 + domain.dimension))

    def soundness(self, of_phase_field: Expr) -> Expr:
        """v is low beside an old fault too. But there the rock is only as weak as its own flow
        would make it, if that were uniform."""
        assert self._energy.fracture is not None
        breakdown = Sliding(*self._energy.internal.previous["sliding"]).breakdown
        own = 1 / (1 + breakdown / self._energy.fracture.law.surface_energy(1.0, 0.0)) ** 2
        return ufl.max_value(of_phase_field, self._is_near * own)

    def bending_force(self) -> ufl.Form:
        """It keeps crossed cells of degree 2 nearly linear. Where ∇φ lies along the fault, the slip
        squeezes a cell at no cost, and midside nodes would let its neighbours sink into it."""
        spaces, domain = self._energy.spaces, self._energy.spaces.domain
        moves, test = self._energy.displacement, ufl.TestFunction(spaces.displacement_space)
        bends = [
            reference_gradient(reference_gradient(each, domain), domain) for each in (moves, test)
        ]
        product = sum(
            bends[0][index] * bends[1][index]
            for index in np.ndindex(bends[0].ufl_shape)
            if domain.is_simplex or index[1] == index[2]
        )
        area = abs(ufl.JacobianDeterminant(domain.mesh)) ** (2 / domain.dimension)
        stiffness = self._energy.elastic.law.shear * ufl.dot(self._normal, self._normal)
        return stiffness * product / area * spaces.rule.dx

    def follow_pressure(self, mean_stress: Floats) -> None:
        """Fit a linear function to what `swelling_stress` leaves of it, in the `wall_cells`."""
        moments = parallel.summed(self._energy.spaces.domain.comm, mean_stress @ self._arms)
        self._wall_stress.value[:] = self._fitting @ moments

    def slip(self, deviator: Expr, modulus: Expr, pressure: Expr) -> Slip:
        """The return from the trial `deviator`, at the given shear modulus and pressure."""
        assert self._energy.plasticity is not None
        law, normal, slope = self._law, self._normal, self._slope
        area, squared = ufl.dot(slope, normal), ufl.dot(slope, slope)
        aslant, squared = slope - area * normal, ufl.conditional(ufl.gt(squared, 0), squared, 1.0)

        def relieving(force: Expr, along: Expr) -> Expr:
            """The jump that takes `force` off the traction: on the plane, or free to open."""
            lean = ufl.dot(along, force) / (3 * squared + ufl.dot(along, along))
            return (force - lean * along) / (modulus * squared)

        # The trial state is that of the fault shut.
        gap = ufl.max_value(ufl.dot(self._previous_jump() / squared, normal), 0)
        traction = (law.basis.tensor(deviator) - pressure * ufl.Identity(3)) * slope
        traction += modulus * gap * (squared * normal + area / 3 * slope)
        traction -= self._ambient_stress() * aslant
        push = -ufl.dot(traction, normal)
        shear = traction + push * normal

        whole = relieving(shear, aslant)
        strength, friction = law.plane_strength(push, area), law.plane_strength(1.0, 0.0)
        rise = friction * modulus / 3 * area * ufl.dot(aslant, whole)
        size = ufl.sqrt(ufl.dot(shear, shear) + 1e-200)
        share = ufl.conditional(ufl.gt(size, strength), (size - strength) / (size + rise), 0.0)
        opens = ufl.And(ufl.lt(strength + rise, 0), ufl.gt(friction, 0))
        tension = ufl.conditional(opens, -(strength + rise) / friction, 0.0)
        jump = ufl.conditional(opens, 1.0, share) * whole + tension * relieving(normal, slope)
        jump = self._energy.plasticity.present * (jump - gap * normal)
        return Slip(law.basis.components(ufl.outer(jump, slope)), ufl.dot(jump, slope))

    def _previous_jump(self) -> Expr:
        """Times |∇φ|², from the plastic strain sym(s ⊗ ∇φ)."""
        previous = self._energy.internal.previous
        swelling = Sliding(*previous["sliding"]).swelling
        return 2 * self._law.basis.tensor(previous[FLOW]) * self._slope - swelling / 3 * self._slope

    def _ambient_stress(self) -> Expr:
        """What the steps of the staircase must not disturb: the initial stress, and the pressure
        that loads have added. It must be smooth, or it would add to the force across the fault."""
        energy, domain = self._energy, self._energy.spaces.domain
        place = (ufl.SpatialCoordinate(domain.mesh) - self._centre) / self._size
        added = ufl.dot(self._wall_stress, ufl.as_vector([1, *place])) + self.swelling_stress
        if energy.kinematics.normals == 2:  # In plane strain, the mean in the plane.
            added *= 1 + energy.elastic.law.shear / (3 * energy.elastic.law.bulk)
        initial = energy.imposed.stress
        return added * ufl.Identity(3) + (ufl.zero(3, 3) if initial is None else initial)


def old_faults_of(model: Model, law: Frictional) -> OldFaults | None:
    if not (model.materials.has_faults and parallel.anywhere(model.comm, model.cracked)):
        return None
    length = model.materials.extremes("fracture.length")[1]
    planes = model.cracks.planes(reach=length)
    has_planes = parallel.anywhere(model.comm, planes.are_above)
    return OldFaults(model, law, planes, length) if has_planes else None
