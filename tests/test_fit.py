"""`dissipfem fit`. The data are closed forms."""

import csv
import itertools
import json
import re
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import dissipfem
from dissipfem.results.misfit import gaps
from dissipfem.studies.fit.findings import on_bounds, undetermined
from dissipfem.studies.fit.objective import Objective
from dissipfem.studies.fit.parameters import Parameter, parse_bounds
from dissipfem.studies.fit.search import search
from dissipfem.studies.fit.trials import Trial
from tests.support import as_config, bar, command, execute, python, save, slow
from tests.test_measurements import machine_file

STRENGTH, TOUGHNESS = "material.fracture.strength", "material.fracture.toughness"
YOUNG, YIELD = "material.elasticity.young", "material.plasticity.yield_stress"


def cohesive_curve(strength, toughness, end=0.1):
    """Of a bar with linear softening, L/E = 1/300, and a prescribed stretch, which may jump."""
    peak = strength / 300
    stretch = np.linspace(0, end, 401)
    broken = max(2 * toughness / strength, 1.001 * peak)
    return np.column_stack([stretch, np.interp(stretch, [0, peak, broken], [0, strength, 0])])


def noisy(rows, share=0.01):
    return rows + np.random.default_rng(0).normal(0, share, rows.shape) * np.ptp(rows, axis=0) * [
        0.1,
        1,
    ]


class ClosedForms:
    """Stands in for the solver, so that the search can be tried from many starts."""

    def __init__(self, parameters, curve):
        self.parameters, self.curve, self.known = parameters, curve, {}
        self.positions = []

    @property
    def all(self):
        return list(self.known.values())

    def at(self, positions):
        wanted = [tuple(map(Parameter.value, self.parameters, each)) for each in positions]
        for values, position in zip(wanted, positions, strict=True):
            self.positions += [np.array(position)] * (values not in self.known)
            rows = self.curve(*values)
            self.known[values] = Trial(values, None if rows is None else 1, [rows])
        return [self.known[values] for values in wanted]

    def rank_by(self, misfit):
        pass

    def fit(self):
        limits = np.transpose([each.limits for each in self.parameters])
        objective = Objective(self, [[noisy(cohesive_curve(3, 0.12))]], limits)
        self.minimum = search(objective)
        return objective.trial(self.minimum.position).values


def constants(strength, toughness, low=0.5):
    return [Parameter("f", low, 60, strength), Parameter("Gc", 0.01, 1, toughness)]


@pytest.mark.parametrize(
    ("start", "low"),
    [
        *itertools.product(itertools.product((1.5, 6), (0.06, 0.24)), (0, 0.5)),
        slow((50, 0.12), 0.5),
        slow((60, 0.01), 0.5),
    ],
)
def test_the_search_finds_the_constants_from_any_side(start, low):
    trials = ClosedForms(
        constants(*start, low), lambda *values: cohesive_curve(*values) if values[0] else None
    )
    assert trials.fit() == pytest.approx((3, 0.12), rel=0.01)
    assert len(trials.all) < 100
    assert not undetermined(["f", "Gc"], trials.minimum.jacobian, trials.minimum.misfit)
    assert not on_bounds(trials.parameters, trials.minimum.position)


def test_the_search_survives_failures_even_at_its_start():
    def curve(strength, toughness):
        return cohesive_curve(strength, toughness) if strength < 3.03 and toughness < 0.2 else None

    assert ClosedForms(constants(6, 0.24), curve).fit() == pytest.approx((3, 0.12), rel=0.01)
    with pytest.raises(dissipfem.ConvergenceError, match=r"All \d+ runs failed"):
        ClosedForms(constants(6, 0.24), lambda *_: None).fit()


@pytest.mark.parametrize("ending", ["time.end", "stop"])
def test_rows_beyond_the_runs_do_not_pull_the_values(ending):
    def curve(strength, toughness):
        end = 0.05 if ending == "time.end" else 1.6 * toughness / strength
        return cohesive_curve(strength, toughness, end)

    assert ClosedForms(constants(1.5, 0.06), curve).fit() == pytest.approx((3, 0.12), rel=0.01)


