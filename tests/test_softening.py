"""Cohesive cracks whose softening is a table, and the concrete beam against a discrete crack."""

import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.config.deferred_warnings import warnings_of
from dissipfem.config.loader import filled_in
from dissipfem.laws.softening_curve import SofteningCurve
from tests.discrete_crack import SHAPES, beam_forces, rows_of, wu_stress
from tests.support import (
    as_config,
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
from tests.test_measurements import machine_file
from tests.test_resume import resumed, running, wait_for

YOUNG, STRENGTH, TOUGHNESS, SIZE = 30_000, 3, 0.12, 100
TABLES = {
    "bilinear": [[0, 3], [0.032, 1], [0.144, 0]],
    "trilinear": [[0, 3], [0.015, 1.6], [0.06, 0.5], [0.2, 0]],
    "long": [[0, 3], [0.04, 0.6], [0.2, 0]],
    "rounded": [[0, 3], [0.004, 2.97], [0.032, 0.9], [0.144, 0]],
    "hordijk": rows_of(SHAPES["hordijk"], STRENGTH, TOUGHNESS),
}
BILINEAR = TABLES["bilinear"]
STEEP = [[0, 3], [0.005, 0.9], [0.2, 0.75], [0.5, 0]]


def concrete(table=BILINEAR, **fracture):
    law = {"model": "cohesive", "length": 10, "softening": {"table": table}}
    return {"elasticity": {"young": YOUNG, "poisson": 0}, "fracture": law | fracture}


def middle(width=1, **fracture):
    return {"where": {"x": [50 - width, 50 + width]}, "material": {"fracture": fracture}}


def pulled(material, end=0.16, step=0.004, cells=200, **sections):
    """A bar that breaks in its middle."""
    regions = [middle(strength=0.995 * STRENGTH)]
    return bar(material, "t", end, step, cells, SIZE, regions=regions) | sections


def gap(found, rows, area=1):
    """The largest, in strengths. A bar of length L stretches by σL/E + w."""
    openings, stresses = np.transpose(rows)
    expected = np.interp(found["time"], [0, *(stresses * SIZE / YOUNG + openings)], [0, *stresses])
    return np.abs(found["force_right_x"] / area - expected).max() / stresses[0]


def measured(count, noise=0.01):
    openings = np.linspace(0, 0.22, count)
    stresses = np.interp(openings, *np.transpose(TABLES["hordijk"]))
    stresses += np.random.default_rng(0).normal(0, noise * STRENGTH, count)
    return np.column_stack([openings, stresses]).tolist()


def curve_of(rows):
    return SofteningCurve(*np.transpose(rows).astype(float))


@pytest.mark.parametrize(
    ("shape", "expected"), [("linear", lambda v: v), ("cornelissen", wu_stress)]
)
def test_the_abel_equation_gives_the_closed_forms_back(shape, expected):
    curve, v = curve_of(rows_of(SHAPES[shape])), np.linspace(0, 1, 41)
    np.testing.assert_allclose([*map(curve.phase_field, expected(v))], v, atol=1e-4)
    np.testing.assert_allclose(curve.spline(v), expected(v), atol=1e-3)


@pytest.mark.parametrize("name", TABLES)
def test_the_spline_rises_and_gives_the_table_back(name):
    curve = curve_of(TABLES[name])
    stresses = curve.spline(np.linspace(0, 1, 1001))
    assert stresses[[0, -1]] == pytest.approx([0, 1], abs=1e-12)
    assert np.all(np.diff(stresses) > 0)
    assert curve.misfit[0] < 0.01


def test_what_follows_from_a_bilinear_table():
    curve = curve_of([*BILINEAR, [1, 0]])
    assert (curve.strength, curve.toughness) == pytest.approx((STRENGTH, TOUGHNESS))
    assert curve.last_opening == 0.144
    assert curve.steepness == pytest.approx(5 / 6)
    assert curve.longest_length == pytest.approx(2 / math.pi / (5 / 3) ** (2 / 3), rel=0.1)
    assert curve.healing == pytest.approx(0, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "length", "scheme"),
    [
        ("bilinear", 10, "accelerated"),
        long("bilinear", 5, "accelerated"),
        long("bilinear", 10, "alternate"),
        *(long(name, 10, "accelerated") for name in list(TABLES)[1:]),
    ],
)
def test_a_bar_follows_its_table(name, length, scheme, verify):
    """To the end, with h = ℓ/20. A step falls on each corner of the bilinear table."""
    rows = TABLES[name]
    data = pulled(concrete(rows, length=length), cells=2000 // length, solver={"scheme": scheme})
    data["time"] = [{"end": 0.01, "step": 0.005}, {"end": 0.032 + 1 / 300, "step": 0.002}]
    data["time"] += [{"end": 0.144, "step": 0.004}, {"end": 0.3, "step": 0.008}]
    found = history(data)
    case = f"Bar with a {name} table, ℓ = {length}, {scheme}"
    verify(f"{case}: gap over the strength", 0, gap(found, rows), 0.03)
    verify(f"{case}: Gc", np.trapezoid(*np.transpose(rows)[::-1]), found["surface"][-1], 0.03)


@pytest.mark.slow
def test_a_straight_table_is_the_linear_curve():
    named = concrete(softening="linear", strength=STRENGTH, toughness=TOUGHNESS)
    found, expected = (
        history(pulled(each, 0.06)) for each in (concrete([[0, 3], [0.08, 0]]), named)
    )
    assert_same_history(found, expected, 1e-3)


def test_a_strength_and_a_toughness_scale_the_table():
    other = concrete(rows_of(SHAPES["petersson"], 7, 0.5), strength=STRENGTH, toughness=TOUGHNESS)
    assert_same_history(history(pulled(other, 0.06)), history(pulled(concrete(), 0.06)), 1e-3)


def test_a_file_of_noisy_rows(verify):
    """Its result folder then runs without it."""
    lines = (f"{at};{stress!r};{opening!r}" for at, (opening, stress) in enumerate(measured(5000)))
    Path("test.csv").write_text("\n".join(["Row;Stress;Opening", *lines]))
    material = concrete(softening={"table": "test.csv", "columns": ["Opening", "Stress"]})
    result = run(pulled(material, 0.24, 0.008, regions=[middle(strength=2.95)]))
    verify("Bar with 5,000 noisy rows: gap", 0, gap(result.history, TABLES["hordijk"]), 0.03)
    assert sum("taken for noise" in each for each in result.summary["warnings"]) == 1
    Path("test.csv").unlink()
    curve = dissipfem.load("out/config.yaml").material.fracture.curve
    assert curve.toughness == pytest.approx(TOUGHNESS, rel=0.005)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[0, 3], [0.02, 1], [0.05, 1.01], [0.1, 0]], "rises from 1 to 1.01 at the opening 0.05"),
        ([[0.01, 3], [0.1, 0]], "must start at the opening 0"),
        ([[-0.01, 3], [0.1, 0]], "must start at the opening 0"),
        ([[0, 0], [0.01, 3], [0.1, 0]], "leave out the rows before the peak"),
        ([[0, -3], [0.1, 0]], "must start with the strength"),
        ([[0, 3], [0.1, 0.01]], "must end with the stress 0"),
        ([[0, 3], [0.1, 3]], "must end with the stress 0"),
        (measured(200)[:100], "must end with the stress 0"),
        ([[0, 3], [0.1, -0.1]], "is not negative, and is -0.1 at 0.1"),
        ([[0, 3], [0.1, 0], [0.2, 1], [0.3, 0]], "rises from 0 to 1"),
        ([[0, 3], [0.1, 1], [0.1, 0]], "openings must increase"),
        ([[0, 3]], "at least 2"),
        ([[0, 3], [0.1, 3], [0.2, 0]], "band would have to shrink"),
        ([[0, 3], [0.1, 3], [0.1001, 0]], "band would have to shrink"),
        ([*measured(40)[:20], [0.11, 2], *measured(40)[21:]], "too much for noise"),
        ("missing.csv", "missing.csv"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_tables_are_refused(table, message):
    refusal = mistakes(pulled(concrete(table)))
    assert refusal.count("fracture.softening.table: ") == 1
    assert message in refusal


@pytest.mark.parametrize(
    ("fracture", "message"),
    [
        ({"model": "AT1"}, "softening: does not apply to model: AT1"),
        ({"softening": "bilinear"}, "softening: takes linear, exponential, cornelissen, or a"),
        ({"softening": BILINEAR}, "or a table such as {table: "),
        ({"softening": {"tabel": BILINEAR}}, "Did you mean"),
        ({"softening": "Linear", "strength": 3}, "toughness: is required"),
        ({"softening": "Linear", "toughness": 3}, "strength: is required"),
    ],
)
def test_bad_sections_are_refused(fracture, message):
    assert message in mistakes(bar(concrete(**fracture)))


def test_a_table_gives_no_strength_to_an_orthotropic_material():
    ply = {"young": [3, 1, 1], "poisson": [0.2] * 3, "shear": [1] * 3}
    refusal = mistakes(uniaxial(block("triangle"), concrete(split="none") | {"elasticity": ply}))
    assert "fracture.softening: depends on the direction" in refusal


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[0, 3], [0.04, 2.7], [0.08, 0]], "band would have to shrink"),
        ([[0, 3], [0.04, 0.9], [0.1, 0.3], [0.1004, 0]], "bends too sharply"),
        *((rows, None) for rows in (*TABLES.values(), STEEP)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_table_that_is_not_followed_gets_a_warning(table, message):
    warnings = warnings_of(as_config(pulled(concrete(table))))
    assert [message in each for each in warnings] == [True] * bool(message)


@pytest.mark.slow
def test_a_steep_table_needs_a_shorter_length_and_finer_cells():
    def warnings(table, length, cells):
        data = bar(concrete(table, length=length), "t", 1e-3, 1e-3, cells, 2000)
        return " ".join(run(data, f"out-{length}-{len(table)}").summary["warnings"])

    assert not warnings(BILINEAR, 100, 100)
    assert not warnings(STEEP, 50, 500)
    found = warnings(STEEP, 200, 50)
    assert "ℓ is 0.21 times E Gc/f², and a softening table as steep as this needs" in found
    assert "starts with a narrow band" in found


@pytest.mark.slow
def test_a_steep_table_is_followed_with_the_cells_that_check_asks_for(verify):
    """The bar is short enough not to snap back."""
    data = bar(concrete(STEEP, length=5), "t", cells=20, size=20)
    count = int(re.search(r"needs about ℓ/(\d+)", command("check", save(data)))[1])
    weak = {"where": {"x": [9.3, 10.7]}, "material": {"fracture": {"strength": 2.985}}}
    data = bar(data["material"], "t", 0.02, 2e-4, 4 * count, 20, regions=[weak])
    stress = (found := history(data))["force_right_x"]
    openings = found["time"] - stress * 20 / YOUNG
    gaps = (stress - np.interp(openings, *np.transpose(STEEP)))[openings > 1e-6]
    verify("Bar with a steep table: gap", 0, np.abs(gaps).max() / STRENGTH, 0.03)


@pytest.mark.slow
def test_check_describes_the_table():
    output = command("check", save(pulled(concrete())))
    for words in (
        "The softening table has f = 3 and Gc = 0.12",
        "free of stress from an opening of 0.144",
        "E Gc/f² = 400, and ℓ = 10, which suits it",
        "longer than 480 snaps back",
        "It is scaled to f = 2.985 and Gc = 0.12",
    ):
        assert words in output
    assert output.count("is scaled") == 1


def test_a_new_table_inherits_no_strength_and_no_toughness():
    table = {"table": TABLES["trilinear"]}
    named = concrete(softening="linear", strength=4, toughness=1)
    regions = [middle(softening=table), middle(softening=table, strength=4), middle(length=5)]
    config = as_config(pulled(named, regions=regions))
    found = [
        (each.material.fracture.strength, each.material.fracture.toughness)
        for each in config.regions
    ]
    assert found == [(None, None), (4, None), (4, 1)]
    assert as_config(filled_in(config)).regions == config.regions
    fracture = example("concrete_beam", material__fracture__softening=table).material.fracture
    assert (fracture.strength, fracture.toughness) == (None, None)


def test_a_named_curve_takes_no_numbers_from_a_table():
    refusal = mistakes(pulled(concrete(), regions=[middle(softening="linear")]))
    assert "regions.0.material.fracture.toughness: is required" in refusal


def two_laws(base, inner):
    """The crack forms in the inner one, which is weaker, and wider than its band."""
    weakest = middle(**inner | {"strength": 0.995 * STRENGTH})
    return pulled(concrete(**base), 0.06, regions=[middle(20, **inner), weakest])


STRONG = {"strength": 4}
NAMED = {"softening": "linear", "strength": STRENGTH, "toughness": TOUGHNESS}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "inner", "rows"),
    [
        (STRONG, {"softening": {"table": TABLES["long"]}}, TABLES["long"]),
        long(NAMED | STRONG, {"softening": {"table": BILINEAR}}, BILINEAR),
        long(STRONG, NAMED, [[0, 3], [0.08, 0]]),
        long(
            {"model": "AT1", "softening": None, "toughness": 1},
            concrete()["fracture"],
            BILINEAR,
        ),
    ],
    ids=["two tables", "table in a named curve", "named curve in a table", "table in AT1"],
)
def test_each_region_has_its_own_curve(base, inner, rows):
    assert gap(history(two_laws(base, inner)), rows) < 0.03


