"""The internal variables of all the laws of a body, by their names in the state."""

from ufl.core.expr import Expr

from dissipfem.laws.variable import Variable
from dissipfem.model.mechanisms import PlacedMechanism
from dissipfem.model.parts import Plasticity
from dissipfem.model.state import BODY
from dissipfem.runtime.errors import InputError, Mistake


def declared_variables(
    plasticity: Plasticity | None, mechanisms: list[PlacedMechanism], others: dict[str, Variable]
) -> tuple[dict[str, Variable], dict[str, Expr]]:
    """And for each of a law, 1 in a region that has it."""
    declared = dict(plasticity.criterion.variables) if plasticity else {}
    presence = dict.fromkeys(declared, plasticity and plasticity.present)
    declared |= others
    for mechanism in mechanisms:
        for variable, name in mechanism.names.items():
            if name in declared or name in BODY:
                problem = f"has the variable {name}, as another law has"
                raise InputError(Mistake(problem, ("material", mechanism.law.name)))
            declared[name], presence[name] = variable, mechanism.present
    return declared, presence
