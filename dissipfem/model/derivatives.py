"""What the solvers need, differentiated from the energy."""

from dataclasses import replace
from typing import NamedTuple

import ufl
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from dissipfem.laws.hardening import YieldStress
from dissipfem.laws.tensors import deviator, magnitude
from dissipfem.model.energy import Energy
from dissipfem.model.terms import FLOW, Arguments, Term


class FlowProblem(NamedTuple):
    """At a point, q = p − p₀ minimises −f·q + ½ Σ dᵢ qᵢ² + τ|q|."""

    force: Expr
    stiffness: Expr
    threshold: Expr

    def as_vector(self) -> Expr:
        return ufl.as_vector([*self.force, *self.stiffness, self.threshold])


def flow_problem(energy: Energy, arguments: Arguments | None = None) -> FlowProblem:
    """The energy is quadratic in q and |q|, at least in pieces: two derivatives give all of one."""
    if arguments is None:
        if "flow_problem" not in energy.derived:
            energy.derived["flow_problem"] = flow_problem(energy, energy.arguments)
        return energy.derived["flow_problem"]
    assert energy.plasticity is not None
    size = len(energy.flow)
    # Variables of zeros would be simplified away before they are differentiated.
    origin = ufl.Constant(energy.spaces.domain.mesh, shape=(size + 1,))
    point = ufl.variable(origin)
    flow = ufl.as_vector([point[index] for index in range(size)])
    terms = energy.terms(arguments.with_increment(FLOW, flow, point[size]))
    density = sum(term.density for term in terms if term.rule == energy.spaces.rule)
    slope = ufl.diff(density, point)
    curvature = ufl.diff(slope, point)
    # Where a split leaves p out, nothing would resist it.
    idle = 1 - energy.plasticity.present if energy.elastic.frames else 0
    values = ufl.as_vector(
        [energy.plasticity.present * (curvature[i, i] * point[i] - slope[i]) for i in range(size)]
        + [curvature[index, index] + curvature[size, size] + idle for index in range(size)]
        + [slope[size]]
    )
    piece = ufl.zero(size + 1) if energy.is_quadratic_in_flow else ufl.as_vector([*energy.flow, 0])
    values = ufl.replace(expand_derivatives(values), {origin: piece})
    return FlowProblem(
        ufl.as_vector([values[index] for index in range(size)]),
        ufl.as_vector([values[size + index] for index in range(size)]),
        values[2 * size],
    )


def without_curve(energy: Energy) -> Arguments:
    return replace(energy.arguments, yield_stress=YieldStress(0))


def curve_weight(energy: Energy) -> Expr:
    """∂τ/∂σy. τ is linear in σy, but a residual strength and hardening add to it."""
    stress = ufl.variable(ufl.Constant(energy.spaces.domain.mesh))
    threshold = flow_problem(energy, replace(energy.arguments, yield_stress=YieldStress(stress)))
    return expand_derivatives(ufl.diff(threshold.threshold, stress))


def dissipated_terms(energy: Energy) -> list[Term]:
    """What a step dissipates: for a term Φ = h D(rates), that is h rates·∂D/∂rates."""
    inverse_step = ufl.variable(energy.inverse_step)
    return [
        term._replace(density=term.density + inverse_step * ufl.diff(term.density, inverse_step))
        for term in energy.terms(replace(energy.arguments, inverse_step=inverse_step))
        if term.kind == "dissipation"
    ]


def internal_force(energy: Energy) -> ufl.Form:
    """∂E/∂u. Where p is optimal, it is also the gradient of the energy with p eliminated."""
    test = ufl.TestFunction(energy.spaces.displacement_space)
    return energy.kinematics.derivative(energy.form(), test)


def stiffness(energy: Energy) -> ufl.Form:
    """∂²E/∂u², with p held."""
    trial = ufl.TrialFunction(energy.spaces.displacement_space)
    form = energy.kinematics.derivative(internal_force(energy), trial)
    return form + energy.kinematics.geometric_stiffness(energy.stress(energy.arguments))


def plastic_softening(energy: Energy, problem: FlowProblem) -> ufl.Form:
    """What the stiffness loses when p follows u: f′ · (∂q/∂f) f′.

    Where the point flows, ∂q/∂f inverts diag(d) + (τ/r)(I − n ⊗ n), with r = |q| and n = q/r.
    By Sherman and Morrison it is diag(a) + (τ/r)(an ⊗ an)/Σ dᵢaᵢnᵢ², with aᵢ = r/(dᵢr + τ).
    """
    space, size = energy.spaces.displacement_space, len(energy.flow)
    test, trial = (
        energy.kinematics.derivative(problem.force, direction)
        for direction in (ufl.TestFunction(space), ufl.TrialFunction(space))
    )
    flowing = ufl.gt(magnitude(energy.flow), 0)
    radius = ufl.conditional(flowing, magnitude(energy.flow), 1.0)
    normal = energy.flow / radius
    compliance = ufl.as_vector(
        [radius / (problem.stiffness[index] * radius + problem.threshold) for index in range(size)]
    )
    along = ufl.elem_mult(compliance, normal)
    spread = ufl.conditional(flowing, ufl.dot(ufl.elem_mult(problem.stiffness, along), normal), 1.0)
    softening = ufl.dot(ufl.elem_mult(compliance, trial), test) + (
        problem.threshold / (radius * spread) * ufl.dot(along, trial) * ufl.dot(along, test)
    )
    return ufl.conditional(flowing, 1.0, 0.0) * softening * energy.spaces.rule.dx


def inner_load(energy: Energy) -> ufl.Form | None:
    """For each cell, about the force with which the imposed stresses push on its faces."""
    imposed, elasticity, stress = energy.imposed, energy.elastic.law, 0
    if imposed.has_strain:
        stress += elasticity.shear * magnitude(imposed.strain(elasticity))
    if imposed.crack_pressure is not None:
        stress += abs(imposed.crack_pressure) * (1 - energy.phase_field)
    if imposed.pore_pressure is not None:
        stress += abs(imposed.pore_pressure)
    if isinstance(stress, int):
        return None
    return _on_faces(energy, stress) * energy.spaces.rule.dx


def shear_load(energy: Energy) -> ufl.Form:
    """The same for the shear stress that the run has added."""
    return _on_faces(energy, added_shear(energy)) * energy.spaces.rule.dx


def added_shear(energy: Energy) -> Expr:
    """The norm of the deviator of the stress, without the initial one."""
    stress, initial = energy.stress(energy.arguments), energy.imposed.initial_stress
    return magnitude(deviator(stress if initial is None else stress - initial))


def _on_faces(energy: Energy, stress: Expr) -> Expr:
    domain = energy.spaces.domain
    size = abs(ufl.JacobianDeterminant(domain.mesh)) ** (1 / domain.dimension)
    return stress / size * ufl.TestFunction(energy.spaces.cell_space())
