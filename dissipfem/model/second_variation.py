"""The second variation of the energy in v, and across u and v, with the flow eliminated."""

from collections.abc import Callable
from dataclasses import replace

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.laws.tensors import magnitude
from dissipfem.model.derivatives import FlowProblem, flow_problem, plastic_softening, stiffness
from dissipfem.model.energy import Energy
from dissipfem.model.terms import Arguments

# Without hardening, flow would leave no stiffness. So it takes away only this share of what it can.
FLOW_SHARE = 1 - 1e-8
# A law may have an infinite curvature at v = 0 or 1, or none anywhere.
EDGE, LEAST_CURVATURE = 1e-12, 1e-8


class SecondVariation:
    """Its forms hold at the current u, v and p."""

    def __init__(self, energy: Energy) -> None:
        assert energy.fracture is not None
        self._energy, self._is_quadratic = energy, energy.fracture.law.is_quadratic
        nodes = energy.phase_field.function_space
        # It stays 0. A derivative in v itself would vanish where the samples of v are clamped.
        self._change = change = fem.Function(nodes)
        test, trial = ufl.TestFunction(nodes), ufl.TrialFunction(nodes)
        motion = ufl.TestFunction(energy.spaces.displacement_space)
        varied = replace(
            energy.arguments, mean=self._mean, slope=ufl.grad(energy.phase_field + change)
        )
        convex = replace(varied, mean=self._convex_mean)
        whole = self._integral(varied)
        self.gradient = ufl.derivative(whole, change, test)
        self.in_displacement = stiffness(energy)
        self.in_phase_field = ufl.derivative(self.gradient, change, trial)
        self.across = ufl.derivative(
            ufl.derivative(whole, energy.displacement, motion), change, trial
        )
        self.norm = ufl.derivative(
            ufl.derivative(self._integral(convex), change, test), change, trial
        )
        """That in v with u and p held, if every curvature of the law were positive."""
        if energy.plasticity:
            share, problem = fem.Constant(nodes.mesh, FLOW_SHARE), flow_problem(energy, varied)
            self.in_displacement -= share * plastic_softening(energy, flow_problem(energy))
            self.in_phase_field -= share * self._relief(problem, change, test, trial)
            self.across -= share * self._relief(problem, energy.displacement, motion, trial)

    def _integral(self, arguments: Arguments) -> ufl.Form:
        return sum(term.density * term.rule.dx for term in self._energy.terms(arguments))

    def _samples(self, rule: Rule) -> list[tuple[Expr, Expr]]:
        """Of v, and of its change."""
        values = rule.spread(self._energy.phase_field)
        inside = [ufl.max_value(ufl.min_value(each, 1 - EDGE), EDGE) for each in values]
        return list(zip(inside, rule.spread(self._change), strict=True))

    def _mean(self, function: Callable[[Expr], Expr], rule: Rule) -> Expr:
        if self._is_quadratic:
            return rule.exact_mean(function, self._energy.phase_field + self._change)
        samples = self._samples(rule)
        return sum(function(value + change) for value, change in samples) / len(samples)

    def _convex_mean(self, function: Callable[[Expr], Expr], rule: Rule) -> Expr:
        def curvature(value: Expr) -> Expr:
            value = ufl.variable(value)
            return abs(ufl.diff(ufl.diff(function(value), value), value)) + LEAST_CURVATURE

        if self._is_quadratic:
            square = rule.exact_mean(lambda change: change**2, self._change)
            return curvature(self._energy.phase_field) / 2 * square
        samples = self._samples(rule)
        return sum(curvature(value) / 2 * change**2 for value, change in samples) / len(samples)

    def _relief(self, problem: FlowProblem, field: Expr, test: Expr, trial: Expr) -> ufl.Form:
        """As `plastic_softening`, between `field` and v. But v changes d and τ too, not only f."""
        flow, moduli = self._energy.flow, problem.stiffness
        flows = ufl.gt(magnitude(flow), 0)
        radius = ufl.conditional(flows, magnitude(flow), 1.0)
        normal, turning = flow / radius, problem.threshold / radius
        excess = problem.force - ufl.elem_mult(moduli, flow) - problem.threshold * normal
        first = ufl.derivative(excess, field, test)
        second = ufl.derivative(excess, self._change, trial)

        def weighed(left: Expr, right: Expr) -> Expr:
            return sum(left[i] * right[i] / (moduli[i] + turning) for i in range(len(flow)))

        spread = ufl.conditional(flows, weighed(ufl.elem_mult(moduli, normal), normal), 1.0)
        along = turning / spread * weighed(first, normal) * weighed(second, normal)
        relief = weighed(first, second) + along
        return ufl.conditional(flows, 1.0, 0.0) * relief * self._energy.spaces.rule.dx
