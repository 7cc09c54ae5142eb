"""`solver.stability`, against closed forms and against Hessians by finite differences."""

import itertools

from mpi4py import MPI

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import brentq

from dissipfem.discretisation.compiler import Integral
from dissipfem.evolution import saddles
from dissipfem.evolution.archive import Archive
from dissipfem.evolution.evolution import Evolution, Progress
from dissipfem.evolution.problem import Problem
from dissipfem.report.page import write_report
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.stability import modes
from dissipfem.solvers.stability.reduced_hessian import ReducedHessian
from dissipfem.studies.runner import resume
from tests.support import (
    SCHEMES,
    as_config,
    assert_same_history,
    bar,
    block,
    cracking_bar,
    example,
    history,
    last_step,
    long,
    mistakes,
    run,
    run_on,
    uniaxial,
)

PAST = 1.0005


def uniform_bar(ratio, cells=100, young=1.0, length=1.0, past=PAST, **solver):
    """AT1, with the elastic limit at a strain of 1."""
    fracture = {"model": "AT1", "toughness": 8 / 3 * young * length, "length": length}
    material, size = {"elasticity": {"young": young}, "fracture": fracture}, ratio * length
    data = bar(material, f"{size}*t", past, past / 2, cells, size)
    for condition in data["boundary_conditions"]:
        condition["intact"] = False
    return data | {"solver": {"stability": True, "backtracking": False, **solver}}


def on_the_cone(ratio):
    """At the limit, S = ∫(2ℓ²β′² − 3β²) + 4(∫β)²/L and N = ∫(2ℓ²β′² + β²).

    The least mode is 1 + cos kx up to x = π/k, and its mean gives 2k³L/π = 1 + 2k², with ℓ = 1.
    """
    wave = brentq(lambda k: 2 * k**3 * ratio / np.pi - 1 - 2 * k**2, 1e-3, 10)
    return 1 - 4 / (1 + 2 * wave**2)


def twins(**overrides):
    return example("twin_flaws", mesh__interval__cells=200, **{"time__end": 0.014} | overrides)


