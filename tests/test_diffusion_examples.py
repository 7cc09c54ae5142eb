"""The quenched slab with its temperature solved for, the injection, the shear band and the rift."""

import numpy as np
import pytest
from scipy import ndimage

from tests.reference import with_solved_temperature
from tests.support import block, example, history, long, run
from tests.test_heat import assert_balanced


def crack_depths(result):
    grid = result.fields()
    is_broken = grid["phase_field"][np.lexsort(grid.points.round(9).T)].reshape(53, 109) < 0.25
    return np.sort(
        [rows.stop * 1.2 / 52 for rows, _ in ndimage.find_objects(ndimage.label(is_broken)[0])]
    )


@pytest.mark.long
def test_a_quenched_slab_cracks_as_with_the_formula(verify):
    """In a quarter of the example's steps, as those of the temperature are of first order."""
    time = [{"end": 0.2, "step": 0.005}, {"end": 0.72, "step": 0.01}]
    slab = example("quenched_slab", output__every=0, time=time)
    expected, found = run(slab, "formula"), run(with_solved_temperature(slab))
    depth = 2 * np.sqrt(found.summary["first_crack_time"])
    verify("Quenched slab: first crack", expected.summary["first_crack_time"], depth, 1e-9)
    verify("Quenched slab: cracks", len(crack_depths(expected)), len(crack_depths(found)), 0)
    np.testing.assert_allclose(crack_depths(found), crack_depths(expected), atol=0.05)
    verify(
        "Quenched slab: surface",
        expected.history["surface"][-1],
        found.history["surface"][-1],
        0.05,
    )
    assert_balanced(found.history)


def beside_a_fault(angle):
    """The example's rock, with its fault at this angle under the same tractions."""
    along = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    normal, centre, well = (
        np.array([-along[1], along[0]]),
        np.array([100, 101]),
        np.array([100, 70]),
    )
    stress = -50 * np.eye(2) + 16 * (np.outer(along, normal) + np.outer(normal, along))
    foot = centre + (well - centre) @ along * along
    data = example("injection").model_dump(exclude_none=True)
    data["material"]["pores"] |= {"biot_coefficient": 0, "fault_mobility": None}
    data["boundary_conditions"][1] |= {"where": {"point": well.tolist()}, "injection": "0.8*t"}
    return data | {
        "cracks": [
            {"from": (centre - 110 * along).tolist(), "to": (centre + 110 * along).tolist()}
        ],
        "initial_stress": dict(
            zip(("xx", "xy", "yy"), stress.take([0, 1, 3]).tolist(), strict=True), zz=-50
        ),
        "probes": [{"name": "fault", "point": foot.tolist()}],
        "time": [{"end": 2.4, "step": 0.4}, {"end": 4, "step": 0.05}],
    }


def onset(found):
    """The rise of the pressure in the first step in which the fault slips."""
    (slipping,) = np.nonzero(found["p_max"])
    return found["pore_pressure_fault"][slipping[0]] - 20


@pytest.mark.slow
@pytest.mark.parametrize(
    ("angle", "cell", "cells"),
    [(0, "quadrilateral", 40), long(25, "quadrilateral", 80), long(25, "triangle", 80)],
)
def test_a_fault_slips_at_coulombs_pressure(verify, angle, cell, cells):
    """With α = 0 the total stress stays. The fault is 2 below its strength, and μ = 0.6."""
    found = history(beside_a_fault(angle) | {"mesh": block(cell, cells, 200)})
    verify(f"Injection beside a fault at {angle}°, {cell}", 2 / 0.6, onset(found), 0.05)
    assert_balanced(found, "fluid")


@pytest.mark.long
def test_the_example_slips_when_its_own_stresses_say_so(verify):
    """The swelling rock clamps the fault. A run in which that is too strong gives by how much."""
    time = {"end": 3, "step": 0.05}
    locked = run(example("injection", time=time, material__plasticity__residual_cohesion=25))
    margins = []
    for index in range(len(locked.field_times)):
        grid = locked.fields(index).point_data_to_cell_data()
        on_fault = np.abs(grid.cell_centers().points[:, 1] - 102.5) < 1
        shear, normal = grid["stress"][on_fault][:, [1, 4]].T
        margins.append(np.max(shear + 0.6 * (normal + grid["pore_pressure"][on_fault])))
    assert locked.summary["first_yield_time"] is None
    expected = np.interp(0, margins, locked.history["pore_pressure_fault"]) - 20
    verify("Injection, α = 0.7", expected, onset(history(example("injection", time=time))), 0.05)


@pytest.mark.slow
def test_the_injection_slips_its_fault_and_no_more():
    result = run(example("injection", output__every=0))
    grid = result.fields()
    heights = grid.cell_centers().points[grid["accumulated_shear"] > 0, 1]
    assert len(heights) > 8
    np.testing.assert_allclose(heights, 102.5)
    assert not result.summary["warnings"]


@pytest.mark.long
def test_heat_gathers_the_flow_in_a_band():
    hot = run(example("shear_band", output__every=0))
    cold = history(example("shear_band", material__heat__dissipation=0))
    assert hot.history["p_max"][-1] > 1.3 * cold["p_max"][-1]
    assert hot.history["temperature_centre"][-1] > 500
    assert hot.history["temperature_side"][-1] < 300
    assert hot.history["generated_heat"][-1] == pytest.approx(
        0.9 * hot.history["plastic"][-1], rel=0.02
    )
    assert_balanced(hot.history)
    assert not hot.summary["warnings"]


@pytest.mark.long
def test_the_rift(verify):
    result = run(example("rift", output__every=10))
    verify("Rift: balance of heat", 0, result.summary["balances"]["heat"]["defect"], 0.01)
    assert abs(result.summary["balance_defect"]) < 0.01
    assert result.summary["remeshes"]
    assert not result.summary["warnings"]
    grid = result.fields()
    base = np.flatnonzero(grid.points[:, 1] < 0.05)
    places, rises = (grid.points + grid["displacement"])[base, :2].T
    rise = np.trapezoid(rises[places.argsort()], np.sort(places)) / np.ptp(places)
    # A quarter of its weight per length is gone, and the mantle takes its place.
    verify("Rift: Airy's rise of the base", 7.5 * 2.7 / 3.3, rise, 0.01)
    temperature = grid.point_data_to_cell_data()["temperature"]
    assert grid["accumulated_plastic_strain"][temperature > 700].max() < 0.01
    assert grid["accumulated_plastic_strain"].max() > 1
    assert len(result.figure("sections").axes) == 5
