"""The command line, as a user calls it."""

import os
import pty
import signal
import subprocess
from pathlib import Path

import pytest
from PIL import Image

import dissipfem
from dissipfem.cli.launch import expect_gmsh
from dissipfem.config.loader import as_yaml
from tests.mesh_files import PLATE_SCRIPT, body, msh, pulled, write
from tests.support import ROOT, bar, command, cracking_bar, execute, python, save

ELASTIC = bar({"elasticity": {"young": 4}})


def test_help_imports_no_heavy_library():
    imports = execute(python("-X", "importtime", "-m", "dissipfem", "--help"))
    names = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "typer" in names
    assert not names & {"numpy", "mpi4py", "dolfinx", "pydantic", "matplotlib", "pyvista"}


@pytest.mark.slow
def test_run_tells_what_happened_and_never_overwrites():
    arguments = (
        "run",
        save(cracking_bar(solver={"backtracking": True})),
        "--no-report",
        "--set",
        "time.end=3",
    )
    output = command(*arguments)
    for words in ("First yield", "First crack", "Peak force", "Backtracks", "Balance defect"):
        assert words in output
    assert "Backtracking is on" in output
    assert "\x1b" not in output
    assert output.endswith("Results are in results/case\n")
    assert command(*arguments, "--quiet") == ""
    assert dissipfem.Result("results/case-2").history["time"][-1] == 3


@pytest.mark.parametrize("is_needed", [True, False])
def test_gmsh_is_started_ahead_once_and_is_not_left_waiting(is_needed, monkeypatch):
    started, start = [], subprocess.Popen
    data = pulled(write("plate.geo", PLATE_SCRIPT)) if is_needed else ELASTIC
    path = write("case.yaml", f"# See plate.geo\n{as_yaml(data)}")

    def noted(arguments, **options):
        process = start(arguments, **options)
        started.extend([process] * str(arguments[-1]).endswith("gmsh_child.py"))
        return process

    monkeypatch.setattr(subprocess, "Popen", noted)
    expect_gmsh(Path(path), [])
    assert [each.poll() for each in started] == [None]
    dissipfem.Simulation(dissipfem.load(path))
    assert [each.poll() for each in started] == [0 if is_needed else -signal.SIGKILL]


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    arguments = python("-m", "dissipfem", "run", save(ELASTIC), "--no-report")
    subprocess.run(arguments, stdout=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    assert "━" in os.read(ours, 100_000).decode(errors="ignore")
    os.close(ours)
    os.close(theirs)


def test_all_mistakes_are_listed_at_once_with_status_2():
    data = bar({"elasticity": {"young": -1}}, solver={"schema": "alternate"})
    data["boundary_conditions"][1]["where"] = "rite"
    data["boundary_conditions"][0]["displacement"] = [0, 0]
    lines = command("run", save(data), status=2).splitlines()
    keys = ["material.elasticity.young", "solver.schema", "boundary_conditions.1.where"]
    keys += ["boundary_conditions.0.displacement"]
    assert sorted(line.split(": ")[2] for line in lines) == sorted(keys)
    assert all(line.startswith("Error: case.yaml:") for line in lines)
    assert not Path("results").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "cannot read absent.yaml"),
        (["run", "case.yaml", "--set", "time.end"], "KEY=VALUE"),
        (["run", "case.yaml", "--set", "time.ende=1"], "Did you mean 'end'?"),
        (["resume", "."], "not a result folder"),
        (["report", "."], "not a result folder"),
        (["example", "plasticin"], "Did you mean 'plasticine'?"),
        (["sweep", "case.yaml", "--vary", "time.end=1:2"], "LOW:HIGH:COUNT"),
        (["sweep", "case.yaml", "--vary", "time.ende=1,2"], "unknown key"),
    ],
)
def test_bad_arguments(arguments, message):
    save(ELASTIC)
    assert message in command(*arguments, status=2)


def test_check_describes_the_papers_bar():
    output = command(
        "check",
        ROOT / "configs/bar_model3_cracks.yaml",
        "--set",
        "material.plasticity.yield_stress=2",
    )
    for words in ("667 cells", "1,336", "Model 3", "1.498", "cracks before it can yield", "0.0797"):
        assert words in output
    assert not Path("results").exists()


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_check_lists_groups_warns_and_draws(ranks):
    file = write("plate.msh", msh([(1, 2, [2, 5]), *body(group=3)], [(1, 2, "$grip^")]))
    data = pulled(file, moved="$grip^")
    data["material"]["fracture"] = {"toughness": 1, "length": 0.1}
    del data["boundary_conditions"][1]["name"]
    output = command("check", save(data), "--plot", "mesh.png", ranks=ranks)
    for words in (
        "$grip^ (2): 1 facet\n",
        "3: 4 cells",
        "2 nodes from (2, 0) to (2, 1)",
        "resolve ℓ",
    ):
        assert output.count(words) == 1
    assert len(Image.open("mesh.png").getcolors(100_000)) > 10
    assert "exists" in command("check", "case.yaml", "--plot", "mesh.png", status=2)


def test_a_length_above_the_body_is_warned_of():
    material = ELASTIC["material"] | {"fracture": {"toughness": 1, "length": 3}}
    assert "larger than the body" in command("check", save(bar(material)))


def test_example_is_copied_with_its_mesh_and_replaces_nothing():
    assert {path.stem for path in (ROOT / "configs").iterdir()} <= set(
        command("example").split("\n")
    )
    command("example", "sent")
    assert dissipfem.load("sent.yaml").mesh.file == Path("notched_plate.geo").absolute()
    Path("sent.yaml").write_text("mine")
    assert "exists" in command("example", "sent", status=2)
    assert Path("sent.yaml").read_text() == "mine"
