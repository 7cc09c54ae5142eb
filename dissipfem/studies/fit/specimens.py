"""The configs of a fit. Each is one test, and takes those of the constants that it has."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from mpi4py import MPI

from dissipfem.config.loader import split_key
from dissipfem.config.schema.config import Config, source_of
from dissipfem.config.template import Template
from dissipfem.evolution.problem import Problem
from dissipfem.runtime.errors import InputError, Mistake, dotted
from dissipfem.runtime.journal import muted
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.studies.fit.parameters import Bounds, Parameter, has_entry, parameters_of, value_of
from dissipfem.studies.sweep.cases import Case, named_case

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Specimen:
    name: str
    template: Template
    given: Config
    """With its own values."""
    keys: frozenset[str]
    """The varied ones that it has."""
    prefix: str
    """Begins a message about it. A fit of one config needs none."""

    @classmethod
    def of(cls, templates: Sequence[Template], index: int, bounds: Bounds) -> Self:
        given = templates[index].config({})
        name = source_of(given).name or f"config {index}"
        if not given.measurements:
            place = source_of(given).place(("measurements",)) or name * (len(templates) > 1)
            raise InputError(Mistake("a fit needs a measured curve", ("measurements",), place))
        keys = frozenset(key for key in bounds if has_entry(given, split_key(key)))
        return cls(name, templates[index], given, keys, f"{name}: " * (len(templates) > 1))

    def config(self, values: Mapping[str, float]) -> Config:
        return self.template.config(self._own(values))

    def case(self, values: Mapping[str, float]) -> Case:
        """Without fields. Values that it does not have make no new case."""
        own = self._own(values)
        try:
            return named_case(own, self.template.config(own | {"output.every": 0}))
        except InputError as error:
            return named_case(own, error)

    def _own(self, values: Mapping[str, float]) -> dict[str, float]:
        return {key: value for key, value in values.items() if key in self.keys}


def prepare(
    templates: Sequence[Template], bounds: Bounds
) -> tuple[list[Specimen], list[Parameter]]:
    """Raises `InputError` before anything is written, as `check` would."""
    if not templates:
        raise InputError("a fit needs one or more configs")
    specimens = [Specimen.of(templates, index, bounds) for index in range(len(templates))]
    parameters = parameters_of([(each.prefix, each.given) for each in specimens], bounds)
    for parameter in parameters:
        for warning in _doubts(parameter, specimens):
            log.warning(warning)
    start = {each.key: each.start for each in parameters}
    seen: dict[str, str] = {}
    for specimen in specimens:
        config = specimen.config(start)
        # What the start deserves need not hold for the best run, which has its own warnings.
        with muted():
            Problem(config, MPI.COMM_SELF, Stopwatch())
        if (identity := named_case({}, config).folder) in seen:
            raise InputError(f"{seen[identity]} and {specimen.name} are one test: give it once")
        seen[identity] = specimen.name
    return specimens, parameters


def _doubts(parameter: Parameter, specimens: Sequence[Specimen]) -> Iterator[str]:
    name, key = parameter.key, split_key(parameter.key)
    values = [(each.name, value_of(each.given, name)) for each in specimens if name in each.keys]
    if (first := values[0][1]) != parameter.start:
        yield f"{name} is {first:g}, outside its bounds. It starts at {parameter.start:g}."
    if any(value != first for _, value in values):
        listing = " and ".join(f"{value:g} in {owner}" for owner, value in values)
        yield f"{name} is {listing}. The fit gives them one value, from {parameter.start:g} on."
    for each in specimens:
        # Its section may hold the same constant in another form, as `shear` holds `young`.
        if name not in each.keys and key[0] == "material" and has_entry(each.given, key[:-1]):
            yield f"{each.name} has no {name}, so its {dotted(key[:-1])} does not follow that."


def notes_on_keys(specimens: Sequence[Specimen], parameters: Sequence[Parameter]) -> Iterator[str]:
    for each in parameters:
        owners = [specimen.name for specimen in specimens if each.key in specimen.keys]
        if len(owners) < len(specimens):
            yield f"{each.key} is only in {' and '.join(owners)}."
