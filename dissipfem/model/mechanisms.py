"""The mechanisms that a config names, with their values on the mesh."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import ufl
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_coefficients
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.laws.mechanism import Mechanism
from dissipfem.laws.plugins import described
from dissipfem.laws.variable import Variable
from dissipfem.model.internal import InternalVariables
from dissipfem.model.materials import Materials
from dissipfem.model.terms import Arguments, Term
from dissipfem.runtime.errors import InputError, Mistake

# It keeps a power of a rate, and its slope, finite where nothing flows.
LEAST_NORM = 1e-200
# A step with an inverse of 0 is one of set-up, in which nothing is to creep.
INSTANT = 1e30


@dataclass(frozen=True)
class PlacedMechanism:
    law: Mechanism
    present: Expr
    """1 in a region that has it, else 0."""
    names: dict[Variable, str]
    """In the state. Those of later entries of a list end in their index."""


def mechanisms_of(materials: Materials) -> Iterator[PlacedMechanism]:
    entries = {
        (name, index): section.law
        for material in materials.used.values()
        for name, index, section in material.mechanisms()
    }
    for (name, index), law in sorted(entries.items()):
        # Where the mechanism is absent, its parameters only need to give finite values.
        values = {
            key: materials.value(f"{name}:{index}.{key}", absent=1.0) for key in law.parameters()
        }
        names = {each: f"{key}.{index}" if index else key for key, each in law.variables().items()}
        yield PlacedMechanism(law(values), materials.value(f"{name}:{index}"), names)


@dataclass
class MechanismPoint:
    """What a mechanism sees of the arguments."""

    mechanism: PlacedMechanism
    arguments: Arguments
    internal: InternalVariables
    soundness: Expr
    cycles: Expr | None
    elastic_strain: Expr = None
    find_driving_energy: Callable[[], Expr] = Expr

    def __post_init__(self) -> None:
        self.strain, inverse = self.arguments.strain, self.arguments.inverse_step
        self._inverse_step = ufl.conditional(ufl.gt(inverse, 0), inverse, INSTANT)

    @property
    def driving_energy(self) -> Expr:
        return self.find_driving_energy()

    @property
    def time_step(self) -> Expr:
        return 1 / self._inverse_step

    def value(self, variable: Variable) -> Expr:
        if variable.is_unknown:
            return self._shaped(variable, self.arguments.current(self.mechanism.names[variable]))
        shape = self.previous(variable).ufl_shape
        value = self._asked(self.mechanism.law.update, variable, shape=shape)
        if value is None:
            self._refuse(f"its update gives no value for {self.mechanism.names[variable]}")
        return value

    def previous(self, variable: Variable) -> Expr:
        return self._shaped(variable, self.arguments.previous[self.mechanism.names[variable]])

    def rate(self, variable: Variable) -> Expr:
        increment = self.arguments.increments[self._solved(variable)]
        return self._inverse_step * self._shaped(variable, increment)

    def rate_norm(self, variable: Variable) -> Expr:
        norm = self.arguments.norms[self._solved(variable)]
        return self._inverse_step * (norm + LEAST_NORM)

    def strain_in_series(self) -> Expr:
        strains = (self.value(each) for each in self.mechanism.names if each.in_series)
        return sum(strains, ufl.zero(3, 3))

    def terms(self, rule: Rule) -> Iterator[Term]:
        law, present = self.mechanism.law, self.mechanism.present
        if (stored := self._asked(law.stored_energy)) is not None:
            yield Term(f"{law.name}_stored", present * stored, rule)
        if (potential := self._asked(law.dissipation)) is not None:
            yield Term(law.name, present * potential / self._inverse_step, rule, "dissipation")

    def toughness_factor(self) -> Expr | None:
        factor, present = self._asked(self.mechanism.law.toughness_factor), self.mechanism.present
        return None if factor is None else present * factor + (1 - present)

    def check(self, rule: Rule, unknowns: Collection[Expr]) -> None:
        """That the solver for v may rely on it. `unknowns` are those of the step."""
        soundness = ufl.variable(ufl.Constant(rule.domain.mesh))
        point = replace(self, soundness=soundness, find_driving_energy=self._refuse_driving_energy)
        for term in point.terms(rule):
            curvature = expand_derivatives(ufl.diff(ufl.diff(term.density, soundness), soundness))
            if not isinstance(curvature, ufl.classes.Zero):
                self._refuse("its energies must be linear in the soundness")
        factor = self.toughness_factor()
        if factor is not None and {*extract_coefficients(factor)} & {*unknowns}:
            self._refuse("its toughness_factor may use previous values alone")

    def _refuse_driving_energy(self) -> NoReturn:
        self._refuse("its energies may not use driving_energy, which is for `update` alone")

    def _refuse(self, problem: str) -> NoReturn:
        law = self.mechanism.law
        key = (
            ("material", law.name)
            if law.section == "material"
            else ("material", law.section, law.name)
        )
        raise InputError(Mistake(problem, key)) from None

    def updates(self) -> Iterator[tuple[str, Expr]]:
        """Of the variables that are not solved for, as they are stored."""
        for variable, name in self.mechanism.names.items():
            if not variable.is_unknown:
                value, before = ufl.as_ufl(self.value(variable)), self.arguments.previous[name]
                value = (
                    self.internal.bases[name].components(value)
                    if name in self.internal.bases
                    else value
                )
                yield name, ufl.conditional(ufl.gt(self.mechanism.present, 0), value, before)

    def _solved(self, variable: Variable) -> str:
        if not variable.is_unknown:
            raise ValueError(f"{self.mechanism.names[variable]} is not solved for, so has no rate")
        return self.mechanism.names[variable]

    def _asked(
        self, method: Callable[..., Expr], *arguments: Variable, shape: tuple[int, ...] = ()
    ) -> Expr:
        """The law may be a user's."""
        try:
            value = method(*arguments, self)
            if value is not None and (found := ufl.as_ufl(value).ufl_shape) != shape:
                raise ValueError(f"{method.__name__} gives the shape {found}, and not {shape}")
            return value
        except InputError:
            raise
        except Exception as error:
            self._refuse(described(error, Path(method.__code__.co_filename)))

    def _shaped(self, variable: Variable, stored: Expr) -> Expr:
        basis = self.internal.bases.get(self.mechanism.names[variable])
        return basis.tensor(stored) if basis else stored
