"""Material values that are formulas in t and T."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import dissipfem
from tests.support import (
    bar,
    block,
    both_schemes,
    command,
    history,
    mistakes,
    run,
    run_on,
    save,
    slow,
    uniaxial,
)

ELASTIC = {"young": 1000, "poisson": 0}
HEATED = {"initial_temperature": 300, "temperature": "100*t"}
JOHNSON_COOK = "(2 + 10*p^0.5)*(1 - ((T - 300)/200)^1.5)"
ZERILLI = "1 + 3*exp(-T/300) - (T/100)*exp(-50*p)/4"


@both_schemes
def test_bulk_and_shear_follow_young_and_poisson(scheme):
    """In plane strain the stress is E ε/(1 − ν²)."""
    material = {"elasticity": {"young": "2000 - 4*T", "poisson": "0.3*t"}}
    data = uniaxial(block("triangle"), material, 0.01, 1, 0.25, solver={"scheme": scheme}, **HEATED)
    found = history(data)
    t = found["time"]
    np.testing.assert_allclose(found["force_right_x"], (8 - 4 * t) / (1 - 0.09 * t**2), rtol=1e-5)


def test_the_balance_closes_with_the_square_of_the_step():
    elasticity = {"young": "1000*exp(-T/200)", "poisson": "0.3*t", "thermal_expansion": "1e-7*T"}
    data = uniaxial(block("triangle"), {"elasticity": elasticity}, "0.01*t")
    data |= {"initial_temperature": "300*x", "temperature": "100*t^2*(1 + x)"}
    coarse, fine = (history(data | {"time": {"end": 1, "step": step}}) for step in (0.1, 0.05))
    assert coarse["balance"][-1] / fine["balance"][-1] == pytest.approx(4, rel=0.05)
    assert abs(fine["balance"][-1]) < 0.01 * fine["elastic"].max()


def test_a_geotherm_sets_maxwells_viscosity():
    """Under the stress σ a bar grows at σ/3 ∫ dx/η, and here 1/η = (T − 300)/100 = x + t."""
    material = {"elasticity": ELASTIC, "creep": {"viscosity": "100/(T - 299)"}}
    data = bar(material, 3, kind="traction", initial_temperature="299.5 + 100*x")
    t = (found := history(data | {"temperature": {"table": [[0, 0], [1, 100]]}}))["time"]
    grown = np.cumsum(np.diff(t, prepend=0) * (0.005 + 0.5 + t))
    np.testing.assert_allclose(found["displacement_right_x"], 0.003 + grown, rtol=1e-5)


def test_a_geotherm_alone_changes_nothing_in_time():
    material = {"elasticity": {"young": "T"}, "fracture": {"toughness": 1, "length": 0.5}}
    checked = command("check", save(bar(material, initial_temperature="100 + 100*x")))
    assert "E = 112.5 to 187.5" in checked
    assert "Backtracking is on" in checked


def test_a_viscosity_that_starts_at_zero_acts():
    found = history(bar({"elasticity": ELASTIC, "viscoelasticity": {"viscosity": "500*t"}}))
    np.testing.assert_allclose(found["force_right_x"], 1500 * found["time"], rtol=1e-6)


def test_the_weight_follows_the_density():
    data = bar({"elasticity": ELASTIC, "density": "T/100"}, 0, kind="traction", gravity=[2])
    found = history(data | HEATED)
    np.testing.assert_allclose(found["force_left_x"], -2 * (3 + found["time"]), rtol=1e-6)


@both_schemes
def test_what_flow_has_dissipated_stays_when_the_yield_stress_rises(scheme):
    material = {"elasticity": ELASTIC, "plasticity": {"yield_stress": "2 + 10*max(t - 1, 0)"}}
    found = history(bar(material, "0.01*min(t, 1)", 2, 0.2, solver={"scheme": scheme}))
    np.testing.assert_allclose(found["plastic"][5:], 2 * 0.008, rtol=1e-5)
    np.testing.assert_allclose(found["work"][5:], 0.018, rtol=1e-5)


def test_a_held_bar_flows_as_its_yield_stress_falls():
    """It dissipates the energy that it releases, (σ₀² − σ²)/(2E), and nothing does work."""
    found = history(bar({"elasticity": ELASTIC, "plasticity": {"yield_stress": "2 - t"}}, 0.002))
    stress = 2 - found["time"]
    np.testing.assert_allclose(found["force_right_x"], stress, rtol=1e-5)
    np.testing.assert_allclose(found["plastic"], (4 - stress**2) / 2000, atol=1e-8)
    np.testing.assert_allclose([found["work"], found["balance"]], 0, atol=1e-8)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        (JOHNSON_COOK, lambda p, t: (2 + 10 * p**0.5) * (1 - (t / 2) ** 1.5)),
        (ZERILLI, lambda p, t: 1 + 3 * np.exp(-1 - t / 3) - (3 + t) * np.exp(-50 * p) / 4),
    ],
)
def test_a_hardening_curve_follows_the_temperature(formula, exact):
    data = bar({"elasticity": ELASTIC, "plasticity": {"yield_stress": formula}}, "t/20", **HEATED)
    found = history(data)
    expected = [
        brentq(lambda s, t=t: s - exact(t / 20 - s / 1000, t), 0, 49 * t) for t in found["time"][1:]
    ]
    np.testing.assert_allclose(found["force_right_x"][1:], expected, rtol=1e-5)


@both_schemes
@pytest.mark.parametrize("fracture", [{}, slow({"degradation": "v^2"})])
def test_a_uniform_bar_follows_its_toughness_and_keeps_what_it_has_dissipated(scheme, fracture):
    """v = 1/(1 + E ε² ℓ/Gc) while Gc falls. When it rises again, nothing moves."""
    fracture = fracture | {"toughness": "1 + abs(1 - t)", "length": 10}
    material = {"elasticity": ELASTIC, "fracture": fracture}
    data = uniaxial({"interval": {"size": 1, "cells": 2}}, material, 0.005, 2, 0.05, dimension=1)
    found = history(data | {"solver": {"scheme": scheme}})
    toughness = np.maximum(2 - found["time"], 1)
    np.testing.assert_allclose(found["v_min"], 1 / (1 + 0.25 / toughness), rtol=1e-4)
    np.testing.assert_allclose(found["total"], found["total"][0], rtol=1e-4)
    np.testing.assert_allclose(found["surface"][20:], found["surface"][20], rtol=1e-9)
    assert not found["work"].any()


def test_the_length_follows_from_the_strength():
    """With AT1, damage starts when the strength has fallen to the stress of 5, at t = 1."""
    fracture = {"toughness": 1, "strength": "6 - t", "model": "AT1"}
    material = {"elasticity": ELASTIC, "fracture": fracture}
    data = uniaxial({"interval": {"size": 1, "cells": 2}}, material, 0.005, 2, 0.25, dimension=1)
    t = (found := history(data))["time"]
    np.testing.assert_allclose(found["v_min"], np.minimum((6 - t) / 5, 1) ** 2, rtol=1e-4)


@pytest.mark.slow
def test_a_split_follows_poissons_ratio():
    def force(poisson):
        fracture = {"toughness": 1, "length": 10, "split": "no_tension"}
        material = {"elasticity": {"young": 1000, "poisson": poisson}, "fracture": fracture}
        data = uniaxial(block("quadrilateral", 1), material, "0.005*t", 1, 1)
        return history(data)["force_right_x"][-1]

    assert force("0.3*t") == pytest.approx(force(0.3), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["quadrilateral", slow("triangle")])
def test_a_rock_loses_its_strength(cell):
    """It is crushed at σ/√3 = c cos φ + (σ/3) sin φ. A stiffer one is too."""
    rock = {"criterion": "drucker_prager", "cohesion": "1/(1 + t)", "friction_angle": "30 - 10*t"}
    material = {"elasticity": {"young": "1000*(1 + t)", "poisson": 0.2}, "plasticity": rock}
    data = uniaxial(block(cell, 1), material, 1, 1, 0.25, plane="axisymmetric")
    data["boundary_conditions"] = [
        {"where": "bottom", "displacement": {"y": 0}},
        {"where": "top", "displacement": {"y": "-0.02*t"}},
    ]
    t = (found := history(data))["time"][1:]
    angle = np.radians(30 - 10 * t)
    stress = np.cos(angle) / (1 + t) / (3**-0.5 - np.sin(angle) / 3)
    np.testing.assert_allclose(found["force_top_y"][1:], -np.pi * stress, rtol=1e-5)


def test_the_axes_of_an_orthotropic_sheet_turn():
    lists = {"young": ["100*(1 + t)", 10, 10], "poisson": [0, 0, 0], "shear": [5, 5, 5]}
    material = {"elasticity": lists, "axes": {"angle": "90*t"}}
    data = uniaxial(block("triangle", 1), material, 1, 1, 0.25, plane="stress")
    data["boundary_conditions"][1]["where"] = {"point": [0, 0]}
    data["boundary_conditions"][1]["displacement"] = {"y": 0}
    t = (found := history(data))["time"]
    cosine, sine = np.cos(np.pi / 2 * t), np.sin(np.pi / 2 * t)
    compliance = cosine**4 / (100 * (1 + t)) + sine**4 / 10 + (cosine * sine) ** 2 / 5
    np.testing.assert_allclose(found["force_right_x"], 1 / compliance, rtol=1e-5)


def test_hills_ratios_change_and_the_plastic_strain_stays():
    ratios = ["1 + t/4", 1, 1, 1, 1, 1]
    plasticity = {"criterion": "hill", "yield_stress": 2, "ratios": ratios}
    material = {"elasticity": ELASTIC, "plasticity": plasticity}
    data = uniaxial(block("triangle", 1), material, "0.02*min(t, 1)", 2, 0.25, plane="stress")
    found = history(data)
    stress = 2 + np.minimum(found["time"][1:], 1) / 2
    np.testing.assert_allclose(found["force_right_x"][1:], stress, rtol=1e-5)
    np.testing.assert_allclose(found["p_max"][4:], found["p_max"][4], rtol=1e-5)


def test_fatigue_saves_nothing_when_only_the_toughness_changes():
    fracture = {"toughness": "1 + max(t - 1, 0)*1e3", "length": 10, "fatigue": {"threshold": 1e-3}}
    material = {"elasticity": ELASTIC, "fracture": fracture}
    data = uniaxial({"interval": {"size": 1, "cells": 2}}, material, "t/200", 1, 0.25, dimension=1)
    data["boundary_conditions"][-1]["displacement"] = {"x": "min(t, 1)/200"}
    found = history(data | {"time": {"end": 2, "step": 0.25}})
    assert found["fatigue"][4] < 0
    for name in ("fatigue", "surface"):
        np.testing.assert_allclose(found[name][4:], found[name][4], rtol=1e-8)


def warming_plate(**sections):
    plasticity = {"criterion": "von_mises", "yield_stress": JOHNSON_COOK, "degraded": True}
    material = {
        "elasticity": {"young": "2000 - 3*T", "poisson": 0.3, "thermal_expansion": 1e-5},
        "plasticity": plasticity,
        "fracture": {"toughness": "T/1e4", "length": 0.15, "model": "AT1"},
    }
    data = uniaxial(block("triangle", 8), material, "0.01*t", 1, 0.05, plane="stress", **sections)
    data["regions"] = [{"where": {"x": [0, 0.25]}, "material": {"elasticity": {"young": 900}}}]
    data["cracks"] = [{"from": [0.5, 1], "to": [0.5, 0.75]}]
    return data | {"initial_temperature": "300 + 20*y", "temperature": "100*t*x"}


@pytest.mark.long
def test_the_mesh_adapts():
    data = warming_plate()
    data["mesh"] = block("triangle", 4) | {"adapt": True}
    result = run(data)
    assert result.history["cells"][-1] > result.history["cells"][0]
    assert np.all(np.diff(result.history["surface"]) >= -1e-12)
    assert abs(result.summary["balance_defect"]) < 0.02


def test_check_gives_the_range_in_time():
    material = {"elasticity": {"young": "1000 - T"}, "fracture": {"toughness": 1, "length": 0.5}}
    checked = command("check", save(bar(material, **HEATED)))
    assert "elasticity.young changes in time, within 600 to 700" in checked
    assert "Backtracking is off: the material changes in time" in checked


def test_an_initial_temperature_without_effect_is_pointed_out():
    result = run(bar({"elasticity": ELASTIC}, "t/1000", initial_temperature=300))
    assert "initial_temperature has no effect" in result.summary["warnings"][0]


CRACK = {"toughness": "2 - t", "length": 1}


@pytest.mark.parametrize(
    ("material", "sections", "message"),
    [
        (
            {"elasticity": {"young": "390 - T*x"}},
            HEATED,
            "young: must be greater than 0 (it is -10) at (1), t = 1, T = 400",
        ),
        ({"creep": {"viscosity": "exp(100/T)"}}, {}, "is not finite at (0.125), t = 0, T = 0"),
        ({"elasticity": {"young": 1, "shear": "1 - 0.9*t"}}, {}, "no stable solid"),
        ({"plasticity": {"yield_stress": "1 + (0.5 - t)*p"}}, {}, "may not fall with p"),
        ({"plasticity": {"yield_stress": "2 - exp(-T*p)"}}, {}, "must have the form a + b*h(p)"),
        ({"density": "T"}, {"initial_temperature": "y"}, "initial_temperature: the formula uses y"),
        ({"density": "T"}, {"initial_temperature": "t"}, "unknown name 't'"),
        ({"fracture": CRACK}, {"solver": {"backtracking": True}}, "the material changes in time"),
        ({"fracture": CRACK}, {"control": {"surface": "t"}}, "control.surface: needs a toughness"),
        (
            {"density": "T"},
            {"temperature": "load", "control": {"surface": "t"}},
            "temperature: may not use load, as material uses T",
        ),
        (
            {"fracture": {"toughness": "2 - t", "strength": 1}},
            {"mesh": block("triangle") | {"adapt": True}},
            "mesh.adapt: needs an ℓ that stays",
        ),
    ],
)
def test_what_is_refused(material, sections, message):
    assert message in mistakes(bar({"elasticity": ELASTIC} | material) | sections)


def test_at_large_strain():
    """Kirchhoff's stress is the yield stress, and the force is that over the stretch."""
    plasticity = {"criterion": "von_mises", "yield_stress": JOHNSON_COOK}
    material = {"elasticity": {"young": "2000 - 3*T", "poisson": 0.3}, "plasticity": plasticity}
    found = history(bar(material, "t", 1, 0.02, strain="large", **HEATED))
    stress = brentq(lambda s: s - (2 + 10 * (np.log(2) - s / 800) ** 0.5) * (1 - 0.5**1.5), 0, 50)
    assert found["force_right_x"][-1] == pytest.approx(stress / 2, rel=1e-5)
    assert abs(found["balance"][-1]) < 0.01 * found["work"][-1]


