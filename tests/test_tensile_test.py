"""`engineering: true`: a machine's tensile curve as the hardening curve."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dissipfem
from dissipfem.config.deferred_warnings import warnings_of
from dissipfem.config.schema.curves import hardening_curve
from tests.support import (
    ROOT,
    as_config,
    bar,
    command,
    example,
    history,
    mistakes,
    run,
    run_on,
    save,
)
from tests.tensile_tests import METALS, Metal, machine_rows

COPPER, MILD, DUAL = (METALS[name] for name in ("copper", "mild steel", "dual-phase steel"))
FLAWS = {
    "noise": {},
    "toe and compliance": {"toe": 0.003, "compliance": 2},
    "stiff gauge": {"compliance": -0.15},
    "loops": {"loops": (0.1, 0.5, 0.9)},
    "serrations": {"serrations": 0.02},
    "few rows": {"count": 300},
}
each_metal = pytest.mark.parametrize("metal", METALS.values(), ids=METALS)


def material(rows, young, **keys):
    test = {"table": rows if isinstance(rows, str) else rows.tolist(), "engineering": True, **keys}
    return {"elasticity": {"young": young}, "plasticity": {"yield_stress": test}}


def specimen(rows, young, **keys):
    return bar(material(rows, young, **keys), end=0.1, step=0.02, cells=1, strain="large")


def stress_of(config, strains, region=None):
    owner = config if region is None else config.regions[region]
    curve = hardening_curve(owner.material.plasticity.yield_stress)
    assert np.all(np.diff(curve.stresses) >= 0)
    return np.interp(strains, curve.strains, curve.stresses)


def write(rows, header="Strain,Stress"):
    np.savetxt("test.csv", rows, delimiter=",", header=header, comments="", fmt="%.7f")
    return "test.csv"


@each_metal
def test_a_clean_test_gives_its_true_curve_and_consideres_power_law(metal):
    config, peak = as_config(specimen(machine_rows(metal), metal.young)), metal.peak
    strains = np.geomspace(0.002, peak, 200)
    assert stress_of(config, strains) == pytest.approx(metal.true(strains), rel=0.005)
    beyond = np.array([1.5, 3, 10])
    assert stress_of(config, beyond * peak) == pytest.approx(metal.true(peak) * beyond**peak, 0.005)
    assert not warnings_of(config)


@each_metal
@pytest.mark.parametrize("flaw", FLAWS.values(), ids=FLAWS)
def test_a_machines_flaws_leave_the_true_curve(metal, flaw):
    rows = machine_rows(metal, noise=0.002, **flaw) + np.array([0.01, 0])
    config, peak = as_config(specimen(rows, metal.young)), metal.peak
    strains = np.geomspace(0.002, peak, 200)
    assert stress_of(config, strains) == pytest.approx(metal.true(strains), rel=0.02)
    assert stress_of(config, 3 * peak) == pytest.approx(metal.true(peak) * 3**peak, rel=0.02)
    assert ["elastic slope" in each for each in warnings_of(config)] == [True] * ("toe" in flaw)


@pytest.mark.parametrize("excess", [0.1, 0.5])
def test_an_upper_yield_point_is_left_out_even_above_the_strength(excess):
    config = as_config(specimen(machine_rows(MILD, noise=0.002, upper_yield=excess), MILD.young))
    strains = np.linspace(0, 0.4, 401)
    assert stress_of(config, strains) == pytest.approx(MILD.true(strains), rel=0.01)


def test_a_test_that_ends_on_its_plateau_is_doubted():
    rows = machine_rows(MILD, upper_yield=0.15, end=0.012, breaks=False)
    assert "upper yield point" in warnings_of(as_config(specimen(rows, MILD.young)))[0]


@pytest.mark.parametrize("offset", [-20, 20])
def test_a_load_whose_zero_is_off_is_doubted(offset):
    rows = machine_rows(DUAL, noise=0.001) + np.array([0, offset])
    assert "without load" in warnings_of(as_config(specimen(rows, DUAL.young)))[0]


@pytest.mark.parametrize(("name", "count"), [("aluminium", 100), ("mild steel", 600)])
def test_two_elastic_rows_show_the_slack(name, count):
    metal, strains = METALS[name], np.linspace(0.002, 0.05)
    rows = machine_rows(metal, count=count, noise=0.002, toe=0.005, compliance=1)
    found = stress_of(as_config(specimen(rows, metal.young)), strains)
    assert found == pytest.approx(metal.true(strains), rel=0.02)


def test_rounded_strains_do_not_lower_the_yield_stress():
    rows = machine_rows(MILD, noise=0.002)
    rows[:, 0] = rows[:, 0].round(3)
    assert stress_of(as_config(specimen(rows, MILD.young)), 0) == pytest.approx(290, rel=0.02)


def test_a_gauge_that_was_taken_off_ends_the_data():
    rows = machine_rows(COPPER, noise=0.002)
    rows[600:, 0] = rows[600, 0]
    config, strains = as_config(specimen(rows, COPPER.young)), np.linspace(0.005, 0.3)
    assert stress_of(config, strains) == pytest.approx(COPPER.true(strains), rel=0.02)
    assert "before its peak" in warnings_of(config)[0]


def test_spikes_a_slip_and_what_follows_the_break_change_nothing():
    rows = machine_rows(DUAL, noise=0.001)
    rows[1000:1100, 1] *= 0.3
    rows[[500, 1500], 1], rows[[900, 1900], 0] = (2000, 0), (5, -1)
    rows = np.vstack([rows, [[0, 0]] * 50, [[3, -5]] * 50])
    strains = np.linspace(0.002, 0.4)
    found = stress_of(as_config(specimen(rows, DUAL.young)), strains)
    assert found == pytest.approx(DUAL.true(strains), rel=0.01)


@pytest.mark.parametrize("name", ["copper", "titanium", "dual-phase steel"])
@pytest.mark.parametrize(("share", "breaks"), [(1, False), (0.4, False), (0.15, True)])
def test_a_test_that_ends_early_keeps_its_own_slope_and_says_so(name, share, breaks):
    metal = METALS[name]
    rows = machine_rows(metal, noise=0.002, end=(end := share * metal.peak), breaks=breaks)
    config = as_config(specimen(rows, metal.young))
    assert stress_of(config, 3 * end) == pytest.approx(metal.true(3 * end), rel=0.02)
    assert ["before its peak" in each for each in warnings_of(config)] == [True] * (share < 1)


def test_saturation_blends_the_power_law_with_voces():
    metal, strains = METALS["aluminium"], np.linspace(0.1, 2)
    power, half, voce = (
        stress_of(as_config(specimen(machine_rows(metal), metal.young, saturation=each)), strains)
        for each in (0, 0.5, 1)
    )
    assert voce == pytest.approx(metal.true(strains), rel=0.002)
    assert half == pytest.approx((power + voce) / 2)
    assert power[-1] > 1.1 * voce[-1]


@pytest.mark.parametrize("first", [[[0, 0]], [[0, 0], [0.002, 400]], [[0.002, 400]]])
def test_a_table_of_a_few_rows(first):
    metal, strains = Metal(200e3, lambda p: 400.8 + 1000 * p), np.linspace(0, 0.6, 13)
    rows = np.vstack([first, metal.engineering(strains[1:])])
    found = stress_of(as_config(specimen(rows, metal.young)), strains)
    assert found == pytest.approx(metal.true(strains), rel=0.005)


@pytest.mark.parametrize(
    ("header", "factors", "scale"),
    [
        ("Strain (%),Stress", [100, 1], None),
        ("Dehnung,Spannung\n%,MPa", [100, 1], None),
        ("Strain [µm/m],Stress", [1e6, 1], None),
        ("Strain (mm/mm),Stress", [1, 1], None),
        ("Strain (mm / mm),Stress (N / mm2)", [1, 1], None),
        ("Extension (mm),Load (kN)", [50, 0.02], [0.02, 50]),
    ],
)
def test_units_come_from_the_heading_or_from_scale(header, factors, scale):
    file = write(machine_rows(DUAL, count=600) * factors, header)
    config = as_config(specimen(file, DUAL.young, scale=scale))
    assert stress_of(config, 0.1) == pytest.approx(DUAL.true(0.1), rel=0.002)
    assert not warnings_of(config)


@pytest.mark.parametrize(
    ("header", "factors", "end", "message"),
    [
        ("Strain,Stress", [100, 1], None, "in per cent, add `scale: [0.01, 1]`"),
        ("Strain,Stress", [100, 1], 0.005, "in per cent, add `scale: [0.01, 1]`"),
        ("Strain,Stress", [1, 1e6], None, "the unit of the modulus"),
        ("Strain,Stress", [1, 1e-3], None, "the unit of the modulus"),
        ("Strain (%),Stress", [1, 1], None, "the unit of the modulus"),
        ("Strain,Load", [1, 20], None, "the unit of the modulus"),
        ("Extension (mm),Stress", [5, 1], None, "needs a strain and a stress"),
        ("Strain,Stress", [-1, -1], None, "not positive"),
    ],
)
def test_other_units_are_refused(header, factors, end, message):
    file = write(machine_rows(DUAL, count=1500, end=end) * factors, header)
    assert message in mistakes(specimen(file, DUAL.young))


def test_wrong_uses_are_refused_or_doubted():
    rows = machine_rows(DUAL, count=300)
    assert "no plastic strain" in mistakes(specimen(np.linspace([0, 0], [0.002, 400], 9), 200e3))
    assert "saturation" in mistakes(specimen(rows, DUAL.young, saturation=1.5))
    assert "engineering" in mistakes(specimen(rows, DUAL.young, engineering=False, saturation=1))
    for flawed in (rows, machine_rows(DUAL, noise=0.01)):
        assert "`engineering: true`" in mistakes(specimen(flawed, DUAL.young, engineering=False))
    data = specimen(write(rows, "True strain,True stress"), DUAL.young)
    data["material"]["plasticity"]["kinematic_hardening"] = 100
    assert ["headed" in each or "on top" in each for each in warnings_of(as_config(data))] == [1, 1]


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(st.floats(-0.1, 1), st.floats(-50, 900)), min_size=2, max_size=12))
def test_fuzzed_rows_are_refused_or_give_a_curve_that_never_falls(rows):
    try:
        config = as_config(specimen(np.array(rows), 200e3, scale=[1, 1], saturation=0.5))
    except dissipfem.InputError:
        return
    assert np.all(np.isfinite(found := stress_of(config, [0, 100])))
    assert found[0] > 0


def test_each_region_and_each_setting_converts_with_its_own_modulus():
    """With no rows on the elastic line, p = ln(1 + e) − σ/E has the given E."""
    rows = DUAL.engineering(np.linspace(0.02, 0.16, 29))
    region = {"where": {"x": [0, 1]}, "material": {"elasticity": {"young": 100e3}}}
    file = save(specimen(rows, DUAL.young) | {"regions": [region]})
    strain, stress = np.log1p(rows[4, 0]), rows[4, 1] * (1 + rows[4, 0])
    for config, index, young in (
        (dissipfem.load(file), None, DUAL.young),
        (dissipfem.load(file), 0, 100e3),
        (dissipfem.load(file, {"material.elasticity.young": 70e3}), None, 70e3),
    ):
        assert stress_of(config, strain - stress / young, index) == pytest.approx(stress, rel=1e-3)


def test_a_modulus_that_varies_leaves_the_tests_own():
    config = as_config(specimen(machine_rows(DUAL), "205e3*(1 - x/10)"))
    assert stress_of(config, 0.01) == pytest.approx(DUAL.true(0.01), rel=0.002)


@pytest.mark.slow
def test_a_bar_gives_the_test_back_and_at_small_strain_the_true_curve(caplog):
    rows = machine_rows(COPPER)
    found = history(specimen(rows, COPPER.young))
    assert found["force_right_x"] == pytest.approx(np.interp(found["time"], *rows.T), rel=0.002)
    assert "cannot neck" not in caplog.text
    stress = history(specimen(rows, COPPER.young) | {"strain": "small"})["force_right_x"][-1]
    assert stress == pytest.approx(COPPER.true(0.1 - stress / COPPER.young), rel=0.002)
    assert "cannot neck" in caplog.text


@pytest.mark.parametrize("count", [300, 3000])
def test_a_result_folder_has_the_same_curve_without_the_file(count):
    rows = machine_rows(MILD, count=count, noise=0.002, toe=0.002, loops=[0.5]) * [100, 1]
    config = as_config(specimen(write(rows, "Strain (%),Stress"), MILD.young, saturation=0.3))
    run(config)
    Path("test.csv").unlink()
    stored, strains = dissipfem.load("out/config.yaml"), np.linspace(0, 2, 500)
    assert stress_of(stored, strains).tolist() == stress_of(config, strains).tolist()
    assert warnings_of(stored) == warnings_of(config)


@pytest.mark.long
def test_two_ranks_and_a_resume_give_the_same_forces():
    file = write(machine_rows(COPPER, noise=0.002) * [100, 1], "Strain (%),Stress")
    data = specimen(file, COPPER.young) | {"mesh": {"interval": {"size": 1, "cells": 4}}}
    expected = history(data | {"time": {"end": 0.2, "step": 0.02}})["force_right_x"]
    run_on(2, data)
    Path(file).unlink()
    command("resume", "out", "--set", "time.end=0.2", "--no-report")
    assert dissipfem.Result("out").history["force_right_x"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_check_shows_the_true_curve_and_where_its_data_end():
    said = command("check", save(specimen(machine_rows(DUAL), DUAL.young)), "--plot", "a.svg")
    (row,) = (line for line in said.splitlines() if line.endswith("the data end"))
    strain, stress = map(float, row.split()[:2])
    assert (strain, stress) == pytest.approx((DUAL.peak, DUAL.true(DUAL.peak)), rel=0.01)
    assert "continued" in said
    assert "Its continuation from p = 0.15" in Path("a.svg").read_text()


def errors_of_304l(saturation, imperfection):
    """From its rows up to the peak, at the measured strains from 0.02 to 0.78."""
    rows = np.loadtxt(ROOT / "configs/steel_304l.csv", delimiter=",", skiprows=3)
    test = {"table": rows[: rows[:, 1].argmax() + 1].tolist(), "engineering": True}
    config = example(
        "steel_304l",
        material__plasticity__yield_stress=test | {"saturation": saturation},
        mesh__parameters__neck=3.175 * (1 - imperfection / 2),
        mesh__parameters__grip=3.175 * (1 + imperfection / 2),
        stop__force_falls_to=0.55,
    )
    strains, stresses = config.measurements[0].computed(history(config)).T
    assert strains[-1] > rows[-1, 0] == 0.78
    rows = rows[rows[:, 0] >= 0.02]
    return np.interp(rows[:, 0], strains, stresses) / rows[:, 1] - 1


@pytest.mark.slow
def test_a_real_stainless_steel_is_predicted_through_its_neck(verify):
    verify("304L, largest error of the stress", 0, np.abs(errors_of_304l(0, 0.002)).max(), 0.05)


@pytest.mark.long
@pytest.mark.parametrize(
    ("saturation", "imperfection", "error"),
    [
        (0.5, 0.002, -0.09),
        (1, 0.002, -0.18),
        (0, 0.006, -0.09),
        (0.5, 0.006, -0.19),
        (1, 0.006, -0.32),
    ],
)
def test_the_end_of_its_curve_is_as_sensitive_as_with_an_independent_solver(
    saturation, imperfection, error, verify
):
    case = f"304L at its last row, saturation {saturation}, imperfection {imperfection}"
    verify(case, 1 + error, 1 + errors_of_304l(saturation, imperfection)[-1], 0.05)


@pytest.mark.long
def test_a_fit_varies_the_modulus_and_the_saturation_of_a_test():
    """One cell cannot neck, so it follows Voce's law beyond the peak."""
    metal, test = METALS["aluminium"], "material.plasticity.yield_stress"
    steps = [{"end": 0.01, "step": 5e-4}, {"end": 0.7, "step": 0.01}]
    data = specimen(machine_rows(metal, count=400), 40e3) | {"time": steps}
    measured = write(machine_rows(metal, end=0.5, count=2000, breaks=False))
    data["measurements"] = [{"file": measured, "x": "time", "y": "force_right_x"}]
    vary = {"material.elasticity.young": (30e3, 100e3), f"{test}.saturation": (0, 1)}
    found = dissipfem.fit(as_config(data), vary, "out", jobs=1)
    assert list(found["parameters"].values()) == pytest.approx([metal.young, 1], rel=0.05)
    assert not [each for each in found["warnings"] if "elastic slope" in each]
