"""What a coarse adaptive start must not miss, and the sizes that it must refuse."""

import numpy as np
import pytest

from dissipfem.mesh import capacity
from dissipfem.mesh.bisection import Bisection
from tests.support import (
    block,
    command,
    example,
    history,
    long,
    mistakes,
    run_on,
    save,
    steps,
)
from tests.test_adaptivity import plate, uniform

SPOT = "exp(-((x - 0.56)**2 + (y - 0.56)**2)/0.03**2)"
STRIP = "exp(-((x - 0.625)/0.04)**2)"


def onset(data, level=0.99):
    return next(step.time for step in steps(data) if step.history["v_min"] < level)


def quench(cells, **mesh):
    data = example("quenched_slab").model_dump(exclude_none=True)
    data["mesh"] = block("triangle", cells, [0.6, 1.2]) | mesh
    return data | {"time": {"end": 0.06, "step": 0.005}}


@pytest.mark.slow
def test_a_quench_damages_when_it_does_on_a_fine_mesh(verify):
    found, expected = history(quench([2, 4], adapt=True)), history(quench([32, 64]))
    onsets = (each["time"][np.argmax(each["v_min"] < 0.99)] for each in (expected, found))
    verify("Quench from a coarse mesh: onset", *onsets, 0)
    verify(
        "Quench from a coarse mesh: surface", expected["surface"][-1], found["surface"][-1], 0.05
    )
    assert found["cells"][-1] < 0.3 * 4 * 32 * 64


@pytest.mark.long
def test_two_ranks_refine_a_quench_alike():
    data = quench([2, 4], adapt=True)
    np.testing.assert_array_equal(run_on(2, data).history["cells"], history(data)["cells"])


def square(top=None, material=None, fracture=None, **sections):
    """Of strength 0.134."""
    data = plate(end=0.2, step=0.005, model="AT1", **fracture or {}) | {"cracks": []} | sections
    data["material"] |= material or {}
    data["boundary_conditions"] = [
        {"where": "bottom", "displacement": {"y": 0}, "intact": False},
        {"where": "left", "displacement": {"x": 0}, "intact": False},
        {"where": "top", "intact": False} | (top or {"displacement": {"y": "t"}}),
    ]
    return data


def expanding(value):
    return {"elasticity": {"young": 1, "poisson": 0.3, "thermal_expansion": value}}


HELD = {"displacement": {"y": 0}}
FAULT = {"criterion": "von_mises", "yield_stress": f"0.15*(1 - 0.7*{SPOT})"}
HIDDEN = {
    "toughness": square(fracture={"toughness": f"0.003*(1 - 0.9*{SPOT})"}),
    "stiffness": square(material={"elasticity": {"young": f"1 - 0.9*{SPOT}", "poisson": 0.3}}),
    "initial stress": square(initial_stress={"yy": f"0.2*{SPOT}"}),
    "cold spot": square(HELD, expanding(1), temperature=f"-4*t*{SPOT}"),
    "expansion": square(HELD, expanding(SPOT), temperature="-4*t"),
    "pressure": square({"pressure": f"-2*t*{STRIP}"}),
    "displacement": square({"displacement": {"y": f"0.2*t*{STRIP}"}}),
    "body force": square(HELD, body_force=[0, f"200*t*{SPOT}"]),
    "yield stress": square(material={"plasticity": FAULT}, plane="stress"),
}
HIDDEN["yield stress"]["material"]["fracture"] = {
    "weakens": "strength",
    "toughness": 0.0005,
    "length": 1 / 16,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["toughness", "pressure", *map(long, sorted(HIDDEN.keys() - {"toughness", "pressure"}))]
)
def test_what_lies_between_the_points_of_coarse_cells_starts_damage(kind):
    """Both meshes get to a size that resolves the spot."""
    data = HIDDEN[kind] | {"mesh": block("triangle", 4) | {"adapt": {"size": 1 / 64}}}
    expected = onset(uniform(data, 16))
    assert onset(data) == pytest.approx(expected, abs=1.01 * data["time"]["step"])


def test_a_mesh_that_is_fine_already_stays():
    data = quench([4, 8], adapt={"size": 1}) | {"time": {"end": 0.01, "step": 0.01}}
    assert history(data)["cells"].max() == 128


@pytest.mark.slow
def test_smooth_data_refine_nothing():
    data = square(fracture={"split": "volumetric_deviatoric"})
    data["initial_stress"] = dict.fromkeys(("xx", "yy", "zz"), "-2*(1 - y)")
    data |= {"body_force": [0, -2], "time": {"end": 0.01, "step": 0.01}}
    data["boundary_conditions"][2] = {"where": "right", "displacement": {"x": "t*y"}}
    data["degree"] = 2
    assert history(data)["cells"].max() == 64


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
@pytest.mark.parametrize("has_cracks", [True, False])
@pytest.mark.parametrize(
    ("adapt", "length"), [({"size": 1e-6}, 0.05), ({"size": 1e-300}, 0.05), (True, 1e-8)]
)
def test_a_size_that_cannot_fit_is_refused_at_once(adapt, length, has_cracks, cell, monkeypatch):
    monkeypatch.setattr(capacity, "machine_memory", lambda: 64 * 10**9)
    monkeypatch.setattr(Bisection, "refined", None)
    data = plate(length=length) | {"mesh": block(cell, 4) | {"adapt": adapt}}
    data["boundary_conditions"] = [{"where": "bottom", "displacement": {"y": 0}}]
    message = mistakes(data if has_cracks else data | {"cracks": []})
    assert "mesh.adapt" in message
    assert "a cell size of" in message


def test_a_size_that_just_fits_is_not_refused(monkeypatch):
    data = plate(end=0.001, step=0.001) | {"mesh": block("triangle", 4) | {"adapt": {"size": 0.01}}}
    cells = history(data)["cells"][0]
    monkeypatch.setattr(capacity, "machine_memory", lambda: cells * 600)
    assert history(data)["cells"][0] == cells
    monkeypatch.setattr(capacity, "machine_memory", lambda: cells * 600 / 8)
    assert "a cell size of 0.01" in mistakes(data)


@pytest.mark.slow
def test_check_refuses_it_too():
    data = plate() | {"mesh": block("triangle", 4) | {"adapt": {"size": 1e-7}}}
    assert "mesh.adapt.size" in command("check", save(data), status=2, ranks=2)