def test_a_control_follows_a_modulus_that_falls():
    probe = {"name": "gauge", "from": [0], "to": [1]}
    data = bar({"elasticity": {"young": "1000 - T"}}, "load", kind="traction", probes=[probe])
    found = history(data | HEATED | {"control": {"opening_gauge": "t/100"}})
    np.testing.assert_allclose(found["load"], found["time"] * (7 - found["time"]), rtol=1e-5)


@pytest.mark.long
def test_a_fit_finds_the_initial_temperature():
    Path("test.csv").write_text("t,F\n" + "".join(f"{t},{t * (7 - t)}\n" for t in (0, 0.5, 1)))
    measured = [{"file": "test.csv", "x": "time", "y": "force_right_x"}]
    data = bar({"elasticity": {"young": "1000 - T"}}, "t/100", measurements=measured, **HEATED)
    vary = ("--vary", "initial_temperature=100:600")
    command("fit", save(data | {"initial_temperature": 200}), *vary, "-o", "fit", "-j", 1)
    best = dissipfem.load("fit/best/config.yaml")
    assert best.initial_temperature == pytest.approx(300, rel=1e-3)
    assert Path("fit/best/report.html").exists()


@pytest.mark.slow
def test_a_region_that_one_rank_lacks_changes_beside_a_random_field():
    """The region adds 0.1 t/1000 to the compliance of the bar."""
    field = {"mean": 1000, "variation": 0.2, "correlation_length": 0.2}
    data = bar({"elasticity": {"young": field}}, 1, cells=20, kind="traction", **HEATED)
    changes = {"elasticity": {"young": "1e5/(T - 200)"}, "density": field}
    found = run_on(2, data | {"regions": [{"where": {"x": [0, 0.1]}, "material": changes}]}).history
    moved = found["displacement_right_x"]
    np.testing.assert_allclose(moved - moved[0], 1e-4 * found["time"], atol=1e-10)


@pytest.mark.parametrize(
    ("fracture", "warning"),
    [
        ({"length": "1 - 0.9*t"}, "does not resolve ℓ"),
        ({"length": 1, "model": "cohesive", "strength": "1 + 99*t"}, "ℓ is 10 times E Gc/f²"),
    ],
)
def test_a_warning_looks_at_the_whole_run(fracture, warning):
    material = {"elasticity": ELASTIC, "fracture": {"toughness": 1} | fracture}
    assert warning in command("check", save(bar(material)))
