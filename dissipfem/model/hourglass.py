"""What keeps B-bar's cells from folding like an hourglass at large strain.

B-bar lets a point stretch without getting thinner. The force that it carries then falls, so flat
cells in tension would be unstable. A bulk modulus of about the flow stress cancels that. It acts on
the dilatation that the reduced rule misses, and is far too small to lock.
"""

from collections.abc import Callable

import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.kinematics.large_strain import LargeStrain
from dissipfem.model.terms import Arguments, Term

# The modulus over G |dev εe|. Above 2 √(2/3), it exceeds every principal stress of the deviator.
FACTOR = 2.5
# Of G. A broken cell has an elastic strain of any size.
MOST_MODULUS = 0.2


class Hourglass:
    def __init__(
        self, kinematics: LargeStrain, rule: Rule, reduced: tuple[Rule, Expr], dilatation: Expr
    ) -> None:
        self._rule, self._reduced = rule, reduced
        self._share = ufl.min_value(FACTOR * kinematics.distortion, MOST_MODULUS)
        self._before = ufl.replace(
            dilatation, {kinematics.displacement: kinematics.previous_displacement}
        )

    def terms(
        self, arguments: Arguments, shear: Expr, stiffness: Callable[[Rule], Expr]
    ) -> list[Term]:
        """The modulus changes from step to step, so the history sums the work of each."""
        reduced, weight = self._reduced
        parts = (
            (self._rule, ufl.tr(arguments.strain) ** 2 - ufl.tr(arguments.previous_strain) ** 2),
            (reduced, weight * (self._before**2 - arguments.dilatation**2)),
        )
        half = self._share * shear / 2
        return [
            Term("hourglass_stored", stiffness(rule) * half * rise, rule, "dissipation")
            for rule, rise in parts
        ]