@pytest.mark.parametrize(
    ("ratio", "scheme"), [(2, "accelerated"), (3.2, "accelerated"), (3.2, "alternate")]
)
def test_short_uniform_bar_is_stable(ratio, scheme, verify):
    step = last_step(uniform_bar(ratio, scheme=scheme))
    assert np.ptp(step.phase_field.x.array) < 1e-5 < 1 - step.history["v_min"]
    expected = on_the_cone(ratio) if ratio > 2.565 else 1 - 4 / (1 + 2 * (np.pi / ratio) ** 2)
    case = f"Uniform AT1 bar, L/ℓ = {ratio}, {scheme}: stability"
    verify(case, expected, step.history["stability"], 0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_long_uniform_bar_is_left(scheme, verify):
    result = run(uniform_bar(3.7, scheme=scheme))
    (left,) = result.summary["stability"]["left"]
    case = f"Uniform AT1 bar, L/ℓ = 3.7, {scheme}: eigenvalue"
    verify(case, on_the_cone(3.7), left["eigenvalue"], 0.02)
    assert (left["kind"], left["time"]) == ("unstable", PAST)
    assert min(left["place"][0], 3.7 - left["place"][0]) < 0.2
    assert np.ptp(result.fields()["phase_field"]) > 0.1
    assert np.isnan(result.history["stability"][:-1]).all()
    assert result.history["stability"][-1] > 0


def test_the_limit_of_stability():
    assert on_the_cone(3.419) > 0 > on_the_cone(3.421)
    for ratio, is_left in ((3.40, False), (3.44, True)):
        result = run(uniform_bar(ratio), f"out{ratio}")
        assert bool(result.summary["stability"]["left"]) == is_left


def test_it_depends_on_no_unit_and_little_on_the_mesh():
    plain, scaled, fine = (
        history(uniform_bar(3.2, **each))["stability"][-1]
        for each in ({}, {"young": 3e10, "length": 1e-5}, {"cells": 400})
    )
    assert scaled == pytest.approx(plain, rel=1e-4)
    assert fine == pytest.approx(plain, rel=0.01)


def test_a_search_on_the_cone_that_stops_early_is_named(monkeypatch):
    assert not any("TAO" in each for each in run(uniform_bar(3.2), "whole").summary["warnings"])
    monkeypatch.setattr(modes, "CONE_EVALUATIONS", 2)
    assert any("TAO stopped with DIVERGED" in w for w in run(uniform_bar(3.2)).summary["warnings"])


def test_a_state_that_stays_unstable_is_named(monkeypatch):
    monkeypatch.setattr(saddles, "PUSHES", (0.0,))
    result = run(uniform_bar(3.7))
    assert result.history["stability"][-1] == pytest.approx(on_the_cone(3.7), rel=0.02)
    assert result.summary["stability"]["unstable_times"] == [PAST]
    assert any("is unstable" in each for each in result.summary["warnings"])
    assert "stayed UNSTABLE at t = 1.0005" in (result.folder / "run.log").read_text()


@pytest.mark.parametrize("scheme", ["accelerated", long("alternate")])
def test_twin_flaws_give_one_crack(scheme, verify):
    def least_in_each_half(result):
        grid = result.fields()
        return [grid["phase_field"][(grid.points[:, 0] < 50) == side].min() for side in (0, 1)]

    result = run(example("twin_flaws", time={"end": 0.05, "step": 0.002}, solver__scheme=scheme))
    stress, stretch = result.history["force_right_x"][6:] / 3, result.history["time"][6:]
    gap = np.abs(stress - np.interp(stretch, [3 * 100 / 30_000, 2 * 0.12 / 3], [1, 0])).max()
    verify(f"Twin flaws, {scheme}: gap to one crack's curve", 0, gap, 0.03)
    cracked, spared = sorted(least_in_each_half(result))
    assert cracked < 0.5 < 0.99 < spared
    assert np.nanmin(result.history["stability"]) > 0
    first, second = least_in_each_half(run(twins(solver={"scheme": scheme}), "plain"))
    assert first == pytest.approx(second, abs=1e-3)
    assert first < 0.98


def test_a_cohesive_bar_without_a_flaw_gets_one_crack():
    data = twins(regions=[], time__step=0.0035).model_dump(exclude_none=True)
    for condition in data["boundary_conditions"]:
        condition["intact"] = False
    result = run(data)
    assert result.summary["stability"]["left"][0]["kind"] == "rival cracks"
    assert np.mean(result.fields()["phase_field"] < 0.999) < np.pi * 5 / 100


def test_the_results_say_where():
    result = run(twins(output__every=5))
    (left,) = result.summary["stability"]["left"]
    assert left["kind"] == "rival cracks"
    assert abs(left["place"][0] - 50) == pytest.approx(25, abs=1)
    grid = result.fields(result.field_times.tolist().index(left["time"]))
    assert (grid["mode"].min(), grid["mode"].max()) == pytest.approx((-1, 1), abs=0.01)
    assert grid.points[grid["mode"].argmax(), 0] == pytest.approx(left["place"][0], abs=1)
    sentence = f"It left a saddle at t = {left['time']:g}"
    assert sentence in (result.folder / "run.log").read_text()
    assert sentence in write_report(result.folder).read_text()
    assert (result.folder / "figures/stability.png").exists()


def test_a_resume_may_switch_it():
    def resumed(end, stability):
        overrides = {"time.end": end, "solver.stability": stability}
        return resume(folder, overrides, False, MPI.COMM_WORLD)

    whole = run(twins(), "whole")
    folder = run(twins(time__end=0.01, solver__stability=False)).folder
    resumed(0.012, True)
    resumed(0.013, True)
    result = resumed(0.014, False)
    assert_same_history(result.history, whole.history)
    expected = np.where(np.isin(np.arange(15), (11, 12, 13)), whole.history["stability"], np.nan)
    np.testing.assert_allclose(result.history["stability"], expected, rtol=1e-2)
    assert [each["time"] for each in result.summary["stability"]["left"]] == [0.011]


@pytest.mark.slow
def test_backtracked_steps_are_tested_too():
    data = cracking_bar()
    result = run(data | {"solver": {"stability": True}})
    assert result.summary["backtracks"]
    assert result.history["stability"].min() > 0
    assert_same_history(result.history, history(data), 1e-3)


def test_what_cannot_be_tested():
    message = mistakes(example("biaxial_fault", solver__stability=True))
    assert "solver.stability" in message
    assert "no energy" in message
    data = bar(uniform_bar(3)["material"], "load", control={"surface": "t"})
    assert "a control follows" in mistakes(data | {"solver": {"stability": True}})
    result = run(bar({"elasticity": {"young": 1}}, "0.01*t", solver={"stability": True}))
    assert np.isnan(result.history["stability"]).all()
    assert "nothing to test" in result.summary["warnings"][0]


@pytest.mark.long
@pytest.mark.parametrize("dimension", [1, 2])
def test_ranks_agree(dimension):
    data = twins().model_dump(exclude_none=True)
    if dimension == 2:
        data = uniform_bar(3.7)
        data["material"]["elasticity"]["poisson"] = 0
        mesh = block("quadrilateral", [40, 3], [3.7, 0.5])
        data = uniaxial(mesh, data["material"], "3.7*t", PAST, PAST / 2, solver=data["solver"])
    one, two = run(data, "one"), run_on(2, data)
    assert_same_history(two.history, one.history)
    np.testing.assert_allclose(two.history["stability"], one.history["stability"], rtol=1e-2)
    (first,), (second,) = (each.summary["stability"]["left"] for each in (one, two))
    assert second["eigenvalue"] == pytest.approx(first["eigenvalue"], rel=1e-3)
    assert second["place"] == pytest.approx(first["place"])


@pytest.mark.slow
def test_ranks_agree_on_the_cone():
    found = run_on(2, uniform_bar(3.2)).history["stability"][-1]
    assert found == pytest.approx(history(uniform_bar(3.2))["stability"][-1], rel=1e-4)


@pytest.mark.slow
def test_a_free_body_has_the_value_of_a_held_one():
    """A temperature that is not linear stresses it, and a support that takes no force does not."""
    data = CASES["hot, with a fluid"] | {"temperature": "-3*t*x*x", "crack_pressure": None}
    supports = [
        {"where": {"point": [0, 0]}, "displacement": [0, 0], "intact": False},
        {"where": {"point": [1, 0]}, "displacement": {"y": 0}, "intact": False},
    ]
    free, held = (history(data | {"boundary_conditions": each}) for each in ([], supports))
    assert held["stability"][-1] < 0.99
    np.testing.assert_allclose(free["stability"], held["stability"], rtol=1e-6)


@pytest.mark.slow
def test_an_adaptive_mesh_gives_the_value_of_a_fine_one():
    material = uniform_bar(3.7)["material"]
    material["elasticity"]["poisson"] = 0
    mesh = block("triangle", [4, 1], [3.7, 1]) | {"adapt": {"size": 0.2}}
    data = uniaxial(mesh, material, "3.7*t", PAST, PAST / 2, solver=uniform_bar(3.7)["solver"])
    result = run(data)
    (left,) = result.summary["stability"]["left"]
    assert left["eigenvalue"] == pytest.approx(on_the_cone(3.7), abs=0.02)
    assert result.fields()["mode"].max() == 1


def clamped(cell, plasticity=None, fracture=(), **sections):
    """A few cells, pulled and sheared, so that no two points are alike."""
    dimension = {"interval": 1, "hexahedron": 3}.get(cell, 2)
    material = {
        "elasticity": {"young": "1 + x/4", "poisson": 0.25},
        "fracture": {"toughness": 1, "length": 0.7, **dict(fracture)},
    }
    if plasticity:
        material["plasticity"] = {"yield_stress": 0.2, "criterion": "von_mises"} | plasticity
    mesh = {"interval": {"size": 1, "cells": 5}}
    return {
        "mesh": mesh if dimension == 1 else block(cell, [2, 1, 1][:dimension]),
        "material": material | sections.pop("material", {}),
        "boundary_conditions": [
            {"where": "left", "displacement": [0] * dimension, "intact": False},
            {"where": "right", "displacement": ["t", "t*t", 0][:dimension], "intact": False},
        ],
        "time": {"end": 0.6, "step": 0.3},
        "solver": {"stability": True, "backtracking": False, "tolerance": 1e-10},
    } | sections


HARD = {"kinematic_hardening": 0.3, "isotropic_hardening": 0.2}
WEAK = HARD | {"degraded": True}
COHESIVE = {"model": "cohesive", "strength": 0.3, "softening": "exponential"}
CURVE = {"yield_stress": {"table": [[0, 0.2], [0.05, 0.25], [2, 0.9]]}, "degraded": True}
CASES = {
    "plastic": clamped("triangle", HARD | {"criterion": "frobenius"}),
    "alternate": clamped(
        "triangle",
        HARD | {"criterion": "frobenius"},
        solver={"stability": True, "scheme": "alternate", "tolerance": 1e-9},
    ),
    "viscous bar": clamped(
        "interval", WEAK | {"viscosity": 0.1}, material={"viscoelasticity": {"viscosity": 0.1}}
    ),
    "b-bar": clamped("quadrilateral", WEAK, {"split": "volumetric_deviatoric"}),
    "curve": clamped("triangle", CURVE, {"split": "volumetric_deviatoric"}, plane="stress"),
    "fault": clamped("triangle", HARD | {"residual_yield_stress": 0.05}, {"weakens": "strength"}),
    "b-bar fault": clamped(
        "quadrilateral", HARD | {"residual_yield_stress": 0.05}, {"weakens": "strength"}
    ),
    "ring": clamped("quadrilateral", WEAK, plane="axisymmetric"),
    "brick": clamped("hexahedron", WEAK),
    "spectral": clamped("triangle", None, {"split": "spectral"}, degree=2),
    "cohesive": clamped("triangle", None, COHESIVE),
    "cohesive, plastic": clamped("triangle", WEAK, COHESIVE | {"split": "none", "strength": 0.2}),
    "hot, with a fluid": clamped(
        "triangle",
        material={"elasticity": {"young": 1, "poisson": 0.25, "thermal_expansion": 1}},
        temperature="-t*x/3",
        crack_pressure="t/10",
    ),
}


def dense_hessian(model, moving):
    """By central differences of the energy, over the free u, the flow that is not 0, and v."""
    energy, step = model.energy, 2e-5
    integral, motions, flow = (
        Integral(energy.form(), model.domain),
        energy.displacement,
        energy.flow if energy.plasticity else model.spaces.point_function(1),
    )
    free = np.setdiff1d(np.arange(len(motions.x.array)), model.loading.supports.dofs)
    flows = flow.x.array.reshape(-1, len(flow)).any(axis=1).repeat(len(flow))
    assert flows.any() == bool(energy.plasticity)
    unknowns = [
        (function.x.array, index)
        for function, indices in (
            (motions, free),
            (flow, np.flatnonzero(flows)),
            (energy.phase_field, np.flatnonzero(moving)),
        )
        for index in indices
    ]

    def value(*moves):
        before = [array[index] for (array, index), _ in moves]
        for (array, index), sign in moves:
            array[index] += sign * step
        energy.follow_displacement()
        energy.follow_flow()
        found = integral()
        for ((array, index), _), old in zip(moves, before, strict=True):
            array[index] = old
        return found

    hessian = np.zeros((len(unknowns),) * 2)
    for i, j in itertools.combinations_with_replacement(range(len(unknowns)), 2):
        signs = itertools.product((1, -1), repeat=2)
        change = sum(a * b * value((unknowns[i], a), (unknowns[j], b)) for a, b in signs)
        hessian[i, j] = hessian[j, i] = change / (4 * step**2)
    return hessian


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name if name in ("plastic", "cohesive") else long(name) for name in CASES]
)
def test_second_variation_is_that_of_finite_differences(name, tmp_path, verify):
    problem = Problem(as_config(CASES[name]), MPI.COMM_WORLD, Stopwatch())
    model = problem.model
    *_, record = Evolution(problem, Archive(tmp_path, problem), Progress(model.at_rest())).steps()
    reduced = ReducedHessian(model, 1e-10)
    assert reduced.assemble()
    moving, count = reduced.moving, reduced.moving.sum()
    np.testing.assert_array_equal(
        moving, model.energy.phase_field.x.array < model.start.phase_field
    )
    dense = dense_hessian(model, moving)
    held, across = dense[-count:, -count:], dense[:-count, -count:]
    expected = held - across.T @ np.linalg.solve(dense[:-count, :-count], across)
    found = np.array([reduced @ unit for unit in np.eye(len(moving))[moving]])[:, moving]
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(held).max())
    if model.energy.fracture.law.is_quadratic:
        least = eigh(expected, held, eigvals_only=True)[0]
        verify(f"Least eigenvalue, {name}", least, record.gauges["stability"], 1e-4)
