"""The phase field: v = 1 is sound and v = 0 is broken."""

from ufl import grad, inner
from ufl.core.expr import Expr

from dissipfem.model.discretisation import Rule
from dissipfem.model.materials import Materials


class Fracture:
    """Both energies are quadratic in v, which its solvers rely on."""

    def __init__(self, materials: Materials) -> None:
        law = materials.sections("fracture")[0]
        self.model: str = law.model
        self.split: str = law.split
        self.present = materials.has("fracture")
        self.toughness = materials.value("fracture", "toughness")
        self.length = materials.value("fracture", "regularisation_length", absent=1.0)
        self.residual_stiffness = materials.value("fracture", "residual_stiffness")

    def soundness(self, phase_field: Expr, rule: Rule) -> Expr:
        """v², or 1 in a region without fracture."""
        return self.present * rule.square(phase_field) + (1 - self.present)

    def surface_energy(self, phase_field: Expr, rule: Rule) -> Expr:
        """AT2: (Gc/2)((1 − v)²/ℓ + ℓ|∇v|²). AT1: (3Gc/8)((1 − v)/ℓ + ℓ|∇v|²)."""
        if self.model == "AT1":
            factor, damage = 3 / 8, 1 - phase_field
        else:
            factor, damage = 1 / 2, rule.square(1 - phase_field)
        slope = grad(phase_field)
        return factor * self.toughness * (damage / self.length + self.length * inner(slope, slope))
