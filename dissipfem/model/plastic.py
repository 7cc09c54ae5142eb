"""The terms of plastic flow."""

from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.laws.friction import Sliding
from dissipfem.laws.hardening import isotropic_hardening_energy, kinematic_hardening_energy
from dissipfem.laws.viscosity import viscous_energy
from dissipfem.model.parts import Plasticity
from dissipfem.model.terms import FLOW, Arguments, Term


def plastic_terms(law: Plasticity, arguments: Arguments, soundness: Expr, rule: Rule) -> list[Term]:
    """`soundness` multiplies all that a crack or a fault takes away."""
    criterion, flow = law.criterion, arguments.increments[FLOW]
    accumulated = criterion.accumulated(arguments.previous, arguments.norms[FLOW])
    if criterion.has_energy:
        kept = law.residual_yield_stress * accumulated
        lost = law.yield_stress * accumulated - kept
    else:
        *_, lost, kept = Sliding(*arguments.current("sliding"))
    if law.curves:
        rise = arguments.yield_stress.energy(accumulated) - law.curve_start * accumulated
        lost += law.curve_scale * rise
    kinematic = kinematic_hardening_energy(
        criterion.strain(arguments.previous, flow), law.kinematic_hardening
    )
    isotropic = isotropic_hardening_energy(accumulated, law.isotropic_hardening)
    viscous = viscous_energy(criterion.increment(flow), law.viscosity, arguments.inverse_step)
    return [
        Term("plastic", kept + soundness * lost, rule),
        Term("kinematic", soundness * kinematic, rule),
        Term("isotropic", soundness * isotropic, rule),
        Term("viscoplastic", viscous, rule, "dissipation"),
    ]
