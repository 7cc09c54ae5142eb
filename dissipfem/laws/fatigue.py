"""Fatigue, after Carrara, Ambati, Alessi and De Lorenzis (2020)."""

import ufl
from ufl.core.expr import Expr

from dissipfem.laws.law import Parameter
from dissipfem.laws.mechanism import Mechanism, Point
from dissipfem.laws.variable import Variable


class Fatigue(Mechanism):
    """Repeated loading lowers the toughness.

    ᾱ sums the rises of α = g(v) ψ⁺. The toughness is multiplied by min(1, (2αT/(ᾱ + αT))²).
    """

    name = "fatigue"
    section = "fracture"

    threshold = Parameter("αT: the summed energy, per volume, from which it falls.", above=0)

    fatigue = Variable(lower=0)
    """ᾱ."""
    driving_energy = Variable(lower=0, is_shown=False)
    """α."""

    def update(self, variable: Variable, point: Point) -> Expr:
        if variable is self.driving_energy:
            return point.driving_energy
        now, before = point.driving_energy, point.previous(self.driving_energy)
        if point.cycles is None:
            return point.previous(self.fatigue) + ufl.max_value(now - before, 0)
        return point.previous(self.fatigue) + point.cycles * (now + before) / 2

    def toughness_factor(self, point: Point) -> Expr:
        summed = point.previous(self.fatigue)
        if point.cycles is not None:  # The step's own cycles, at the energy of the last one.
            summed += point.cycles * point.previous(self.driving_energy)
        return ufl.min_value(1, (2 * self.threshold / (summed + self.threshold)) ** 2)
