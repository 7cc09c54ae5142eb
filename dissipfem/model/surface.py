"""The terms that resist a crack."""

from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.model.mechanisms import MechanismPoint
from dissipfem.model.parts import Fracture
from dissipfem.model.terms import CARRIED, SURFACE, Arguments, Term


def surface_energy(
    fracture: Fracture, arguments: Arguments, rule: Rule, is_now: bool = False
) -> Expr:
    law, squared_slope = fracture.law, fracture.squared_slope(arguments.slope, is_now)
    return fracture.present * law.surface_energy(arguments.mean(law.wear, rule), squared_slope)


def carried_energy(fracture: Fracture, arguments: Arguments, rule: Rule) -> Expr:
    """The current value of `CARRIED`."""
    before, now = (surface_energy(fracture, arguments, rule, is_now) for is_now in (False, True))
    return arguments.previous[CARRIED] + before - now


def surface_terms(
    fracture: Fracture, arguments: Arguments, points: list[MechanismPoint], rule: Rule
) -> list[Term]:
    """A mechanism that lowers the toughness has a negative term: what the crack has saved."""
    surface, share = surface_energy(fracture, arguments, rule), 1
    terms = [Term("surface", surface, rule, resists=True)]
    if CARRIED in arguments.previous:
        terms.append(Term("surface", arguments.previous[CARRIED], rule))
    for point in points:
        if (factor := point.toughness_factor()) is not None:
            saved = share * (factor - 1) * (surface - arguments.previous[SURFACE])
            terms.append(Term(point.mechanism.law.name, saved, rule, "dissipation", True))
            share *= factor
    return terms
