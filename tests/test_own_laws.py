"""Laws from outside the package. They run in processes of their own, which alone know them."""

import json
import re
import signal
import subprocess
import time
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy.optimize import brentq

import dissipfem
from dissipfem.laws import cracks, splits
from dissipfem.laws.elasticity import Elasticity
from dissipfem.laws.tensors import deviator
from dissipfem.model.model import Model
from dissipfem.model.structure import is_linear
from tests.support import (
    ROOT,
    as_config,
    assert_same_history,
    bar,
    block,
    both_schemes,
    command,
    environment,
    history,
    python,
    save,
    uniaxial,
)
from tests.test_docs import BLOCK

ELASTIC = {"young": 1000, "poisson": 0.3}
TRANSIENT = {"elasticity": ELASTIC, "transient": {"shear": 200, "viscosity": 50}}
LAWS = ("--laws", "laws.py")
HEADER = "import ufl\nfrom dissipfem.laws import *\nclass Law(Mechanism):\n"


@pytest.fixture
def transient():
    blocks = BLOCK.findall((ROOT / "docs/tutorials/your-own-law.md").read_text(encoding="utf-8"))
    (text,) = (text for _, name, text in blocks if name == "transient.py")
    Path("laws.py").write_text(text, encoding="utf-8")


def define(*lines):
    Path("laws.py").write_text(HEADER + "".join(f"    {line}\n" for line in lines))


def run_with_laws(data, *options, output="out", ranks=1):
    command("run", save(data), *LAWS, "-o", output, "--no-report", *options, ranks=ranks)
    return dissipfem.Result(output)


@pytest.mark.slow
@pytest.mark.usefixtures("transient")
def test_the_tutorials_law_creeps_as_kelvin_and_voigt():
    """Under the stress σ, each step takes the strain's distance from σ/(3G) to 1/(1 + h G/η)."""
    result = run_with_laws(bar(TRANSIENT, 3, 1, 0.1, kind="traction"))
    found, fields = result.history, result.fields()
    strain = 3 / 600 * (1 - (1 + 0.1 * 4) ** -np.arange(11.0))
    np.testing.assert_allclose(found["displacement_right_x"], 0.003 + strain, rtol=1e-5)
    np.testing.assert_allclose(fields["transient_strain"][:, 0], strain[-1], rtol=1e-5)
    np.testing.assert_allclose(fields["largest_shear"], (0.003 + strain[-1]) * (2 / 3) ** 0.5, 1e-5)
    assert found["transient_stored"][-1] == pytest.approx(300 * strain[-1] ** 2, rel=1e-5)
    assert found["transient"][-1] == pytest.approx(150 * np.sum(np.diff(strain) ** 2) / 0.1, 1e-5)
    assert re.search("transient: unknown key.*--laws", command("resume", "out", status=2))
    Path("laws.py").write_text(Path("laws.py").read_text().replace("largest_shear", "peak"))
    assert "variables largest_shear, peak" in command("resume", "out", *LAWS, status=2)


@pytest.mark.long
@pytest.mark.usefixtures("transient")
def test_it_survives_a_kill_two_ranks_and_refinement():
    material = TRANSIENT | {"fracture": {"toughness": 0.02, "length": 0.1, "model": "AT1"}}
    load = {"table": [[0, 0], [1, 0.02], [2, 0]]}
    data = uniaxial(block("triangle", 6) | {"adapt": True}, material, load, 2, 0.05)
    data |= {"cracks": [{"from": [0.5, 1], "to": [0.5, 0.8]}], "output": {"checkpoint_seconds": 0}}
    whole = run_with_laws(data, output="whole")
    assert whole.history["cells"][-1] > whole.history["cells"][0]
    arguments = python("-m", "dissipfem", "run", "case.yaml", *LAWS, "-o", "out", "--quiet")
    with subprocess.Popen(arguments, env=environment()) as process:
        while process.poll() is None and len(list(Path("out/fields").glob("*"))) < 6:
            time.sleep(0.01)
        process.send_signal(signal.SIGKILL)
    assert json.loads(Path("out/summary.json").read_text())["status"] == "running"
    command("resume", "out", *LAWS, ranks=2)
    resumed = dissipfem.Result("out")
    assert_same_history(resumed.history, whole.history, 1e-2)
    for result in (whole, resumed):  # Unloaded, every cell still knows its largest shear.
        peak, end = (result.fields(index)["largest_shear"] for index in (20, -1))
        assert end.min() >= peak.min() > 0
        assert end.max() == pytest.approx(whole.fields()["largest_shear"].max(), rel=0.05)


