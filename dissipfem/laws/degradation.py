"""Another degradation in place of v²."""

from collections.abc import Callable

from ufl.core.expr import Expr

from dissipfem.laws.cracks import CrackModel

# With no slope at v = 1, sound material is an equilibrium under every load, and would never be
# left. So this share of v² is mixed in (Borden, Hughes, Landis, Anvari and Lee, 2016).
SEED = 1e-4
DIFFERENCE = 1e-5


def with_degradation(law: type[CrackModel], function: Callable[[Expr], Expr]) -> type[CrackModel]:
    seed = SEED if slope(function, 1.0) < 2 * SEED else 0

    def degradation(_: CrackModel, v: Expr) -> Expr:
        return (1 - seed) * function(v) + seed * v**2

    return type(law.__name__, (law,), {"degradation": degradation, "is_quadratic": False})


def slope(function: Callable[[Expr], Expr], v: float) -> float:
    """From below, to second order."""
    here, near, far = (float(function(v - steps * DIFFERENCE)) for steps in range(3))
    return (3 * here - 4 * near + far) / (2 * DIFFERENCE) or 1e-300
