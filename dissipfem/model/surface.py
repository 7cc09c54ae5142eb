"""The terms that resist a crack."""

from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.model.mechanisms import MechanismPoint
from dissipfem.model.parts import Fracture
from dissipfem.model.terms import SURFACE, Arguments, Term


def surface_energy(fracture: Fracture, arguments: Arguments, rule: Rule) -> Expr:
    law, squared_slope = fracture.law, fracture.squared_slope(arguments.slope)
    return fracture.present * law.surface_energy(arguments.mean(law.wear, rule), squared_slope)


def surface_terms(
    fracture: Fracture, arguments: Arguments, points: list[MechanismPoint], rule: Rule
) -> list[Term]:
    """A mechanism that lowers the toughness has a negative term: what the crack has saved."""
    surface, share = surface_energy(fracture, arguments, rule), 1
    terms = [Term("surface", surface, rule, resists=True)]
    for point in points:
        if (factor := point.toughness_factor()) is not None:
            saved = share * (factor - 1) * (surface - arguments.previous[SURFACE])
            terms.append(Term(point.mechanism.law.name, saved, rule, "dissipation", True))
            share *= factor
    return terms
