"""A case is a set of features' names. A `Specimen` makes a config of it."""

import functools
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import dissipfem
from dissipfem.config.checks.compatibility import check_compatibility
from dissipfem.config.schema.mesh import DIMENSIONS
from dissipfem.runtime.errors import dotted
from tests.pairings.features import FAULT, FEATURES, THICKNESS, TRAVEL, WITHOUT_PLANES
from tests.pairings.frame import Frame
from tests.pairings.meshes import BAR, DEPTH, mesh_text

USUAL = ("strain: small", "cell: triangle", "plane: strain")
DIRECTED = {"young: [E1, E2, E3]", "criterion: hill", "toughness_ratio"}
TOLERANCE = 1e-8


def completed(names):
    """With what they need, and the usual settings. Only a 2D body has a `plane` by default."""
    case = set(names)

    def add(name):
        group = FEATURES[name].group
        if name not in case and not (group and any(FEATURES[each].group == group for each in case)):
            case.add(name)
            add_needs([name])

    def add_needs(names):
        # The first of a group wins, and a special law knows best what it needs.
        for name in sorted(names, key=lambda name: (name not in FUSSY, name)):
            for need in FEATURES[name].needs:
                add(need)

    add_needs(names)
    for name in USUAL:
        if FEATURES[name].group != "plane" or DIMENSIONS[cell_of(case)] == 2:
            add(name)
    return frozenset(case)


FUSSY = ("failure_strain", "softening: {table}", "tensile_strength", "remesh")


def cell_of(case):
    return next(name.removeprefix("cell: ") for name in case if FEATURES[name].group == "cell")


def in_order(case):
    return [name for name in FEATURES if name in case]


def are_alternatives(names):
    """The default `plane` says nothing about a body that is not 2D."""
    groups = [FEATURES[name].group for name in set(names) if FEATURES[name].group]
    is_void = "plane: strain" in names and "cell" in groups and DIMENSIONS[cell_of(names)] != 2
    return is_void or len(groups) != len(set(groups))


@functools.cache
def objections(case):
    """Of the checks that need no more of the mesh than the shape of its cells."""
    data = Specimen.of(case).data()
    del data["mesh"]["file"]
    data["mesh"]["interval"] = {"size": 1, "cells": 1}
    try:
        return check_compatibility(dissipfem.Config.model_validate(data), cell_of(case))
    except dissipfem.InputError as error:
        return error.mistakes


def is_accepted(case):
    """Whether an old fault crosses a rock that cannot carry it shows only on the mesh."""
    is_uncarried = {"cracks", FAULT} <= case and case & WITHOUT_PLANES
    return not (is_uncarried or objections(case))


def keys_named(mistake, case):
    """Whether its key is one feature's, and its message names another."""

    def named(text):
        return {
            name
            for name in case
            for word in (FEATURES[name].key, *FEATURES[name].words)
            if re.search(rf"\b{re.escape(word)}" + r"\b" * (word == FEATURES[name].key), text)
        }

    subjects, others = named(dotted(mistake.key)), named(mistake.message)
    return any(subject != other for subject in subjects for other in others)


@dataclass(frozen=True)
class Specimen(Frame):
    case: frozenset = frozenset()
    surfaces: tuple[float, ...] = (0, 0.01)
    """At equal intervals, for a control to follow."""
    steps: int = 4
    fineness: int = 1
    """Of the mesh."""
    scheme: str = "accelerated"
    idle: str = ""
    """A further feature, which never acts."""

    @classmethod
    def of(cls, case):
        """An initial crack along facets breaks the cells on their upper side."""
        size, is_round = DIMENSIONS[cell_of(case)], "plane: axisymmetric" in case
        return cls(size, is_round, may_turn_over="cracks" not in case, case=case)

    def has(self, group):
        return any(FEATURES[name].group == group for name in self.case)

    def without(self, name):
        return replace(self, case=self.case - {name}, idle="")

    @property
    def young(self):
        return 100 * self.stress

    @property
    def own_volume(self):
        area = THICKNESS if "thickness" in self.case else 1
        return 2 * np.pi if self.is_round else {1: BAR, 2: area, 3: DEPTH}[self.dimension]

    def written(self):
        Path("specimen.msh").write_text(mesh_text(cell_of(self.case), self, self.fineness))
        return self.data()

    def data(self):
        parts = [self._plain(), *(FEATURES[name].part(self) for name in in_order(self.case))]
        if self.case & DIRECTED:
            parts.append({"material": {"axes": self._axes()}})
        if self.idle:
            parts.append(FEATURES[self.idle].idle(self))
        return functools.reduce(_merged, parts)

    def _plain(self):
        travel = (0, 0.5, 0) if self.dimension == 1 else (-1, 0.25, 0.2)
        drive = "load" if self.has("control") else self.t
        ends = {"from": self.point(0.8, 0.05, 0.2), "to": self.point(0.2, 0.95, 0.2)}
        return {
            "mesh": {"file": "specimen.msh"},
            "material": {"elasticity": {"young": self.young, "poisson": 0.3}},
            "boundary_conditions": [
                {"where": "base", "displacement": [0] * self.dimension},
                {"where": "grip", "displacement": self.vector(travel, TRAVEL * self.length, drive)},
            ],
            "probes": [{"name": "inside", "point": ends["to"]}, {"name": "gauge", **ends}],
            "time": {"end": self.time, "step": self.time / self.steps},
            "solver": {"scheme": self.scheme, "tolerance": TOLERANCE},
        }

    def _axes(self):
        if self.dimension == 1:
            return {"angle": 0}
        first, second = self.direction(2, 1, 0.5), self.direction(-1, 2, 1)
        return {"first": first} | ({"second": second} if self.dimension == 3 else {})


def _merged(first, second):
    """The lists of the top level are joined."""

    def inner(old, new):
        if not (isinstance(old, dict) and isinstance(new, dict)):
            return new
        return old | {key: inner(old.get(key), value) for key, value in new.items()}

    joined = {key: first.get(key, []) + second[key] for key in {"boundary_conditions"} & {*second}}
    return inner(first, second) | joined
