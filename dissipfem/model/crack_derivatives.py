"""What the solvers for v need, differentiated from the energy."""

from dataclasses import replace

import ufl
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.model.energy import Energy
from dissipfem.model.terms import Term


def surface_forms(energy: Energy) -> tuple[ufl.Form, ufl.Form]:
    """The first two derivatives of the surface energy."""
    return _derivatives(energy, _resistance(energy.terms(energy.arguments)) * energy.spaces.rule.dx)


def driving_forms(energy: Energy) -> dict[Rule, ufl.Form]:
    """For each point of each rule: its weight times ∂/∂(v²) of the other terms, linear in v²."""
    uniform = ufl.variable(ufl.Constant(energy.spaces.domain.mesh))
    drives: dict[Rule, Expr] = {}
    for term in _terms_at(energy, uniform):
        drive = expand_derivatives(ufl.diff(ufl.diff(term.density, uniform), uniform)) / 2
        if not (term.resists or isinstance(drive, ufl.classes.Zero)):
            drives[term.rule] = drives.get(term.rule, 0) + drive
    return {
        rule: drive * ufl.TestFunction(rule.point_space()) * rule.dx
        for rule, drive in drives.items()
    }


def fluid_form(energy: Energy) -> ufl.Form | None:
    """The derivative of the fluid's term, which is linear in v."""
    has_fluid = energy.imposed.crack_pressure is not None
    return _derivatives(energy, energy.form("fluid"))[0] if has_fluid else None


def slope_hessian(energy: Energy) -> ufl.Form:
    """Of the part of the surface energy that ∇v has."""
    terms = energy.terms(replace(energy.arguments, mean=lambda *_: ufl.as_ufl(0.0)))
    return _derivatives(energy, _resistance(terms) * energy.spaces.rule.dx)[1]


def broken_energy(energy: Energy) -> ufl.Form:
    """The surface energy of each node's share of the body, if all of it were broken."""
    density = _resistance(_terms_at(energy, 0.0))
    if energy.damage.toughness_changes:
        density -= _resistance(_terms_at(energy, 1.0))
    return density * ufl.TestFunction(energy.phase_field.function_space) * energy.spaces.rule.dx


def onset_form(energy: Energy, levels: list[Expr]) -> ufl.Form:
    """For each cell, with v at each of these variables: what drives v down, then what resists."""
    test = ufl.TestFunction(energy.spaces.cell_space(2 * len(levels)))
    return sum(
        ufl.diff(term.density, level)
        * (-test[len(levels) + index] if term.resists else test[index])
        * term.rule.dx
        for index, level in enumerate(levels)
        for term in _terms_at(energy, level)
    )


def sampled_forms(energy: Energy) -> dict[Rule, ufl.Form]:
    """For each sample of v in each rule: its weight times the energy, and two derivatives of that.

    ∇v is left out, and so are the terms that do not depend on v.
    """
    probe = ufl.variable(ufl.Constant(energy.spaces.domain.mesh))
    terms = _terms_at(energy, probe)
    varying = [index for index, term in enumerate(terms) if _depends_on(term.density, probe)]
    forms = {}
    for rule in dict.fromkeys(terms[index].rule for index in varying):
        entries, samples = [], rule.samples(energy.phase_field)
        for sample in map(ufl.variable, samples):
            there = _terms_at(energy, sample)
            density = sum(there[index].density for index in varying if terms[index].rule == rule)
            slope = ufl.diff(density, sample)
            entries += [density, slope, ufl.diff(slope, sample)]
        test = ufl.TestFunction(rule.point_space(len(entries)))
        forms[rule] = ufl.dot(ufl.as_vector(entries), test) / len(samples) * rule.dx
    return forms


def _resistance(terms: list[Term]) -> Expr:
    return sum(term.density for term in terms if term.resists)


def _depends_on(density: Expr, variable: Expr) -> bool:
    return not isinstance(expand_derivatives(ufl.diff(density, variable)), ufl.classes.Zero)


def _terms_at(energy: Energy, value: Expr) -> list[Term]:
    """With this value for v, all over each cell."""
    uniform = replace(
        energy.arguments, mean=lambda function, _: function(value), slope=0 * energy.arguments.slope
    )
    return energy.terms(uniform)


def _derivatives(energy: Energy, form: ufl.Form) -> tuple[ufl.Form, ufl.Form]:
    field, space = energy.phase_field, energy.phase_field.function_space
    gradient = ufl.derivative(form, field, ufl.TestFunction(space))
    return gradient, ufl.derivative(gradient, field, ufl.TrialFunction(space))