@pytest.mark.long
def test_two_ranks_with_two_tables_and_a_report():
    data = two_laws(STRONG, {"softening": {"table": TABLES["trilinear"]}})
    assert_same_history(run_on(2, data).history, history(data), 1e-3)
    command("report", "out")
    assert "cohesive crack" in Path("out/report.html").read_text()


@pytest.mark.long
def test_a_resume_needs_no_table_file():
    np.savetxt("test.csv", rows := measured(2000, 0.002), delimiter=",")
    data = pulled(concrete("test.csv"), step=0.001, output={"checkpoint_seconds": 0})
    with running("run", save(data), "-o", "out") as process:
        wait_for(process, "min v", 20)
    Path("test.csv").unlink()
    assert dissipfem.Result("out").summary["status"] != "completed"
    assert_same_history(resumed().history, history(data | {"material": concrete(rows)}), 1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("mesh", "area"),
    [
        (block("quadrilateral", [200, 1], [100, 1]), 1),
        (block("hexahedron", [200, 1, 1], [100, 1, 1]), 1),
        (block("triangle", [50, 1], [100, 2]) | {"adapt": {"size": 0.5}}, 2),
    ],
    ids=["quadrilaterals", "hexahedra", "adaptive"],
)
def test_a_strip_follows_its_table(mesh, area, verify):
    data = uniaxial(mesh, concrete(), "t", 0.12, 0.005, regions=[middle(2, strength=2.985)])
    found = history(data)
    verify(f"Strip with a bilinear table, {[*mesh]}: gap", 0, gap(found, BILINEAR, area), 0.03)
    assert "adapt" not in mesh or found["cells"][-1] > found["cells"][0]


