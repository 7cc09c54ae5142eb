"""The summary tells of the body, and not of round-off."""

import logging
from pathlib import Path

import pytest

from dissipfem.results.narration import narrate
from dissipfem.runtime.journal import Journal
from tests.support import bar, block, run, uniaxial


@pytest.mark.parametrize(
    ("young", "size", "motion"),
    [
        (1000, 1, ["0.01*t", 0]),
        (2e11, 1e3, ["t", "-3*t"]),
        (1e-9, 1e-6, ["1e-9*t", 0]),
        (1000, 1, ["-t*(y - 0.5)", 0]),
        (1000, 1, [0.3, 0.1]),
    ],
)
def test_a_rigid_motion_has_no_force_no_energy_and_no_defect(young, size, motion):
    data = {
        "mesh": block("triangle", [8, 4], [2 * size, size]),
        "material": {"elasticity": {"young": young, "poisson": 0.3}},
        "boundary_conditions": [{"where": "left", "displacement": motion}],
        "time": {"end": 1, "step": 0.5},
    }
    summary = run(data).summary
    assert summary["balance_defect"] == summary["peak_force"]["value"] == 0
    assert not any(summary["energies"].values())
    assert "No condition exerts a net force." in narrate(summary)


def test_a_viscous_body_dissipates_nothing_in_a_rigid_motion():
    data = bar({"elasticity": {"young": 4}, "viscoelasticity": {"viscosity": 7}}, cells=70)
    data["boundary_conditions"][0]["displacement"] = "t"
    assert "Dissipated" not in " ".join(narrate(run(data).summary))


@pytest.mark.parametrize(("stress", "length"), [(1, 1), (1e-20, 1e-9), (1e11, 1e3)])
def test_a_real_defect_shows_in_any_units(stress, length):
    """One step to twice the yield strain: the trapezoid gives a work of 1 for an energy of 3/2."""
    material = {"elasticity": {"young": stress}, "plasticity": {"yield_stress": stress}}
    summary = run(bar(material, f"{2 * length}*t", step=1, size=length)).summary
    assert summary["balance_defect"] == pytest.approx(-1 / 3)
    assert abs(summary["peak_force"]["value"]) / stress == pytest.approx(1)


def test_a_small_stretch_shows_beside_a_large_translation():
    data = bar({"elasticity": {"young": 4}}, "1.000001*t", cells=30)
    data["boundary_conditions"][0]["displacement"] = "t"
    summary = run(data).summary
    assert abs(summary["peak_force"]["value"]) == pytest.approx(4e-6, rel=1e-5)
    assert summary["balance_defect"] == 0


def test_a_pressure_all_round_has_no_net_force():
    data = uniaxial(block("triangle", 5), {"elasticity": {"young": 4, "poisson": 0.3}})
    data["boundary_conditions"] = [
        {"where": {"x": 0, "y": 0}, "displacement": [0, 0]},
        {"where": {"x": 1, "y": 0}, "displacement": {"y": 0}},
        {"where": ["left", "right", "top", "bottom"], "pressure": "t"},
    ]
    summary = run(data).summary
    assert summary["peak_force"]["value"] == 0
    assert summary["energies"]["elastic"] == pytest.approx(1.3 * 0.4 / 4)


def test_a_plateau_peaks_where_it_begins():
    material = {"elasticity": {"young": 4}, "plasticity": {"yield_stress": 0.73}}
    assert run(bar(material, cells=7)).summary["peak_force"]["time"] == 0.2


def test_no_warning_is_dropped():
    journal, messages = Journal(), [f"number {index}" for index in range(100)]
    journal.path = Path("run.log")
    with journal.listening():
        for message in messages * 2:
            logging.getLogger("dissipfem").warning(message)
    assert journal.warnings == messages
