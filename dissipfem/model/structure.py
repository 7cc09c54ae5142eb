"""What the solvers' fast paths assume of the energy. It is tried on random values, not declared."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_coefficients, extract_constants, extract_type
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.classes import Condition
from ufl.core.expr import Expr
from ufl.corealg.map_dag import map_expr_dag
from ufl.domain import extract_unique_domain
from ufl.utils.stacks import StackDict

from dissipfem.laws.hardening import YieldStress
from dissipfem.laws.tensors import block
from dissipfem.model.energy import Energy
from dissipfem.model.terms import FLOW, Arguments
from dissipfem.runtime.arrays import Floats

ROUND_OFF = 1e-10
# Its trace is so large that no flow changes its sign, and so the piece of a split.
STRAIN = np.array([[9.0, 0.7, 0.4], [0.7, 7.0, -0.6], [0.4, -0.6, 8.0]])


def is_linear(energy: Energy) -> bool:
    """Whether the stress is linear in the strain, with v and the internal variables held."""
    scale = ufl.Constant(energy.spaces.domain.mesh)
    strain = scale * ufl.as_matrix(STRAIN.tolist())
    density = _density(energy, replace(_plain(energy), strain=strain))
    for split, _ in energy.elastic.splits:  # Their volumetric part may have a rule of its own.
        density += split.energy(block(strain, energy.kinematics.size), 0.7)
    return not energy.elastic.frames and _is_quadratic(_function(density, scale), np.array(1.0))


def has_radial_flow(energy: Energy) -> bool:
    """Whether the energy is −f·q + ½ Σ dᵢ qᵢ² + τ|q| in q = p − p₀, if all else is held."""
    size = len(energy.flow)
    unknown = ufl.Constant(energy.spaces.domain.mesh, shape=(size + 1,))
    flow = ufl.as_vector([unknown[index] for index in range(size)])
    arguments = _plain(energy).with_increment(FLOW, flow, unknown[size])
    density = _function(_density(energy, arguments), unknown)
    point = np.linspace(0.2, 0.3, size + 1)
    rest, whole = density(0 * point), density(point)
    apart = sum(density(part) - rest for part in np.diag(point))
    is_separable = abs(whole - rest - apart) <= ROUND_OFF * abs(whole)
    return is_separable and _is_quadratic(lambda each: density(each + point), point)


def _is_quadratic(function: Callable[[Floats], float], step: Floats) -> bool:
    values = [function(count * step) for count in (-1, 0, 1, 2)]
    return bool(abs(np.diff(values, 3)[0]) <= ROUND_OFF * np.abs(values).max())


def _plain(energy: Energy) -> Arguments:
    """With no derivative of a field."""
    arguments = energy.arguments
    return replace(
        arguments,
        strain=ufl.as_matrix(STRAIN.tolist()),
        dilatation=1.0,
        mean=lambda function, _: function(0.7),
        slope=0 * arguments.slope,
        previous_strain=ufl.zero(3, 3),
        yield_stress=YieldStress(1.0, 1.0),
    )


def _density(energy: Energy, arguments: Arguments) -> Expr:
    terms, rule = energy.terms(arguments), energy.spaces.rule
    # The solver for friction takes any split.
    terms = [each for each in terms if each.name != "elastic" or not energy.elastic.follows_flow]
    return sum(term.density for term in terms if term.rule == rule and not term.resists)


def _function(density: Expr, unknown: Expr) -> Callable[[Floats], float]:
    """Of `unknown`, with random values for all other coefficients."""
    density = apply_algebra_lowering(density)
    random = np.random.default_rng(0)
    given = (*extract_coefficients(density), *extract_constants(density))
    values = {
        each: random.uniform(0.5, 1, each.ufl_shape).tolist()
        for each in (*given, *extract_type(density, ufl.Jacobian))
    }
    return lambda at: _value(density, values | {unknown: at.tolist()})


def _value(expression: Expr, values: dict[Expr, Any]) -> float:
    """UFL would work a tensor out again for each use of an entry. So each gets a name."""
    mesh = extract_unique_domain(expression)

    def entries(node: Expr) -> Floats:
        indices = np.ndindex(node.ufl_shape)
        found = [node.evaluate((), values, index, StackDict()) for index in indices]
        return np.reshape(found, node.ufl_shape)

    def named(node: Expr, *operands: Expr) -> Expr:
        node = node._ufl_expr_reconstruct_(*operands) if operands else node
        if (
            not operands
            or isinstance(node, Condition)
            or not node.ufl_shape
            or node.ufl_free_indices
        ):
            return node
        name = ufl.Constant(mesh, node.ufl_shape)
        values[name] = functools.cache(lambda _: entries(node))
        return name

    return float(entries(map_expr_dag(named, expression)))
