"""The notched round bar, the pressurised crack, the quenched slab, and two kinds of fault."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from tests.support import example, history, run, run_on

pytestmark = pytest.mark.slow

QUARTER_BAR = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 5, 15};
Disk(2) = {5, 0, 0, 2};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Extrude {{0, 1, 0}, {0, 0, 0}, -Pi / 2} { Surface{3}; }
Field[1] = MathEval;
Field[1].F = "0.7 + 0.25 * y";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
"""


def test_notched_round_bar_has_the_force_of_a_3d_run(verify):
    section = example("notched_round_bar", time__step=0.05)
    Path("quarter.geo").write_text(QUARTER_BAR)
    quarter = section.model_dump(exclude_none=True, exclude={"plane", "probes"})
    quarter |= {"mesh": {"file": "quarter.geo"}, "degree": 2}
    quarter["boundary_conditions"] += [
        {"where": "left", "displacement": {"x": 0}},
        {"where": "back", "displacement": {"z": 0}},
    ]
    expected, found = 4 * history(quarter)["force_top_y"], history(section)["force_top_y"]
    np.testing.assert_allclose(found, expected, rtol=0.02)
    verify("Notched round bar, last force against 3D", expected[-1], found[-1], 0.02)


def pressurised(length, **overrides):
    sizes = {"mesh__parameters": {"fine": length / 2, "half": 20}}
    return example("pressurised_crack", material__fracture__length=length, **sizes, **overrides)


def test_a_pressurised_crack_tends_to_sneddons_volume(verify):
    expected, errors = 2 * math.pi * 0.25 * (1 - 0.25**2) / 1000, []
    for length in (0.1, 0.05, 0.025):
        volume = history(pressurised(length, time__end=0.25))["crack_volume"][-1]
        verify(f"Sneddon's volume, ℓ = {length}", expected, volume, 0.1)
        errors.append(abs(volume - expected))
    assert errors == sorted(errors, reverse=True)


@pytest.mark.long
@pytest.mark.parametrize(
    "law", [{}, {"material__fracture__model": "cohesive", "material__fracture__strength": 4}]
)
def test_the_fluids_work_closes_the_balance_with_both_schemes_and_two_ranks(law):
    config = pressurised(0.1, time__end=1.25, **law)
    found = history(config)
    assert found["work"][-1] == pytest.approx(np.trapezoid(found["time"], found["crack_volume"]))
    assert found["surface"][-1] - found["surface"][0] > 0.005 * found["work"][-1]
    assert abs(found["balance"][-1]) < 0.005 * found["work"][-1]
    for other in (
        history(pressurised(0.1, time__end=1.25, solver__scheme="alternate", **law)),
        run_on(2, config.model_dump(exclude_none=True, mode="json", by_alias=True)).history,
    ):
        np.testing.assert_allclose(other["crack_volume"], found["crack_volume"], rtol=1e-3)
        np.testing.assert_allclose(other["total"], found["total"], rtol=1e-3)


@pytest.mark.parametrize(("cooling", "is_damaged"), [(125, False), (130, True)])
def test_a_quenched_slab_has_a_threshold(cooling, is_damaged):
    """It is √(3 Gc/(8 E ℓ))/α = 125.7 K."""
    changes = {"temperature": f"-{cooling}*erfc(y/t)", "time": {"end": 0.72, "step": 0.36}}
    changes["material__fracture__toughness"] = 0.04247
    assert (history(example("quenched_slab", **changes))["v_min"][-1] < 1) == is_damaged


def test_ever_fewer_cracks_go_on_in_a_quenched_slab():
    result = run(example("quenched_slab", output__every=0))
    grid = result.fields()
    is_broken = grid["phase_field"][np.lexsort(grid.points.round(9).T)].reshape(53, 109) < 0.25
    shallow, middle, deep = (
        ndimage.label(is_broken[round(depth / 1.2 * 52)])[1] for depth in (0.1, 0.3, 0.5)
    )
    assert shallow > middle > deep > 1
    assert not result.summary["warnings"]


def test_a_graben_sinks_between_two_normal_faults():
    result = run(example("normal_faults", output__every=0, solver__max_iterations=300))
    grid = result.fields()
    top = np.flatnonzero(grid.points[:, 1] == 10)
    top = top[grid.points[top, 0].argsort()]
    assert ndimage.label(grid["phase_field"][top] < 0.3)[1] == 2
    sinking = -grid["displacement"][top, 1]
    assert sinking[len(top) // 2] > 2 * max(sinking[0], sinking[-1])
    assert not result.summary["warnings"]


@pytest.mark.long
def test_a_strike_slip_fault_reaches_the_top():
    """There, one cell takes more than half of the plates' offset."""
    result = run(example("strike_slip", output__every=0, solver__max_iterations=300))
    grid = result.fields()
    x, y, _ = grid.points.T
    slip = grid["displacement"][:, 2] * np.sign(x - 0.6)
    assert slip[y > 0.39].min() > 0.04 / 2
    assert not result.summary["warnings"]
