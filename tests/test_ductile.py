"""Ductile cracks: where they start, how they soften, and that the parts separate."""

import numpy as np
import pytest

import dissipfem
from tests.support import (
    ROOT,
    assert_same_history,
    bar,
    block,
    command,
    example,
    history,
    long,
    mistakes,
    run,
    run_on,
    save,
    uniaxial,
)

YOUNG, YIELD, THRESHOLD = 1e6, 100.0, 50.0
"""ψc is 3Gc/(16ℓ), and far above the elastic energy."""


def metal(failure_strain, length=3.0, **keys):
    return {
        "elasticity": {"young": YOUNG, "poisson": 0.3},
        "plasticity": {"criterion": "von_mises", "yield_stress": YIELD} | keys,
        "fracture": {
            "toughness": 16 * THRESHOLD * length / 3,
            "length": length,
            "failure_strain": failure_strain,
        },
    }


def loaded(path, material, **sections):
    """A cell, and its equivalent strain for a unit of time, its triaxiality and its Lode number."""
    cell = block("quadrilateral", 1)
    if path == "shear":
        sides = {"where": ["left", "right", "bottom", "top"], "intact": False}
        config = uniaxial(cell, material) | {
            "boundary_conditions": [sides | {"displacement": ["t*y", 0]}]
        }
        return config | sections, 3**-0.5, 0, 0
    sign = -1 if path == "compression" else 1
    load = f"exp({sign}*t) - 1" if sections["strain"] == "large" else f"{sign}*t"
    if path == "plane strain":
        return uniaxial(cell, material, load) | sections, 2 / 3**0.5, 3**-0.5, 0
    return uniaxial(cell, material, load, plane="stress") | sections, 1, sign / 3, sign


@pytest.mark.slow
@pytest.mark.parametrize("strain", ["large", long("small")])
@pytest.mark.parametrize("path", ["tension", "compression", "plane strain", "shear"])
def test_a_uniform_state_follows_its_closed_form(path, strain):
    material = metal("0.3*exp(-triaxiality) + 0.05*lode")
    config, rate, triaxiality, lode = loaded(path, material, strain=strain)
    failure = 0.3 * np.exp(-triaxiality) + 0.05 * lode
    end = 2.5 * failure / rate
    found = history(config | {"time": {"end": end, "step": end / 50}})
    damage = rate * found["time"][1:] / failure
    np.testing.assert_allclose(found["v_min"][1:], np.minimum(1, 1 / damage), rtol=2e-3)
    # The work is ∫ v² σy dp̄.
    assert found["total"][-1] == pytest.approx(YIELD * failure * (2 - 1 / 2.5), 0.02)
    assert np.all(np.diff(found["plastic"] + found["surface"]) > 0)


def test_a_table_is_read_over_the_triaxiality():
    config, *_ = loaded("tension", metal({"table": [[0, 0.4], [1, 0.1]]}), strain="large")
    found = history(config | {"time": {"end": 0.6, "step": 0.05}})
    assert found["v_min"][-1] == pytest.approx(0.3 / 0.6, 1e-3)


def test_hardening_stores_energy_that_drives_no_crack_and_the_balance_closes():
    material = metal(0.2, isotropic_hardening=2000, kinematic_hardening=500)
    config, *_ = loaded("tension", material, strain="large")
    coarse, fine = (
        history(config | {"time": {"end": 0.5, "step": step}}) for step in (0.02, 0.005)
    )
    assert fine["v_min"][-1] == pytest.approx(0.2 / 0.5, 0.03)  # The elastic energy adds a little.
    assert abs(fine["balance"][-1]) < 0.3 * abs(coarse["balance"][-1]) < 0.02 * fine["work"][-1]


