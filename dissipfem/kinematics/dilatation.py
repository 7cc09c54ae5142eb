"""The mean dilatation, for the B-bar treatment of tensor-product cells."""

from collections.abc import Callable

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation, Rule, reference_gradient
from dissipfem.mesh.domain import Domain


def mean_dilatation(
    spaces: Discretisation, gradient: Callable[[Expr], Expr], displacement: Expr
) -> tuple[Rule, Expr, Expr]:
    """A rule, the dilatation at its points, and a factor on their weights.

    One Gauss point less in each direction projects div u on polynomials of one degree less. That
    is exact but on trilinear hexahedra and on rings, whose mean is the rate of their volume.
    """
    rule, pairs, weight = _volume_matrices(spaces, gradient, displacement)
    rate = sum(ufl.inner(ufl.cofac(place), move) for place, move in pairs)
    return rule, rate / sum(ufl.det(place) for place, _ in pairs), weight


def mean_volume_change(
    spaces: Discretisation, gradient: Callable[[Expr], Expr], displacement: Expr
) -> tuple[Rule, Expr, Expr]:
    """The same for J − 1. It is summed from its powers, so that a small one keeps its digits."""
    rule, pairs, weight = _volume_matrices(spaces, gradient, displacement)
    change = sum(
        ufl.inner(ufl.cofac(place), move) + ufl.inner(place, ufl.cofac(move)) + ufl.det(move)
        for place, move in pairs
    )
    return rule, change / sum(ufl.det(place) for place, _ in pairs), weight


def _volume_matrices(
    spaces: Discretisation, gradient: Callable[[Expr], Expr], displacement: Expr
) -> tuple[Rule, list[tuple[Expr, Expr]], Expr]:
    """Matrices whose determinants sum to the volume, each with what the displacement adds to it."""
    domain = spaces.domain
    rule = Rule(domain, 2 * spaces.degree - 1, spaces.weight)
    if spaces.degree > 1 or not (domain.dimension == 3 or spaces.is_axisymmetric):
        return rule, [(ufl.as_matrix(np.eye(3).tolist()), gradient(displacement))], ufl.as_ufl(1.0)
    jacobian, slopes = ufl.Jacobian(domain.mesh), reference_gradient(displacement, domain)
    if spaces.is_axisymmetric:
        radius = ufl.SpatialCoordinate(domain.mesh)[0]
        places = _ring_matrices(radius, jacobian, domain)
        moves = _ring_matrices(displacement[0], slopes, domain)
    else:
        radius = 1
        places, moves = _brick_matrices(jacobian, domain), _brick_matrices(slopes, domain)
    weight = sum(map(ufl.det, places)) / (radius * ufl.det(jacobian))
    return rule, list(zip(places, moves, strict=True)), weight


def _brick_matrices(gradient: Expr, domain: Domain) -> list[Expr]:
    """Matrices, linear in a trilinear map, whose determinants at the centre sum to its volume."""
    curvature = reference_gradient(gradient, domain) / 12**0.5
    return [gradient] + [
        ufl.as_matrix(
            [[gradient[i, j] if j == k else curvature[i, j, k] for j in range(3)] for i in range(3)]
        )
        for k in range(3)
    ]


def _ring_matrices(radius: Expr, gradient: Expr, domain: Domain) -> list[Expr]:
    """The same for ∫ r over a bilinear map: r and the Jacobian vary together along each side."""
    twist = reference_gradient(gradient, domain)[:, 0, 1]
    parts = [
        (radius, gradient[:, 0], gradient[:, 1]),
        (gradient[0, 0] / 12, gradient[:, 0], twist),
        (gradient[0, 1] / 12, twist, gradient[:, 1]),
    ]
    return [
        ufl.as_matrix([[first[0], second[0], 0], [first[1], second[1], 0], [0, 0, factor]])
        for factor, first, second in parts
    ]
