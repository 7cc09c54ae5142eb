"""Fatigue cracks: their length, the cycles in a step, Paris's law, and the report's curves."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import dissipfem
from dissipfem.report.growth import secants
from tests.support import block, command, example, history, run, save, steps, uniaxial
from tests.test_fatigue import CRACK, CRITICAL, MATERIAL, THRESHOLD, first_damage, onset, short_bar

SMALL = MATERIAL | {"fracture": CRACK | {"length": 0.1, "fatigue": {"threshold": 1}}}


def cracked_square(load, end, step, **sections):
    cracks = [{"from": [0.5, 1], "to": [0.5, 0.7]}]
    return uniaxial(block("triangle", 20), SMALL, load, end, step, cracks=cracks, **sections)


def until(length, config):
    """The history, up to the step in which the crack passes this length."""
    rows = []
    for step in steps(config):
        rows.append(step.history)
        if step.history["crack_length"] > length:
            return {name: np.array([row[name] for row in rows]) for name in rows[0]}
    raise AssertionError("the crack stayed shorter")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "sections", "column", "expected"),
    [
        ("triangle", {"thickness": 3}, "crack_length", 1),
        ("quadrilateral", {"plane": "axisymmetric"}, "crack_area", np.pi),
        pytest.param("tetrahedron", {}, "crack_area", 1, marks=pytest.mark.slow),
    ],
)
def test_a_crack_through_the_body_has_its_size(cell, sections, column, expected):
    ends = [[0.5, 0], [0.5, 1]] if cell != "tetrahedron" else [[0.5, 0, 0], [0.5, 1, 1]]
    mesh = block(cell, [21, 21] if cell != "tetrahedron" else [21, 8, 8])
    data = uniaxial(mesh, SMALL, 0, cracks=[dict(zip(("from", "to"), ends, strict=True))])
    assert history(data | sections)[column][0] == pytest.approx(expected, rel=0.02)


def test_a_long_step_is_cut_until_a_bar_softens_as_it_should(verify):
    """v = f ψc/ψ and dᾱ/dN = v² ψ give the cycles to any v, as an integral over ᾱ."""
    energy, found = 0.01**2, history(short_bar(0.01, 4e5, 4e5, cycling={"ratio": 0}))

    def soundness(summed):
        return min(1, (2 * THRESHOLD / (summed + THRESHOLD)) ** 2 * CRITICAL / energy)

    summed = THRESHOLD * (2 * (CRITICAL / energy / found["v_min"][-1]) ** 0.5 - 1)
    cycles, _ = quad(lambda each: 1 / (soundness(each) ** 2 * energy), 0, summed, limit=200)
    assert found["time"][-1] == 4e5
    verify("Fatigue, cycles to the last v", 4e5, cycles, 0.1)


def test_a_load_that_rises_within_a_step_is_counted():
    data = short_bar("0.05*min(t, 1)", 1024, 1024, cycling={"ratio": 0})
    found = history(data)
    expected = history(short_bar(0.05, 1024, 4, cycling={"ratio": 0}))
    assert found["v_min"][-1] == pytest.approx(expected["v_min"][-1], abs=0.02)
    assert first_damage(found) < 600


def test_under_a_force_the_life_ends_within_a_cycle_of_the_closed_form():
    """AT1 softens at once, so a bar breaks when it starts to damage."""
    data = short_bar(0, 1e4, 1e4, cycling={"ratio": 0})
    data["boundary_conditions"][1] = {"where": "right", "traction": 0.1, "intact": False}
    with pytest.raises(dissipfem.ConvergenceError, match="how a life under a force ends"):
        run(data)
    assert dissipfem.Result("out").summary["time"] == pytest.approx(onset(0.05), abs=1)


@pytest.mark.long
def test_the_life_does_not_depend_on_the_step(verify):
    lives = []
    for step in (25, 1e6):
        found = until(0.3, example("fatigue_crack", time={"end": 1e6, "step": step}))
        lives.append(np.interp(0.3, found["crack_length"], found["time"]))
    verify("Fatigue, cycles to a crack of 0.3", *lives, 0.005)


@pytest.mark.slow
def test_a_step_that_is_cut_gives_its_finer_mesh_back():
    lengths = []
    for step in (2, 64):
        data = cracked_square(0.3, 64, step, cycling={"ratio": 0})
        found = history(data | {"mesh": block("triangle", 8) | {"adapt": True}})
        assert found["cells"][-1] > found["cells"][0]
        lengths.append(found["crack_length"][-1])
    assert lengths[1] == pytest.approx(lengths[0], rel=0.03)


@pytest.mark.slow
def test_three_amplitudes_lie_on_pariss_line(verify):
    """Where ᾱ ≫ αT the toughness goes as 1/ᾱ², so a life goes as the load to the power −3."""
    probe = {
        "name": "tip",
        "j_integral": {"centre": [0.6, 0.5], "radius": 0.3, "direction": [1, 0]},
    }
    ranges, rates = [], []
    for amplitude in (0.0003, 0.0006, 0.0012):
        changes = {"boundary_conditions.1.displacement.y": amplitude, "probes": [probe]}
        found = until(0.2, example("fatigue_crack", time={"end": 1e7, "step": 1e5}, **changes))
        cycles = np.interp([0.1, 0.2], found["crack_length"], found["time"])
        release = np.interp(0.15, found["crack_length"], found["j_tip"])
        ranges.append((1 - 0.1) * (210 / (1 - 0.3**2) * release) ** 0.5)
        rates.append(0.1 / (cycles[1] - cycles[0]))
    low, high = np.diff(np.log(rates)) / np.diff(np.log(ranges))
    verify("Paris's exponent", 3, (low + high) / 2, 0.05)
    verify("Paris's exponent, the upper pair against the lower", low, high, 0.05)


@pytest.mark.slow
def test_the_example_parts_the_plate_without_a_warning():
    result = run(example("fatigue_crack", output__every=0))
    assert not result.summary["warnings"]
    assert result.history["crack_length"][-1] == pytest.approx(0.5, abs=0.04)
    assert result.history["force_top_y"][-1] < 0.02 * result.history["force_top_y"][0]


@pytest.mark.slow
def test_the_report_counts_resolved_cycles_as_cycling_does():
    counted = run(cracked_square(0.3, 60, 1, cycling={"ratio": 0}), "counted")
    resolved = run(cracked_square("0.15*(1 - cos(2*pi*t))", 60, 0.5), "resolved")
    (cycles, lengths), (peaks, at_peaks) = (
        each.figure("crack_growth").axes[0].lines[0].get_data() for each in (counted, resolved)
    )
    np.testing.assert_array_equal(peaks, np.arange(1, 61))
    assert lengths[-1] > lengths[0] + 0.1
    np.testing.assert_allclose(at_peaks, np.interp(peaks - 1, cycles, lengths), atol=0.02)
    assert counted.figure("force").axes[0].get_xlabel() == "Cycles"


def test_the_rate_leaves_out_the_wait_and_the_rest():
    cycles = np.arange(3000.0)
    sizes, rates = secants(cycles, np.exp(cycles.clip(1000, 2000) / 500) + 1e-9 * cycles)
    np.testing.assert_allclose(rates, sizes / 500, rtol=0.02)


@pytest.mark.slow
def test_the_report_draws_what_a_mechanism_declares_and_takes_it_away_again():
    data = cracked_square(0.3, 30, 10, cycling={"ratio": 0}, output={"every": 0})
    result = run(data, report=True)
    figures = {path.stem for path in Path("out/figures").iterdir()}
    assert {"fatigue", "crack_growth", "crack_growth_rate"} <= figures
    assert "fatigue" in [line.get_label() for line in result.figure("energies").axes[0].lines]
    Path("out/figures/mine.png").touch()
    run(data, overwrite=True)
    assert [path.name for path in Path("out/figures").iterdir()] == ["mine.png"]


def test_a_tensor_is_drawn_as_its_norm():
    """Under a stress of 3, Maxwell's bar creeps by t/η, and by half of that across it."""
    material = {"elasticity": {"young": 1000, "poisson": 0.3}, "creep": {"viscosity": 100}}
    data = uniaxial(block("triangle", 1), material, plane="stress")
    data["boundary_conditions"][-1] = {"where": "right", "traction": [3, 0]}
    bar = run(data).figure("creep_strain").axes[1]
    assert bar.get_ylabel() == "Norm of creep strain"
    assert bar.get_ylim() == pytest.approx((0, 0.01 * 1.5**0.5), rel=1e-4)


@pytest.mark.slow
def test_a_sweep_has_the_further_energies():
    vary = ("--vary", "material.fracture.fatigue.threshold=0.05,0.06")
    command("sweep", save(short_bar(0.08, 120, 4, cycling={"ratio": 0})), *vary, "-o", "s", "-j", 1)
    for row in csv.DictReader(Path("s/sweep.csv").read_text().splitlines()):
        assert list(row)[-2:] == ["misfit", "fatigue"]
        last = dissipfem.Result(Path("s", row["folder"])).history["fatigue"][-1]
        assert float(row["fatigue"]) == last < 0
