"""A mechanism: a section of `material`, with its parameters, variables and energies.

The config's keys, the reference page, the columns, the fields and the solver follow from it.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Protocol

from ufl.core.expr import Expr

from dissipfem.laws.law import Law
from dissipfem.laws.variable import Tensor, Variable

TAKEN = (
    "(visco)?(elastic|plastic)(ity)?|fracture|density|surface|hardening|kinematic|isotropic|fluid|"
    "pores|"
    "step|time|iterations|converged|total|work|balance|v_min|p_max|load|cells|stability|serial|cut|"
    "jumped|potential|load_factor|inverse_step|fall_of_v|crack_(volume|length|area)|"
    "status|regime|backtracks|folder|message|misfit|(force|displacement|opening|j|left)_.*"
)
"""The other keys of `material`, and the columns."""
DRAWN = (
    r"(largest_principal_)?stress|(pore_)?pressure|region|mode|global_node|marker_grid|shear_rate|"
    r"plastic_strain(_norm)?|accumulated_(plastic_strain|shear)|energies|balance|iterations|"
    r"stability|cells|mesh|envelope|measurement_\d+|crack(_volume|_growth|_growth_rate)?"
)
"""The other fields, and the report's figures."""


class Point(Protocol):
    """A quadrature point in the current step. Tensors are 3 × 3."""

    strain: Expr
    soundness: Expr
    """g(v), or 1 without fracture."""

    @property
    def elastic_strain(self) -> Expr: ...

    @property
    def driving_energy(self) -> Expr:
        """g(v) ψ⁺, the part of the elastic energy that a crack degrades. For `update` alone."""

    @property
    def cycles(self) -> Expr | None:
        """With `cycling`, the cycles in the step, each weighted by its range 1 − R² of energy."""

    @property
    def time_step(self) -> Expr: ...

    def value(self, variable: Variable) -> Expr: ...

    def previous(self, variable: Variable) -> Expr:
        """Its value when the step began."""

    def rate(self, variable: Variable) -> Expr:
        """Of a variable that is solved for."""

    def rate_norm(self, variable: Variable) -> Expr:
        """The norm of that rate. Use it for whatever is not smooth where the rate is 0."""


class Mechanism(Law):
    """Each step minimises the stored energy, plus the step's length times the dissipation.

    Both must be convex in the variables that are solved for. The first line of the class's
    docstring describes its section.
    """

    section: ClassVar[Literal["material", "fracture"]] = "material"
    """Where in a config its key is."""
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Groups of parameters, of which a config gives exactly one."""
    may_repeat: ClassVar[bool] = False
    """Whether a material may have a list of them, each with variables of its own."""

    def __init_subclass__(cls) -> None:
        key = vars(cls).get("name")
        if key is not None and (
            not re.fullmatch(r"[a-z][a-z0-9_]*", str(key)) or re.fullmatch(TAKEN, key)
        ):
            raise TypeError(f"the name {key!r} is taken, or is not a word in lower case")
        cls.refuse_taken_name(Mechanism)
        for name, each in cls.variables().items():
            if re.fullmatch(DRAWN, name):
                raise TypeError(f"the name {name!r} is taken by a field or a figure")
            if each.is_unknown and (each.lower, each.upper) != (-math.inf, math.inf):
                raise TypeError(f"{name} is solved for, and the local solver keeps no bounds")
            if each.in_series and not isinstance(each.shape, Tensor):
                raise TypeError(f"{name} is in series, so it must be a tensor")

    def __init__(self, values: Mapping[str, Expr]) -> None:
        vars(self).update(values)

    @classmethod
    def names_in(cls, section: str) -> list[str]:
        return [name for name, law in cls.members().items() if law.section == section]

    @classmethod
    def variables(cls) -> dict[str, Variable]:
        return cls.declared(Variable)

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The numbers or arrays that the energies use, from one of the `alternatives`."""
        return given

    def stored_energy(self, point: Point) -> Expr | None:
        """Per volume, beside the elastic energy."""
        return None

    def dissipation(self, point: Point) -> Expr | None:
        """The potential, per volume and time, whose derivative in a rate is the force on it."""
        return None

    def toughness_factor(self, point: Point) -> Expr | None:
        """On the energy that a crack takes in this step. It may use previous values alone."""
        return None

    def update(self, variable: Variable, point: Point) -> Expr:
        """The current value of a variable that is not solved for."""
        raise NotImplementedError(f"{type(self).__name__} has no update for one of its variables")
