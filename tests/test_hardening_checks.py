"""Warnings of a hardening table that was not converted from its tensile test."""

from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.config.deferred_warnings import warnings_of
from tests.support import as_config, bar, command, mistakes, run, save

YOUNG = 200_000
TOTAL = [[0.002, 400], [0.004, 500], [0.02, 560]]
TRUE_CURVES = {
    "swift": lambda p: 900 * (0.02 + p) ** 0.2,
    "ludwik": lambda p: 250 + 600 * p**0.4,
    "voce": lambda p: 250 + 300 * (1 - np.exp(-12 * p)),
    "early voce": lambda p: 120 + 160 * (1 - np.exp(-25 * p)),
    "linear": lambda p: 300 + 900 * p,
    "linear, then flat": lambda p: 300 + 900 * np.minimum(p, 0.25),
}


def steel(table, elasticity=None, **keys):
    curve = {"table": table.tolist() if isinstance(table, np.ndarray) else table, **keys}
    return {"elasticity": elasticity or {"young": YOUNG}, "plasticity": {"yield_stress": curve}}


def doubts(*arguments, **keys):
    return warnings_of(as_config(bar(steel(*arguments, **keys))))


@pytest.mark.parametrize(
    "table",
    [
        TOTAL,
        [[0.0018, 355], [0.1, 500]],
        [[0.18, 355], [10, 500]],
        [[0.0021, 355], [0.1, 500]],
        [[0.003775, 355], [0.1, 500]],
        [[0.0001, 20], [0.001, 200], [0.002, 380], [0.1, 500]],
        [[0, 5], [0.001, 205], [0.002, 380], [0.1, 500]],
    ],
)
def test_total_strain_is_said(table):
    (doubt,) = doubts(table)
    assert "total strain" in doubt
    assert "`engineering: true`" in doubt


@pytest.mark.parametrize(
    "elasticity",
    [
        {"shear": 80_000, "poisson": 0.25},
        {"young": {"mean": YOUNG, "variation": 0.1, "correlation_length": 1}},
    ],
)
def test_the_modulus_in_another_form(elasticity):
    assert "total strain" in doubts(TOTAL, elasticity)[0]


@pytest.mark.parametrize(
    "table",
    [
        [[0, 400], [0.002, 400], [0.004, 500]],
        [[0.002, 355], [0.1, 500]],
        [[0.002, 380], [0.1, 500]],
        [[0.015, 355], [0.1, 500]],
        [[0, 100], [0.0005, 200], [0.002, 300], [0.1, 500]],
        [[0.002 * (stress / 400) ** 8, stress] for stress in range(40, 600, 40)],
        [[0, 355], [0.1, 510], [1, 510]],
    ],
)
def test_a_correct_table_gets_no_warning(table):
    assert not doubts(table)


@pytest.mark.parametrize("curve", TRUE_CURVES.values(), ids=TRUE_CURVES)
def test_a_true_curve_gets_no_warning_however_it_is_cut_and_rounded(curve):
    for end in np.linspace(0.02, 1, 25):
        for count, digits in ((6, 0), (11, -1), (11, 0), (21, 1), (200, 0), (200, 6)):
            strains = np.linspace(0, end, count)
            assert not doubts(np.column_stack([strains, curve(strains).round(digits)]))


def engineering(name, count):
    """The plastic part of a tensile test, and the row of its peak."""
    strains = np.linspace(0, 0.6, count)
    rows = np.column_stack([np.expm1(strains), TRUE_CURVES[name](strains) * np.exp(-strains)])
    return rows, rows[:, 1].argmax()


@pytest.mark.parametrize("name", ["swift", "ludwik", "voce", "early voce"])
@pytest.mark.parametrize("count", [80, 1000])
def test_engineering_values_are_said_up_to_their_peak_and_refused_beyond(name, count):
    rows, peak = engineering(name, count)
    (doubt,) = doubts(rows[: peak + 1])
    assert "engineering values" in doubt
    assert "engineering values" in mistakes(bar(steel(rows)))


def test_a_table_from_zero_stress_is_refused_as_total_strain():
    assert "total strain" in mistakes(bar(steel([[0, 0], *TOTAL])))


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Total strain,Stress", ["total strain"]),
        ("Strain,Eng. stress", ["engineering values"]),
        ("Plastic strain (%),Stress", ["1 is read as 100 %"]),
        ("Total plastic strain,True stress", []),
        ("Strain,Strength", []),
    ],
)
def test_the_header_of_a_file_tells(header, words):
    Path("steel.csv").write_text(f"{header}\n0,355\n0.1,500\n")
    assert all(map(str.__contains__, doubts("steel.csv"), words))
    assert len(doubts("steel.csv")) == len(words)


def test_regions_are_told_by_their_key_and_an_inherited_table_once():
    own = steel([[0.005, 350], [0.1, 400]], {"young": 70_000})
    regions = [{"where": {"x": [0, 0.5]}, "material": each} for each in ({"density": 1}, own)]
    warnings = run(bar(steel(TOTAL), "0.004*t", step=0.5, regions=regions)).summary["warnings"]
    assert [each.split(":")[0] for each in warnings if "total strain" in each] == [
        "material.plasticity.yield_stress",
        "regions.1.material.plasticity.yield_stress",
    ]


@pytest.mark.slow
def test_check_says_it_and_a_resume_does_not_repeat_it():
    data = bar(steel(TOTAL), "0.004*t", step=0.5)
    assert command("check", save(data)).count("total strain") == 1
    run(data)
    command("resume", "out", "--set", "time.end=2", "--no-report")
    assert len(dissipfem.Result("out").summary["warnings"]) == 1
