"""Creep, in series with the elastic and the plastic strain."""

from typing import Any

from ufl.core.expr import Expr

from dissipfem.laws.law import Parameter
from dissipfem.laws.mechanism import Mechanism, Point
from dissipfem.laws.variable import DEVIATOR, Variable


class Creep(Mechanism):
    """Deviatoric creep at the equivalent rate A σⁿ, with von Mises's σ. A list is in series."""

    name = "creep"
    may_repeat = True
    alternatives = (("viscosity",), ("prefactor", "exponent"))

    viscosity = Parameter("Maxwell's η: the strain rate is the stress deviator over 2η.", above=0)
    prefactor = Parameter("Norton's A, as a uniaxial test gives it.", above=0)
    exponent = Parameter("Norton's n.", at_least=1)

    creep_strain = Variable(DEVIATOR, in_series=True)

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "viscosity" in given:
            return {"prefactor": 1 / (3 * given["viscosity"]), "exponent": 1.0}
        return given

    def dissipation(self, point: Point) -> Expr:
        n, rate = self.exponent, (2 / 3) ** 0.5 * point.rate_norm(self.creep_strain)
        return n / (n + 1) * self.prefactor ** (-1 / n) * rate ** (1 + 1 / n)
