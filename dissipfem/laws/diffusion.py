"""What a crack or a fault does to the flow of heat and of pore fluid."""

import ufl
from ufl.core.expr import Expr

OPEN = 0.1
"""Below this v a crack is open. A higher one would insulate a band of width ℓ along itself too."""


def conducting_share(phase_field: Expr) -> Expr:
    return ufl.min_value(phase_field / OPEN, 1) ** 4


def mobility(sound: Expr, broken: Expr, phase_field: Expr) -> Expr:
    """Its logarithm is linear in v, so that a seal is as wide as a conduit."""
    return sound**phase_field * broken ** (1 - phase_field)


def biot_coefficient(sound: Expr, stiffness: Expr) -> Expr:
    """1 − K/Ks, where the skeleton keeps this share of its K and the grains keep their Ks."""
    return 1 - stiffness * (1 - sound)