@pytest.mark.slow
def test_a_sweep_over_table_files():
    for name in ("bilinear", "long"):
        np.savetxt(f"{name}.csv", TABLES[name], delimiter=",")
    files = "material.fracture.softening.table=bilinear.csv,long.csv"
    command("sweep", save(pulled(concrete(), 0.06)), "--vary", files, "-o", "out", "-j", 1)
    with Path("out/sweep.csv").open() as table:
        results = [dissipfem.Result(Path("out", row["folder"])) for row in csv.DictReader(table)]
    for name, result in zip(("bilinear", "long"), results, strict=True):
        assert gap(result.history, TABLES[name]) < 0.03


@pytest.mark.long
def test_a_fit_finds_the_kink(verify):
    openings, stresses = np.transpose(BILINEAR)
    stretch = np.linspace(0, 0.1, 101)
    force = np.interp(stretch, [0, *(stresses * SIZE / YOUNG + openings)], [0, *stresses])
    data = pulled(concrete([[0, 3], [0.045, 0.6], [0.144, 0]]), 0.1, 0.0025)
    data["measurements"] = [machine_file(np.column_stack([stretch, force]))]
    opening, stress = (f"material.fracture.softening.table.1.{column}" for column in range(2))
    found = dissipfem.fit(save(data), {opening: (0.02, 0.06), stress: (0.3, 1.5)}, "out", jobs=1)
    verify("Fitted opening of a kink", 0.032, found["parameters"][opening], 0.03)
    verify("Fitted stress of a kink", 1, found["parameters"][stress], 0.03)


