"""What must hold for any run, without a reference."""

import random
from dataclasses import replace
from functools import cached_property

import numpy as np

import dissipfem
from tests.pairings.features import BODY_LOADS, FAULT, FEATURES, FRICTIONAL
from tests.pairings.meshes import SIMPLICES
from tests.pairings.specimen import Specimen, cell_of, completed, in_order, is_accepted
from tests.support import command, history, run

FINE = 16
"""Steps, where the usual run has 4."""
CLOSED = 1e-3
"""Of the work."""
SAME = 1e-5
"""A thousand times the solver's tolerance."""
REMESHED = 0.1
"""The mesher lays another mesh after any change, even of round-off, and these are coarse."""


class Trial:
    """One case. Each method whose name is in `INVARIANTS` asserts one."""

    def __init__(self, case):
        self.case = case

    @cached_property
    def specimen(self):
        """A control of `surface` follows what the crack does without it."""
        if "control: surface" not in self.case:
            return Specimen.of(self.case)
        surface = Trial(self.case - {"control: surface"})._history(steps=FINE)["surface"]
        return replace(Specimen.of(self.case), surfaces=tuple(surface.round(12)))

    @cached_property
    def expected(self):
        return self._history()

    def _history(self, **changes):
        specimen = replace(self.specimen, **changes)
        return specimen.in_own_terms(history(specimen.written()))

    def each_feature_acts(self):
        is_cut = {"cracks", "cell: interval"} <= self.case  # Such a bar may carry nothing.
        for name in () if is_cut else in_order(self.case):
            column = FEATURES[name].sign
            if column and not (column == "cells" and "cracks" in self.case):  # Refined at once.
                values = self.expected[column]
                assert np.abs(values - values[0]).max() > 1e-6, f"{name} leaves {column} as it was"

    def reactions_balance_the_loads(self):
        forces = [each for name, each in self.expected.items() if name.startswith("force_")]
        for name in self.case & {*BODY_LOADS}:
            load = BODY_LOADS[name] @ self.specimen.turn.T @ self.specimen.turn
            forces.append(np.outer(self.expected["time"], load * self.specimen.own_volume))
        resultant = np.sum(forces, axis=0)[:, [1] if self.specimen.is_round else [0, 1, 2]]
        # A new mesh gains or loses a little material.
        share = 1e-3 if "remesh" in self.case and self.case & {*BODY_LOADS} else SAME
        assert np.abs(resultant).max() <= share * np.abs(forces).max(), f"{resultant} is left"

    def energy_balance_closes(self):
        """In four steps, errors may cancel. Then the next refinement decides."""
        before, after = self._defect(self.expected), self._defect(self._history(steps=FINE))
        share = 1 / 2
        if after > max(share * before, CLOSED):
            finer = {"steps": 4 * FINE}
            if self._has_nodal_mean_stress():  # The held edges are singular: the order is about 1.
                finer, share = {"steps": FINE, "fineness": 2}, 3 / 4
            before, after = after, self._defect(self._history(**finer))
        assert after <= max(share * before, CLOSED), f"it goes from {before:.2g} to {after:.2g}"

    def _has_nodal_mean_stress(self):
        """Its stabilisation leaves a defect that goes with the size of the cells."""
        case = self.case
        opens = "tensile_strength" in case or (self.specimen.has("model") and FAULT not in case)
        is_linear = "degree: 2" not in case and cell_of(case) in SIMPLICES
        return is_linear and case & FRICTIONAL and not opens

    def _defect(self, history):
        """But for new meshes, and for the leap of a control to where the crack starts."""
        parts = np.diff(history["balance"])
        if "control: surface" in self.case:
            parts[: np.argmax(history["load"] != 0)] = 0
        if "remesh" in self.case:
            parts[np.diff(history["cells"]) != 0] = 0
        return np.abs(np.cumsum(parts)).max() / np.abs(history["work"]).max()

    def units_place_and_scheme_change_nothing(self):
        """All at once, which takes a third of the time. After a failure, each alone."""
        time = 1 if "cycling" in self.case else 1e9  # With it, t counts cycles.
        changes = {"stress": 1e6, "length": 1e3, "time": time}
        changes |= {"is_moved": True, "scheme": "alternate"}
        try:
            self._assert_same(self._history(**changes))
        except AssertionError:
            for name, value in changes.items():
                self._assert_same(self._history(**{name: value}), f", with {name} = {value}")
            raise

    def an_idle_mechanism_changes_nothing(self):
        names = [name for name, each in FEATURES.items() if each.idle and self._may_add(name)]
        self._assert_same(self._history(idle=random.Random(str(in_order(self.case))).choice(names)))

    def _may_add(self, name):
        feature, more = FEATURES[name], completed({*self.case, name})
        is_new = name not in self.case and not (feature.group and self.specimen.has(feature.group))
        return is_new and more == self.case | {name} and is_accepted(more)

    def a_resume_on_two_ranks_changes_nothing(self):
        data = self.specimen.written()
        run(data | {"time": data["time"] | {"end": 0.5}}, overwrite=True)
        command("resume", "out", "--set", "time.end=1", "--no-report", ranks=2)
        self._assert_same(self.specimen.in_own_terms(dissipfem.Result("out").history))

    def _assert_same(self, found, note=""):
        """Each column against the largest of those with its unit."""
        expected, units = self.expected, replace(self.specimen, stress=2, length=3, time=5)
        tolerances = np.full(len(expected["time"]), SAME)
        if "remesh" in self.case:
            tolerances[np.argmax(expected["cells"] != expected["cells"][0]) :] = REMESHED
            of_the_mesh = ("cells", "_inside")  # A probe's value is that of one coarse cell.
            expected = {k: each for k, each in expected.items() if not k.endswith(of_the_mesh)}
        for name, values in expected.items():
            alike = (
                each
                for other, each in expected.items()
                if units.unit_of(other) == units.unit_of(name)
            )
            scale = 1 if units.unit_of(name) == 1 else max(np.abs(each).max() for each in alike)
            assert found[name].shape == values.shape, f"{name}: {found[name]} for {values}{note}"
            errors = np.abs(found[name] - values).reshape(len(values), -1).max(axis=1) / scale
            assert np.all(errors <= tolerances), f"{name} is off by {errors}{note}"


INVARIANTS = [name for name, each in vars(Trial).items() if callable(each) and name[0] != "_"]
QUICK = INVARIANTS[:-2]
"""The others compile further forms, or start further processes."""
