"""`dissipfem fit` of several configs. The data are closed forms, for E = 400 and σy = 2."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.config.template import Template
from dissipfem.studies.fit.specimens import prepare
from tests.support import as_config, bar, command, save
from tests.test_fit import YIELD, YOUNG
from tests.test_measurements import machine_file

BOUNDS = {YOUNG: (100, 900), YIELD: (0.5, 5)}


def elastic(young=400, rows=11, name="a.csv", start=300):
    stretch = np.linspace(0, 0.2, rows)
    measured = machine_file(np.column_stack([stretch, young * stretch / 100]), name)
    material = {"elasticity": {"young": start}}
    return bar(material, end=0.2, step=0.2, cells=1, size=100, measurements=[measured])


def plastic(**elasticity):
    """Its rows lie beyond the yield point, where E and σy cannot be told apart."""
    stretch = np.linspace(1, 2, 21)
    measured = machine_file(np.column_stack([stretch, (2 + stretch) / 1.25]), "b.csv")
    material = {
        "elasticity": elasticity or {"young": 300},
        "plasticity": {"yield_stress": 1.5, "isotropic_hardening": 100},
    }
    return bar(material, end=2.2, step=0.2, cells=1, size=100, measurements=[measured])


def prepared(*configs, bounds=BOUNDS):
    return prepare([Template.of(as_config(each)) for each in configs], bounds)


def test_a_config_takes_only_the_constants_that_it_has(caplog):
    specimens, parameters = prepared(elastic(), plastic())
    assert [each.start for each in parameters] == [300, 1.5]
    first, second = ([one.case({YOUNG: 300, YIELD: y}).folder for y in (1, 2)] for one in specimens)
    assert (len(set(first)), len(set(second))) == (1, 2)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("elasticity", "warning"),
    [
        ({"young": 500}, "is 300 in config 0 and 500 in config 1"),
        ({"shear": 150, "poisson": 0.3}, "material.elasticity does not follow"),
    ],
)
def test_configs_that_disagree_are_told(elasticity, warning, caplog):
    assert prepared(elastic(), plastic(**elasticity))[1][0].start == 300
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda: plastic() | {"measurements": []}, "b.yaml.*needs a measured curve"),
        (lambda: plastic(young="300 + x"), "b.yaml: --vary.*only vary a real number"),
        (lambda: plastic() | {"probes": [{"name": "a", "point": 200}]}, "b.yaml.*outside the body"),
        (lambda: elastic(start=200), "a.yaml and b.yaml are one test"),
    ],
)
def test_a_wrong_config_is_named_before_anything_is_written(second, message):
    configs = [save(elastic(), "a.yaml"), save(second(), "b.yaml")]
    with pytest.raises(dissipfem.InputError, match=message):
        dissipfem.fit(configs, {YOUNG: (100, 900)}, "out")
    assert not Path("out").exists()


def test_a_key_that_no_config_has_is_refused():
    with pytest.raises(dissipfem.InputError, match="Did you mean 'young'"):
        prepared(elastic(), plastic(), bounds={"material.elasticity.yung": (1, 2)})
    with pytest.raises(dissipfem.InputError, match="one or more configs"):
        dissipfem.fit([], BOUNDS)


@pytest.mark.long
def test_two_tests_fix_what_neither_does_alone_and_a_second_call_solves_nothing():
    configs = [save(elastic(), "a.yaml"), save(plastic(), "b.yaml")]
    options = ["-o", "out", "-j", 2, "--vary", f"{YOUNG}=100:900", "--vary", f"{YIELD}=0.5:5"]
    assert f"{YIELD} is only in b.yaml" in command("fit", *configs, *options)
    found = json.loads(Path("out/fit.json").read_text())
    assert found["parameters"] == pytest.approx({YOUNG: 400, YIELD: 2}, rel=2e-3)
    for entry, name, best in zip(found["configs"], configs, ("best", "best_1"), strict=True):
        assert (entry["name"], entry["best"]) == (name, best)
        assert dissipfem.Result(f"out/{best}").summary["misfits"] == [entry["misfit"]]
        stored = dissipfem.load(f"out/{best}/config.yaml")
        assert stored.material.elasticity.young == found["parameters"][YOUNG]
        assert Path("out", best, "report.html").exists()
    assert Path("out/fit_1.png").exists()
    logs = {each: each.stat().st_mtime_ns for each in Path("out").rglob("run.log")}
    assert dissipfem.fit(configs, BOUNDS, "out", jobs=1) == found
    assert {each: each.stat().st_mtime_ns for each in Path("out").rglob("run.log")} == logs
    with pytest.raises(dissipfem.InputError, match="another fit"):
        dissipfem.fit(configs[::-1], BOUNDS, "out")


@pytest.mark.slow
def test_each_test_counts_the_same_whatever_its_rows():
    configs = [as_config(elastic(380, 101)), as_config(elastic(420, 2001, "b.csv"))]
    found = dissipfem.fit(configs, {YOUNG: (100, 900)}, "out", jobs=1)
    assert found["parameters"][YOUNG] == pytest.approx(400, rel=0.01)
    misfits = [each["misfit"] for each in found["configs"]]
    assert found["misfit"] == pytest.approx(np.sqrt(np.mean(np.square(misfits))))


@pytest.mark.long
def test_a_trial_fails_if_one_config_does_and_names_it():
    # Beside this shear modulus, no E above 450 is stable.
    configs = [save(elastic(start=445), "a.yaml"), save(plastic(young=445, shear=150), "b.yaml")]
    found = dissipfem.fit(configs, BOUNDS, "out", jobs=1)
    assert found["parameters"] == pytest.approx({YOUNG: 400, YIELD: 2}, rel=2e-3)
    with Path("out/fit.csv").open() as table:
        failed = [row for row in csv.DictReader(table) if row["message"]]
    assert len(failed) == found["failed_runs"] > 0
    assert all(row["message"].startswith("b.yaml") for row in failed)
    assert all(row["misfit_0"] and not (row["misfit"] or row["misfit_1"]) for row in failed)