def waisted(cell="quadrilateral", **sections):
    """A strip that is weakest at its lower left corner."""
    material = metal(
        "0.05 + 0.1*exp(-triaxiality)",
        0.25,
        yield_stress="100 + 10*x + 30*y",
        isotropic_hardening=100,
    )
    return (
        uniaxial(block(cell, [8, 4], [1, 0.5]), material, end=0.6, step=0.02, strain="large")
        | {"plane": "stress", "stop": {"force_falls_to": 0.01}}
        | sections
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        long({"strain": "small"}),
        long({"plane": "strain", "solver": {"scheme": "alternate"}}),
        long({"cell": "triangle", "degree": 2, "plane": "strain"}),
        long({"mesh": block("hexahedron", [8, 4, 2], [1, 0.5, 0.25]), "plane": "strain"}),
    ],
    ids=str,
)
def test_a_strip_tears_in_two(changes):
    config = waisted(**changes)
    if "box" in config["mesh"]:
        config["boundary_conditions"].append(
            {"where": "back", "displacement": {"z": 0}, "intact": False}
        )
    result = run(config)
    force, eroded = result.history["force_right_x"], result.fields().cell_data["eroded"]
    assert force[-1] < 0.01 * force.max()
    assert 0 < eroded.mean() < 0.5
    assert np.all(np.diff(result.history["surface"]) >= 0)


@pytest.mark.slow
def test_a_control_follows_a_force_until_the_parts_have_separated():
    config = waisted(
        probes=[{"name": "gauge", "from": [0, 0], "to": [1, 0]}], control={"opening_gauge": "t"}
    )
    config["boundary_conditions"][-1] = {"where": "right", "traction": ["load", 0]}
    load = history(config)["load"]
    assert abs(load[-1]) < 0.01 * load.max()


@pytest.mark.slow
def test_the_break_does_not_depend_on_the_step():
    ends = [
        history(waisted(time={"end": 0.6, "step": step}))["total"][-1] for step in (0.02, 0.004)
    ]
    assert ends[0] == pytest.approx(ends[1], 0.05)


@pytest.mark.long
def test_a_torn_cell_has_no_viscous_stress():
    config = waisted()
    config["material"]["viscoelasticity"] = {"viscosity": 1}
    for strain in ("small", "large"):
        result = run(config | {"strain": strain}, strain)
        force, cells = result.history["force_right_x"], result.fields().cell_data
        assert force[-1] < 0.01 * force.max()
        assert np.abs(cells["stress"][cells["eroded"] > 0.5]).max() < 1e-6 * YIELD


@pytest.mark.slow
@pytest.mark.parametrize(
    ("load", "ranks"),
    [("pressure", 1), long("pressure", 2), long("gravity", 1), long("springs", 1)],
)
def test_loads_throw_no_node_of_a_tear_away(load, ranks):
    config = waisted(stop={}, time={"end": 0.3, "step": 0.02})
    if load == "gravity":
        config |= {"gravity": [0, -1], "degree": 2}
        config["material"]["density"] = 1
    else:
        springs = {"foundation": 1} if load == "springs" else {}
        config["boundary_conditions"].append({"where": "top", "pressure": 0.5} | springs)
    result = run_on(ranks, config)
    found, fields = result.history, result.fields()
    assert fields.cell_data["eroded"].max() == pytest.approx(1)
    assert np.abs(fields.point_data["displacement"]).max() < 0.5
    assert found["work"][-1] == pytest.approx(found["total"][-1], 0.2)
    applied = -0.5 if load == "gravity" else found["force_top_y"][-1]
    assert found["force_bottom_y"][-1] == pytest.approx(-applied, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [2, 50])
def test_a_crack_that_the_plastic_work_does_not_pay_for_is_named(threshold):
    """The plastic work at failure is about 12."""
    config = waisted()
    config["material"]["fracture"]["toughness"] *= threshold / THRESHOLD
    warnings = run(config).summary["warnings"]
    assert any("cost less" in each for each in warnings) == (threshold > 12)


def test_a_tear_that_is_pressed_shut_is_named():
    config = waisted(stop={}, time={"end": 1.2, "step": 0.02})
    config["boundary_conditions"][-1]["displacement"] = {
        "x": {"table": [[0, 0], [0.4, 0.4], [1.2, -0.4]]}
    }
    assert any("pressed shut" in each for each in run(config).summary["warnings"])