@pytest.mark.parametrize("start", [(2, 0.2), slow((5, 0.2)), slow((20, 0.2))])
def test_no_run_is_better_than_the_one_that_is_returned(start):
    def rough(strength, toughness):
        wobbles = 1 + 0.03 * np.sin([150 * strength, 3000 * toughness])
        return cohesive_curve(*wobbles * [strength, toughness])[::4]

    trials = ClosedForms(constants(*start), rough)
    best, measured = trials.fit(), noisy(cohesive_curve(3, 0.12))
    misfits = {each.values: gaps(measured, each.curves[0]).misfit for each in trials.all}
    assert misfits[best] == min(misfits.values())


def test_each_measurement_counts_the_same_whatever_its_repeats():
    curve = cohesive_curve(3, 0.12)
    tests = [[cohesive_curve(2, 0.1), cohesive_curve(4, 0.1)[::3]], [cohesive_curve(3, 0.2)]]
    trials = SimpleNamespace(at=lambda _: [Trial(None, 1, [curve] * 3)])
    squares = [np.mean([gaps(rows, curve).misfit ** 2 for rows in each]) for each in tests]
    found = Objective(trials, tests, None).misfit(np.ones(1))
    assert found == pytest.approx(np.sqrt(np.mean(squares)))


def test_a_value_ends_on_its_bound():
    trials = ClosedForms(
        [Parameter("f", 1, 2.5, 1.5), Parameter("Gc", 0.01, 1, 0.2)], cohesive_curve
    )
    assert trials.fit()[0] == 2.5
    assert on_bounds(trials.parameters, trials.minimum.position) == {"f": 2.5}


def test_constants_that_the_data_do_not_determine():
    parameters = [*constants(2, 0.2), Parameter("a", 0, 4, 1), Parameter("idle", 1, 4, 2)]
    trials = ClosedForms(parameters, lambda f, gc, a, _: cohesive_curve(f + a**2, gc))
    trials.fit()
    keys, minimum = [each.key for each in parameters], trials.minimum
    assert undetermined(keys, minimum.jacobian, minimum.misfit) == [["idle"], ["f", "a"]]


def yielding_bar():
    """The data have E = 400 and a yield stress of 2."""
    stretch = np.linspace(0, 1, 300)
    rows = noisy(np.column_stack([stretch, np.minimum(4 * stretch, 2)]))
    material = {"elasticity": {"young": 700}, "plasticity": {"yield_stress": 1}}
    return bar(material, step=0.1, cells=1, size=100, measurements=[machine_file(rows)])


@pytest.mark.parametrize(
    ("vary", "change", "message"),
    [
        ({YOUNG: (1, 900)}, {"measurements": []}, "needs a measured curve"),
        ({YOUNG: (1, 900)}, {"probes": [{"name": "a", "point": 200}]}, "outside the body"),
        ({}, {}, "one or more keys"),
        ({YOUNG: (900, 1)}, {}, "the lower one first"),
        ({YOUNG: (1, np.inf)}, {}, "finite bounds"),
        ({YOUNG: (-9, -1)}, {}, "greater than 0"),
        ({"material.elasticity.yung": (1, 2)}, {}, "Did you mean 'young'"),
        ({STRENGTH: (1, 2)}, {}, "no value to start from"),
        ({"measurements.0.shift": (0, 1)}, {}, "cannot vary the data"),
        ({"mesh.interval.cells": (1, 9)}, {}, "a whole number"),
    ],
)
def test_a_wrong_fit_is_refused_before_it_writes(vary, change, message):
    with pytest.raises(dissipfem.InputError, match=message):
        dissipfem.fit(as_config(yielding_bar() | change), vary, "out")
    assert not Path("out").exists()


@pytest.mark.parametrize("option", ["a", "a=1", "a=1:2:3", "a=1,5:2", "a=x:y"])
def test_bounds_are_two_numbers(option):
    with pytest.raises(dissipfem.InputError, match="KEY=LOW:HIGH"):
        parse_bounds([option])


