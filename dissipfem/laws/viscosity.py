"""The viscous terms."""

from ufl import inner
from ufl.core.expr import Expr


def viscous_energy(increment: Expr, viscosity: Expr, inverse_step: Expr) -> Expr:
    """β/(2h) |increment|², for the time step h. A step dissipates twice this.

    It is the visco-elastic term for the increment of Eu, and the visco-plastic one for that of p.
    """
    return 0.5 * viscosity * inverse_step * inner(increment, increment)