@pytest.mark.slow
def test_the_discrete_crack_has_converged_and_spends_the_toughness(verify):
    rows, travels = rows_of(SHAPES["linear"]), np.linspace(0, 0.3, 16)
    coarse, fine = (beam_forces(rows, travels, size) for size in (1.25, 0.5))
    verify("Discrete crack, coarse against fine: force at 0.3 mm", fine[-1], coarse[-1], 0.01)
    # Late, the force falls as 1/u², so the work that is left is the force times the travel.
    travels = np.append(0, np.geomspace(0.01, 3, 150))
    forces = beam_forces(rows, travels, punch=(0, 0))
    work = np.trapezoid(forces, travels) + forces[-1] * travels[-1]
    verify("Discrete crack: work over the ligament's area", 0.113, work / 5000, 0.03)


@pytest.mark.long
@pytest.mark.parametrize("shape", ["cornelissen", "hordijk", "petersson", "model_code"])
def test_the_concrete_beam_is_that_of_a_discrete_crack(shape, verify):
    rows = rows_of(SHAPES[shape])
    softening = shape if shape == "cornelissen" else {"table": rows}
    found = history(
        example("concrete_beam", time__end=0.3, material__fracture__softening=softening)
    )
    forces, expected = -found["force_punch_y"], beam_forces(rows, found["time"])
    verify(f"Concrete beam, {shape}: peak", expected.max(), forces.max(), 0.02)
    verify(f"Concrete beam, {shape}: force at 0.3 mm", expected[-1], forces[-1], 0.05)