@pytest.mark.long
@pytest.mark.usefixtures("transient")
def test_its_variables_move_to_a_mesh_that_is_laid_anew():
    load = {"table": [[0, 0], [1, 2], [1.5, 1]]}
    data = uniaxial(block("triangle", 2), TRANSIENT, load, 1.5, 0.1, strain="large", degree=2)
    plain = run_with_laws(data, output="plain")
    laid = run_with_laws(data, "--set", "mesh.remesh={size: 0.25}")
    assert len(laid.summary["remeshes"]) >= 2
    for name in ("force_right_x", "transient_stored", "transient"):
        expected = plain.history[name]
        np.testing.assert_allclose(laid.history[name], expected, atol=1e-4 * expected.max())
    peak = plain.fields(10)["largest_shear"].mean()
    np.testing.assert_allclose(laid.fields()["largest_shear"], peak, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("transient")
def test_workers_of_a_sweep_know_it():
    vary = ("--vary", "material.transient.shear=100,200")
    command("sweep", save(bar(TRANSIENT, "t/100")), *LAWS, *vary, "-o", "sweep", "-j", 1)
    assert Path("sweep/sweep.csv").read_text().count("completed") == 2


@pytest.mark.long
@pytest.mark.usefixtures("transient")
def test_a_fit_finds_its_parameter_and_the_report_shows_its_fields():
    times = np.arange(11) / 10
    strain = 0.003 + 3 / 450 * (1 - (1 + 0.1 * 3) ** -np.arange(11.0))
    np.savetxt("test.csv", np.c_[times, strain], delimiter=",", header="t,e", comments="")
    measured = {"file": "test.csv", "columns": ["t", "e"], "x": "time", "y": "displacement_right_x"}
    data = bar(TRANSIENT, 3, 1, 0.1, kind="traction", measurements=[measured])
    command("fit", save(data), *LAWS, "--vary", "material.transient.shear=50:400", "-o", "fit")
    best = YAML(typ="safe").load(Path("fit/best/config.yaml"))
    assert best["material"]["transient"]["shear"] == pytest.approx(150, rel=0.01)
    command("report", "fit/best")
    assert {"transient_strain", "largest_shear"} <= {
        path.stem for path in Path("fit/best/figures").iterdir()
    }


@pytest.mark.usefixtures("transient")
def test_an_installed_package_offers_it():
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text("[dissipfem.laws]\nmine = laws\n")
    command("check", save(bar(TRANSIENT)))
    assert "The dashpot's viscosity." in command("schema")


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme", ["accelerated", pytest.param("alternate", marks=pytest.mark.slow)]
)
def test_a_threshold_with_a_power_law_and_a_quartic_spring(scheme):
    """σ = τ + (ċ)³ + 4 k c³, for the strain c in series."""
    define(
        "name = 'odd'",
        "slip = Variable(SYMMETRIC, in_series=True)",
        "def stored_energy(self, point): return 50 * point.value(self.slip)[0, 0] ** 4",
        "def dissipation(self, point):",
        "    return point.rate_norm(self.slip) + point.rate_norm(self.slip) ** 4 / 4",
    )
    data = bar({"elasticity": {"young": 10}, "odd": {}}, "t", 0.5, 0.5, solver={"scheme": scheme})
    slip = brentq(lambda c: 1 + (c / 0.5) ** 3 + 200 * c**3 - 10 * (0.5 - c), 0, 0.5)
    assert run_with_laws(data).history["force_right_x"][-1] == pytest.approx(10 * (0.5 - slip))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["name = 'a'", "1/0"], "laws.py:5: ZeroDivisionError"),
        (["pass"], "defines no Mechanism or CrackModel with a name"),
        (["name = 'plastic'"], "is taken"),
        (["name = 'creep'"], "another law has the name"),
        (["name = 'a'", "b = Variable(is_solved=True, lower=0)"], "keeps no bounds"),
        (["name = 'a'", "force = Variable(is_solved=True)"], "has the variable force"),
        (["name = 'a'", "b = Variable()"], "no update"),
        (["name = 'a'", "stress = Variable()"], "taken by a field"),
        (["name = 'a'", "b = Variable()", "def update(self, *_): pass"], "no value for b"),
        (["name = 'a'", "b = Variable((2,))", "def update(self, *_): return 1"], "and not (2,)"),
        (["name = 'a'", "def stored_energy(self, point): return point.strain"], "shape (3, 3)"),
        (["name = 'a'", "b = Variable()", "def update(self, b, at): return at.rate(b)"], "no rate"),
        (
            [
                "name = 'a'",
                "b = Variable(SYMMETRIC, in_series=True)",
                "def dissipation(self, point): return point.rate_norm(self.b) ** 0.5",
            ],
            "not convex in the rate of b",
        ),
        (["name = 'a'", "def stored_energy(self, point): return point.soundness**2"], "linear in"),
        (
            ["name = 'a'", "def toughness_factor(self, point): return point.strain[0, 0]"],
            "previous",
        ),
        (["name = 'a'", "def stored_energy(self, point): return point.driving_energy"], "`update`"),
        (["name = 'a'", "def dissipation(self, point): return point.nothing"], "laws.py:5"),
        (
            [
                "name = 'a'",
                "b = Variable(is_solved=True)",
                "def dissipation(self, point):",
                "    return point.rate_norm(self.b) * point.value(self.b)",
            ],
            "multiplies the norm of the rate of b",
        ),
    ],
)
def test_a_mistake_in_a_law_is_named(lines, message):
    define(*lines)
    assert message in command("check", save(bar({"elasticity": ELASTIC, "a": {}})), *LAWS, status=2)


