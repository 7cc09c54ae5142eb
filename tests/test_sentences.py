"""What the terminal, `check` and the report say of each kind of run."""

import html
import json
import logging
import re
from pathlib import Path

import pytest

import dissipfem
from dissipfem.cli.check import check
from dissipfem.report.page import write_report
from dissipfem.results.narration import narrate
from dissipfem.runtime.wording import percentage
from tests.mesh_files import PLATE_SCRIPT, pulled, write
from tests.support import as_config, bar, block, command, run, save, uniaxial
from tests.test_adaptivity import plate
from tests.test_report import sheared_clay

CLUMSY = re.compile(
    r"\(s\)|\{\}|\bNone\b|\bnan\b|e[-+]\d+ %|(?<![\d.,])1 (step|cell|rank|node|iteration|case)s"
)
ELASTIC = {"elasticity": {"young": 4}}
PLASTIC = ELASTIC | {"plasticity": {"yield_stress": 1}}
BRITTLE = ELASTIC | {"fracture": {"model": "AT1", "toughness": 1, "length": 0.2}}
COHESIVE = {"model": "cohesive", "strength": 1, "toughness": 1, "length": 0.2}
WARM = {"elasticity": {"young": 4, "poisson": 0, "thermal_expansion": 0.01}}
OF_FLOW, OF_CRACKS = ("yield", "|p|"), ("crack", "min v", "Backtracks")
# The config, what must be said of it, and what must not.
RUNS = {
    "elastic": (
        bar(ELASTIC, step=1, cells=1),
        ["1 cell,", "1 rank,", "largest in the last step: 4 "],
        [*OF_FLOW, *OF_CRACKS, "Peak", "Dissipated"],
    ),
    "viscous": (
        bar(ELASTIC | {"viscoelasticity": {"viscosity": 2}}),
        ["Dissipated energy 2, all by visco-elasticity."],
        [*OF_FLOW, *OF_CRACKS],
    ),
    "below yield": (bar(PLASTIC, "0.1*t"), ["It did not yield.", "max |p| = 0"], OF_CRACKS),
    "plastic": (
        bar(PLASTIC),
        ["First yield at t = 0.3.", "Peak force 1 at t = 0.3", "0.75, all by plastic flow."],
        OF_CRACKS,
    ),
    "below strength": (bar(BRITTLE, "0.1*t"), ["It did not crack.", "min v"], OF_FLOW),
    "brittle": (
        bar(BRITTLE, cells=40),
        ["First crack", "Backtracks: ", "all by fracture"],
        OF_FLOW,
    ),
    "cohesive": (
        bar(ELASTIC | {"fracture": COHESIVE}, cells=50),
        ["A cohesive crack begins to open at t = 0.3,"],
        [*OF_FLOW, "Backtracks"],
    ),
    "fault": (sheared_clay("quadrilateral"), ["A fault begins", "sliding and flow"], ["crack"]),
    "stopped": (
        bar(BRITTLE, end=2, cells=40, stop={"force_falls_to": 0.5}),
        ["It stopped early, at t = 0.8,"],
        OF_FLOW,
    ),
    "thermal": (
        uniaxial(block("triangle"), WARM, temperature="t", boundary_conditions=[]),
        ["No condition exerts a net force."],
        [*OF_FLOW, *OF_CRACKS],
    ),
    "an old crack that rests": (
        plate(end=1e-6, step=1e-6, model="AT1"),
        ["It has a crack from the start."],
        [*OF_FLOW, "Dissipated"],
    ),
}


def page_text(folder="out"):
    text = re.sub(
        r"(?s)<(script|style)>.*?</\1>|<[^>]*>", " ", write_report(Path(folder)).read_text()
    )
    return html.unescape(text)


@pytest.mark.parametrize("kind", RUNS)
def test_a_run_is_told_in_its_own_terms(kind, caplog, capsys):
    data, said, unsaid = RUNS[kind]
    check(as_config(data), None, False)
    with caplog.at_level(logging.INFO):
        run(data)
    told = "\n".join(each.message for each in caplog.records if each.levelno == logging.INFO)
    assert not CLUMSY.search(told + capsys.readouterr().out)
    assert [words for words in said if words not in told] == []
    assert [words for words in unsaid if words in told] == []


@pytest.mark.parametrize("status", ["running", "interrupted", "failed"])
def test_a_run_that_has_not_ended_may_yet_yield_or_crack(status):
    summary = run(bar(PLASTIC | BRITTLE, "0.1*t", step=1)).summary | {"status": status}
    assert narrate(summary)[:2] == [
        "It did not yield up to t = 1.",
        "It did not crack up to t = 1.",
    ]


def test_a_control_is_not_advised_to_a_run_that_has_one():
    data = bar(BRITTLE, "load", end=0.2, cells=40, control={"surface": "t"})
    summary = run(data).summary | {"balance_defect": 0.5, "first_crack_time": 0.1}
    assert "control" not in " ".join(narrate(summary))
    assert "add a `control`" in narrate(summary | {"control": False})[-1]


def test_the_page_of_one_step_on_a_script_without_parameters():
    run(pulled(write("plate.geo", PLATE_SCRIPT)))
    text = page_text()
    assert "# The mesh was made from 'plate.geo'.\n" in text
    assert "after 1 step." in text
    assert not CLUMSY.search(text.partition("Config")[0])


def test_a_summary_of_an_earlier_version_claims_nothing_that_it_does_not_know():
    summary = run(bar(ELASTIC, step=1)).summary
    for key in ("plasticity", "control", "initial_surface", "fracture"):
        del summary[key]
    Path("out/summary.json").write_text(json.dumps(summary))
    assert narrate(dissipfem.Result("out").summary)[0].startswith("The force is largest")


@pytest.mark.parametrize(
    ("share", "words"),
    [(0, "0 %"), (-1, "-100 %"), (12.5, "1,250 %"), (0.01234, "1.23 %"), (3e-7, "under 0.01 %")],
)
def test_percentages(share, words):
    assert percentage(share) == words


@pytest.mark.long
def test_two_ranks_a_sweep_and_a_fit():
    Path("test.csv").write_text("u,f\n0,0\n0.5,2.5\n1,5\n")
    measured = {"file": "test.csv", "x": "displacement_right_x", "y": "force_right_x"}
    case = save(bar(ELASTIC, measurements=[measured]))
    young = "material.elasticity.young"
    told = command("run", case, "-o", "out", ranks=2)
    told += command("sweep", case, "--vary", f"{young}=3", "-j", 1)
    told += command("fit", case, "--vary", f"{young}=1:9", "-j", 1)
    for words in ("2 ranks,", "against the measurement.", "1 case,", "1 run at a time"):
        assert words in told
    assert not CLUMSY.search(told)