def test_a_folder_with_other_files_is_left_alone():
    with pytest.raises(dissipfem.InputError, match="holds other files"):
        dissipfem.fit(save(yielding_bar()), {YOUNG: (1, 900)}, ".")


@pytest.mark.long
def test_a_script_fits_without_a_main_guard_and_reports_a_bound():
    save(yielding_bar())
    vary = {YOUNG: (100, 900), YIELD: (0.5, 1.9)}
    call = f"dissipfem.fit(dissipfem.load('case.yaml'), {vary}, 'out', jobs=1)"
    Path("script.py").write_text(f"import dissipfem\nprint({call}['on_bounds'])")
    assert execute(python("script.py")) == f"{[YIELD]}\n"
    assert json.loads(Path("out/fit.json").read_text())["parameters"][YIELD] == 1.9
    assert "has ended on its bound, 1.9" in Path("out/best/report.html").read_text()
    assert len(dissipfem.Result("out/best").field_times) == 11
    assert Path("out/fit.png").exists()


@pytest.mark.slow
def test_the_table_shows_why_the_best_run_is_best_if_rows_are_out_of_reach():
    stretch = np.linspace(0, 1.5, 61)
    measurement = machine_file(np.column_stack([stretch, 4 * stretch]))
    data = bar({"elasticity": {"young": 300}}, step=1, size=100, measurements=[measurement])
    found = dissipfem.fit(save(data), {YOUNG: (100, 900)}, "out", jobs=1)
    with Path("out/fit.csv").open() as table:
        best = min(csv.DictReader(table), key=lambda row: float(row["misfit_within_reach"]))
    assert found["parameters"][YOUNG] == float(best[YOUNG]) == pytest.approx(400, rel=1e-3)
    assert any("least misfit_within_reach" in each for each in found["warnings"])
    log = Path("out/fit.log").read_text()
    last = float(re.search(r"Misfit (\S+) within reach", log)[1])
    logged = [float(each) for each in re.findall(r"(?:misfit|least) (\d[\d.e-]*)", log)]
    assert min(logged) == pytest.approx(last, rel=0.01, abs=1e-12)
    assert "misses 33 % of the rows" in log


@pytest.mark.long
def test_a_cohesive_curve_is_fitted_across_a_kill(verify):
    fracture = {"model": "cohesive", "length": 10, "strength": 1.5, "toughness": 0.24}
    data = bar({"elasticity": {"young": 30_000}, "fracture": fracture}, cells=200, size=100)
    data["time"] = [{"end": 0.016, "step": 0.001}, {"end": 0.07, "step": 0.006}]
    data["regions"] = [{"where": {"x": [49, 51]}, "material": {"elasticity": {"young": 29_700}}}]
    data["measurements"] = [machine_file(noisy(cohesive_curve(3, 0.12, 0.07)))]
    arguments = ["fit", save(data), "-o", "out", "-j", 1]
    arguments += ["--vary", f"{STRENGTH}=1:10", "--vary", f"{TOUGHNESS}=0.01:1"]
    with subprocess.Popen(python("-m", "dissipfem", *arguments), stdout=subprocess.PIPE) as job:
        next(line for line in job.stdout if line.startswith(b"run   4"))
        job.send_signal(signal.SIGKILL)
    with Path("out/fit.csv").open() as table:
        logs = [Path("out", row["folder"], "run.log") for row in csv.DictReader(table)]
    before = [each.stat().st_mtime_ns for each in logs]
    assert command(*arguments).count("from before") >= len(logs) >= 3
    assert [each.stat().st_mtime_ns for each in logs] == before
    found = json.loads(Path("out/fit.json").read_text())
    verify("Fitted strength", 3, found["parameters"][STRENGTH], 0.03)
    verify("Fitted Gc", 0.12, found["parameters"][TOUGHNESS], 0.03)
    assert len(list(Path("out/runs").glob("case_*"))) == found["runs"] < 100
    assert dissipfem.Result("out/best").summary["misfits"] == [pytest.approx(found["misfit"])]
    assert not found["warnings"]