@pytest.mark.slow
def test_one_point_of_a_plastic_material():
    law = {"criterion": "von_mises", "yield_stress": 3, "isotropic_hardening": 100}
    command("law", save(bar({"elasticity": ELASTIC, "plasticity": law})), "-o", "curves")
    tension, shear = (
        np.loadtxt(f"curves/{name}.csv", delimiter=",", skiprows=1)[-1]
        for name in ("tension", "shear")
    )
    assert tension == pytest.approx([0.01, 3 + 0.007 * 100 / 1.1])
    modulus = 1000 / 2.6
    assert shear == pytest.approx([0.01, (3**0.5 + 1 / 3) / (1 + 100 / (3 * modulus))])
    assert "exists" in command("law", "case.yaml", "-o", "curves", status=2)


@pytest.mark.slow
def test_one_point_of_a_law_that_gives_energy_out():
    define(
        "name = 'pump'",
        "b = Variable(DEVIATOR, in_series=True)",
        "def dissipation(self, point):",
        "    return point.rate_norm(self.b) ** 2 - 9 * point.rate(self.b)[0, 0]",
    )
    said = command("law", save(bar({"elasticity": ELASTIC, "pump": {}})), *LAWS, status=1)
    assert "NEGATIVE" in said


@pytest.mark.slow
def test_a_lower_toughness_is_no_negative_dissipation():
    crack = {"model": "AT1", "toughness": 0.05, "length": 0.1, "fatigue": {"threshold": 0.01}}
    said = command("law", save(bar({"elasticity": ELASTIC, "fracture": crack})))
    assert said.count("never negative") == 3


def test_a_variable_that_is_not_finite_stops_the_run():
    define(
        "name = 'a'",
        "root = Variable()",
        "def update(self, variable, point): return ufl.sqrt(0.005 - point.strain[0, 0])",
    )
    data = bar({"elasticity": ELASTIC, "a": {}}, "t/100")
    assert "root is not finite" in command("run", save(data), *LAWS, "--no-report", status=1)


def test_a_stored_energy_that_is_not_quadratic_with_alternate():
    """σ = e + 4e³."""
    define("name = 'a'", "def stored_energy(self, point): return point.strain[0, 0] ** 4")
    material = {"elasticity": {"young": 1}, "a": {}}
    data = bar(material, "5*t", 1, 1, kind="traction", solver={"scheme": "alternate"})
    assert run_with_laws(data).history["displacement_right_x"][-1] == pytest.approx(1)


def stiffening(self, strain, degradation):
    shear = self.elasticity.deviatoric_energy(deviator(strain))
    return Elasticity.volumetric_energy(self.elasticity, strain) + shear + strain[0, 0] ** 4


@both_schemes
@pytest.mark.parametrize("plasticity", [None, {"yield_stress": 2, "kinematic_hardening": 1}])
def test_an_elasticity_that_is_not_quadratic_is_found_out(plasticity, scheme, monkeypatch):
    """σ = e + 4e³, although the split still says that it is quadratic."""
    monkeypatch.setattr(splits.Whole, "energy", stiffening)
    material = {"elasticity": {"young": 1}, "plasticity": plasticity}
    data = bar(material, "5*t", 1, 1, kind="traction", solver={"scheme": scheme})
    expected = 1 + (3 if plasticity else 0)
    assert history(data)["displacement_right_x"][-1] == pytest.approx(expected, rel=1e-5)


def test_a_crack_model_is_not_quadratic_by_inheritance():
    cubic = type("Cubic", (cracks.AT2,), {"wear": lambda self, v: (1 - v) ** 3})
    assert cracks.AT1(1, 1).is_quadratic
    assert cracks.AT2(1, 1).is_quadratic
    assert not cubic(1, 1).is_quadratic


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
@pytest.mark.parametrize(
    ("split", "expected"), [("deviatoric", True), ("volumetric_deviatoric", False)]
)
def test_a_split_is_found_out_also_under_b_bar(cell, split, expected):
    material = {
        "elasticity": ELASTIC,
        "plasticity": {"criterion": "von_mises", "yield_stress": 1},
        "fracture": {"toughness": 1, "length": 1, "split": split},
    }
    model = Model(as_config(uniaxial(block(cell), material)), MPI.COMM_WORLD)
    assert is_linear(model.energy) == expected
    assert model.local_problem is None
