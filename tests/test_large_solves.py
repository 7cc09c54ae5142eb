"""Large strain beyond uniform states: Newton's method, instability, and the other features."""

import numpy as np
import pytest

import dissipfem
from dissipfem.evolution.stepper import Stepper
from dissipfem.runtime.errors import ConvergenceError
from tests.support import (
    bar,
    block,
    history,
    run,
    run_on,
    uniaxial,
)
from tests.test_large_strain import ELASTIC, YOUNG, clamped, laws, metal, moved


def test_newtons_method_converges_quadratically():
    """Twice the digits take about one more iteration a step."""
    loose, tight = (
        history(clamped(laws(0.5)["hardening"], strain="large", solver={"tolerance": tolerance}))[
            "iterations"
        ][1:]
        for tolerance in (1e-5, 1e-10)
    )
    assert loose.min() >= 2
    assert (tight - loose).max() <= 2
    assert (tight - loose).mean() <= 1.5


def column(push, sideways, **sections):
    """20 long and 1 thick, clamped at its foot. Euler's load is 1 in `push`'s units."""
    euler = np.pi**2 * YOUNG / 12 / (4 * 20**2)
    return {
        "mesh": block("quadrilateral", [20, 1], [20, 1]),
        "degree": 2,
        "plane": "stress",
        "strain": "large",
        "material": ELASTIC,
        "boundary_conditions": [
            {"where": "left", "displacement": [0, 0]},
            {"where": "right", "force": [f"-{euler}*{push}", f"{sideways * euler}*{push}"]},
        ],
        "time": {"end": 1.5, "step": 0.03},
        "output": {"every": 0},
        **sections,
    }


def test_a_perfect_column_warns_at_eulers_load():
    """Far beyond that load, round-off decides whether it stays straight."""
    (warning,) = run(column("t", 0, time={"end": 1.14, "step": 0.03})).summary["warnings"]
    assert warning.startswith("At t = 1.02, the state is not stable")


@pytest.mark.parametrize(("last", "is_unstable"), [(0.9, False), (1.08, True)])
def test_a_failure_after_eulers_load_names_the_instability(monkeypatch, last, is_unstable):
    advance = Stepper.advance

    def failing(self, start, records, time):
        if time > last + 1e-9:
            raise ConvergenceError("stalled")
        return advance(self, start, records, time)

    monkeypatch.setattr(Stepper, "advance", failing)
    with pytest.raises(ConvergenceError) as caught:
        run(column("t", 0))
    assert ("The likely cause is the unstable state" in str(caught.value)) == is_unstable


def elastica(load):
    """The sideways deflection of the end, over the length."""
    from scipy.optimize import brentq
    from scipy.special import ellipk

    parameter = brentq(lambda m: (2 * ellipk(m) / np.pi) ** 2 - load, 0, 0.999)
    return 2 * parameter**0.5 / ellipk(parameter)


def test_a_column_that_is_nudged_follows_the_elastica():
    result = run(column("t", 1e-3))
    assert result.history["displacement_right_y"][-1] == pytest.approx(20 * elastica(1.5), 0.01)
    assert not result.summary["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["force", "displacement"])
def test_a_control_follows_a_bar_past_its_peak(kind):
    config = uniaxial(
        block("quadrilateral", 1),
        metal(isotropic_hardening=2),
        end=2,
        step=0.1,
        plane="stress",
        strain="large",
    )
    config["boundary_conditions"][-1] = {"where": "right", kind: {"x": "load"}}
    probes = [{"name": "gauge", "from": [0, 0.5], "to": [1, 0.5]}]
    found = history(config | {"probes": probes, "control": {"opening_gauge": "t"}})
    stretch = 1 + found["time"][1:]
    assert len(stretch) == 20
    expected = (1 + 2 * np.log(stretch)) / (1 + 2 / YOUNG) / stretch
    np.testing.assert_allclose(found["force_right_x"][1:], expected, 1e-5)


def test_a_step_that_would_invert_a_cell_is_cut_and_then_named():
    with pytest.raises(
        dissipfem.ConvergenceError, match=r"the cell that began at \(0.\d+\) would turn inside out"
    ):
        run(bar(ELASTIC, "-t", end=1.2, step=0.4, strain="large"))
    found = dissipfem.Result("out").history
    stretch = 1 - found["time"]
    assert 0 < stretch[-1] < 0.03
    np.testing.assert_allclose(found["force_right_x"], YOUNG * np.log(stretch) / stretch, 1e-5)


def test_a_folded_corner_is_named():
    config = moved(ELASTIC, "-t*x*y", "-t*x*y", 0.6, 0.15)
    (warning,) = (each for each in run(config).summary["warnings"] if "folded" in each)
    assert warning.startswith("At t = 0.6, the cell that began at (0.5, 0.5) has folded")


@pytest.mark.slow
def test_an_initial_stress_turns_with_the_body():
    stress, angle = 1e-4 * YOUNG, "pi/2*t"
    sides = {"where": ["left", "right", "bottom", "top"]}
    turn = [f"cos({angle})*x - sin({angle})*y - x", f"sin({angle})*x + cos({angle})*y - y"]
    config = clamped(
        metal(),
        strain="large",
        initial_stress={"xx": stress},
        boundary_conditions=[sides | {"displacement": turn}],
    )
    found = run(config).fields().cell_data["stress"]
    np.testing.assert_allclose(
        found, np.tile(np.diag([0, stress, 0]).ravel(), (9, 1)), atol=1e-5 * stress
    )


def test_a_body_that_is_free_to_turn_is_refused():
    config = uniaxial(block("triangle"), ELASTIC, strain="large")
    config["boundary_conditions"] = [
        {"where": "left", "traction": ["-t", 0]},
        {"where": "right", "traction": ["t", 0]},
    ]
    with pytest.raises(dissipfem.InputError, match="rotate"):
        history(config)


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_an_adaptive_mesh_follows_a_fault(ranks):
    material = metal(yield_stress=2, residual_yield_stress=1)
    material["fracture"] = {"toughness": 0.05, "length": 0.1, "weakens": "strength"}
    config = clamped(material, "triangle", strain="large", degree=2, time={"end": 1, "step": 0.025})
    config["boundary_conditions"][1]["displacement"] = [0, "-0.2*t"]
    mesh = block("triangle", 5)
    adaptive = run_on(ranks, config | {"mesh": mesh | {"adapt": True}}).history
    fine = history(config | {"mesh": block("triangle", 20)})
    assert adaptive["cells"][0] < adaptive["cells"][-1]
    forces = np.interp(fine["time"], adaptive["time"], adaptive["force_top_y"])
    np.testing.assert_allclose(forces, fine["force_top_y"], atol=0.05 * np.abs(forces).max())