@pytest.mark.long
def test_tearing_is_the_same_on_two_ranks_and_after_a_resume():
    expected = history(waisted())
    midway = round(float(expected["time"][np.argmax(expected["v_min"] < 1e-3)]) / 0.02 + 0.5) * 0.02
    run_on(2, waisted(time={"end": midway, "step": 0.02}))
    command("resume", "out", "--set", "time.end=0.6")
    assert_same_history(dissipfem.Result("out").history, expected, 1e-3)


@pytest.mark.long
def test_tearing_on_an_adaptive_mesh_and_beside_a_region_that_does_not_tear():
    config = waisted(
        "triangle", regions=[{"where": {"x": [0.75, 1]}, "material": {"fracture": None}}]
    )
    config["mesh"]["rectangle"]["cells"] = [4, 2]
    config["material"]["fracture"] |= {"length": 0.15, "toughness": 40}
    fine = history(config | {"mesh": block("triangle", [16, 8], [1, 0.5])})
    adaptive = history(config | {"mesh": config["mesh"] | {"adapt": True}})
    assert adaptive["force_right_x"][-1] < 0.01 * adaptive["force_right_x"].max()
    assert adaptive["work"][-1] == pytest.approx(fine["work"][-1], 0.15)


def broken_bar(name, size):
    """The travel at the break, the plastic strain where the crack starts, and its course."""
    overrides = {"mesh__parameters": {"size": size}, "stop": {"force_falls_to": 0.01}}
    if name == "smooth":
        overrides = {
            "mesh__file": str(ROOT / "tests" / "smooth_bar.geo"),
            "time": {"end": 8, "step": 0.05},
            "probes": [],
        } | overrides
    result = run(example("tearing", **overrides), f"{name}-{size}")
    force, radii = result.history["force_top_y"], []
    assert force[-1] < 0.02 * force.max()
    for step in np.flatnonzero(result.history["v_min"] < 1e-3):
        fields = result.fields(int(step))
        torn = fields.cell_centers().points[fields.cell_data["eroded"] > 0.5, 0]
        radii += [(torn.min(), torn.max())] if len(torn) else []
    assert radii[0][0] < size
    assert radii[0][1] < radii[-1][1] / 2
    onset = np.argmax(result.history["v_min"] < 1 - 1e-6)
    return result.history["time"][-1], result.history["p_max"][onset]


@pytest.mark.long
def test_round_bars_break_from_the_axis_outwards_and_a_notched_one_sooner():
    notched, smooth = (
        np.array([broken_bar(name, size) for size in sizes])
        for name, sizes in (("notched", (0.15, 0.075)), ("smooth", (0.3, 0.15)))
    )
    for coarse, fine in (notched, smooth):
        assert coarse[0] == pytest.approx(fine[0], 0.05)
    assert notched[1, 1] < 0.8 * smooth[1, 1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"failure_strain": "0.5 - triaxiality"},
            "greater than 0, and is not at triaxiality = 0.5",
        ),
        ({"failure_strain": "1 + x"}, "unknown name 'x'"),
        ({"failure_strain": {"table": [[0, 1], [1, 0]]}}, "greater than 0"),
        ({"failure_strain": {"table": [[1, 1], [0, 2]]}}, "triaxialities must increase"),
        ({"model": "AT2"}, "model: AT1"),
        ({"weakens": "strength"}, "model: AT1"),
    ],
)
def test_mistakes(changes, words):
    material = metal(0.2)
    material["fracture"] |= changes
    assert words in mistakes(save(bar(material)))


def test_what_it_does_not_combine_with_is_refused():
    assert "needs plasticity" in mistakes(bar(metal(0.2) | {"plasticity": None}))
    steered = bar(metal(0.2), "load", control={"surface": "t"})
    assert "Control an opening" in mistakes(steered)
    for key in ("backtracking", "stability"):
        assert "failure_strain" in mistakes(bar(metal(0.2), solver={key: True}))
