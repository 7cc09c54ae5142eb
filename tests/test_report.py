"""`report.html` and `figures/`."""

import base64
import io
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista
from PIL import Image

import dissipfem
from dissipfem.report.markers import marker_lines
from dissipfem.report.page import write_report
from dissipfem.report.raster import cover
from dissipfem.report.regimes import regime
from dissipfem.results.narration import narrate
from tests.support import (
    bar,
    block,
    command,
    cracking_bar,
    cracking_plate,
    execute,
    long,
    run,
    save,
    uniaxial,
)

MARKUP = "<script>alert(1)</script> $x^"
PROBE = """<script>
const shown = () => [...document.querySelectorAll("img.field")].map(image => image.src).join();
const seen = [shown()];
slider.value = 1;
slider.dispatchEvent(new Event("input"));
seen.push(shown());
deformed?.click();
seen.push(shown());
addEventListener("load", () => {
  const decoded = [...document.images].every(image => image.naturalWidth > 0);
  document.title = `${new Set(seen).size} views, ${time.textContent}, decoded ${decoded}`;
});
</script>"""


def cracked_cube():
    material = {
        "elasticity": {"young": 1, "poisson": 0.3},
        "fracture": {"toughness": 1, "length": 0.3},
    }
    cracks = [{"from": [0.5, 0, 0], "to": [0.5, 0.5, 1]}]
    return uniaxial(block("tetrahedron", 6), material, step=0.5, cracks=cracks)


def stretched_plate():
    material = {"elasticity": {"young": 1, "poisson": 0.3}}
    return uniaxial(block("quadrilateral"), material, "0.2*t", step=0.5, strain="large")


def page():
    return Path("out/report.html").read_text(encoding="utf-8")


def frames():
    return json.loads(re.search(r"const images = (.*);", page())[1])


@pytest.mark.slow
def test_page_stands_alone_and_escapes_names():
    data = cracking_bar()
    data["boundary_conditions"][1]["name"] = MARKUP
    run(data, report=True)
    assert MARKUP not in page()
    assert "&lt;script&gt;alert(1)" in page()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page()))
    assert "First crack at t = 0.3" in page()
    assert 10 < len(frames()[0][0]) <= 30
    for name in (
        "energies",
        "force",
        "balance",
        "iterations",
        "phase_field",
        "plastic_strain_norm",
    ):
        assert Image.open(f"out/figures/{name}.png").width > 500
        assert Path(f"out/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert Image.open("out/figures/crack.gif").n_frames == len(frames()[0][0])


def test_map_shows_the_crack_where_it_is():
    data = cracking_plate(
        time={"end": 0.1, "step": 0.1}, cracks=[{"from": [0.5, 0], "to": [0.5, 0.4]}]
    )
    run(data, report=True)
    image = Image.open(io.BytesIO(base64.b64decode(frames()[0][0][-1].split(",")[1])))
    rows, columns = np.nonzero(np.asarray(image) == 0)
    assert columns.mean() / image.width == pytest.approx(0.25, abs=0.04)
    assert rows.min() > image.height / 2


def test_every_warning_is_on_the_page():
    summary = run(bar({"elasticity": {"young": 4}}, step=1, output={"every": 0})).summary
    warnings = [f"Warning number {index}." for index in range(50)]
    Path("out/summary.json").write_text(json.dumps(summary | {"warnings": warnings}))
    write_report(Path("out"))
    assert all(warning in page() for warning in warnings)
    assert sorted(path.stem for path in Path("out/figures").glob("*.png")) == [
        "balance",
        "energies",
        "force",
        "iterations",
        "stress",
    ]


@pytest.mark.parametrize(
    ("load", "sign", "axis"), [("t", 1, "x"), ("-t", -1, "−x"), ("-sin(2*pi*t)", 1, "x")]
)
def test_the_direction_of_the_load_is_positive(load, sign, axis):
    data = bar({"elasticity": {"young": 4}}, load, step=0.25)
    data["boundary_conditions"][1]["name"] = "upper_grip"
    result = run(data)
    (axes,) = result.figure("force").axes
    assert axes.get_xlabel() == f"Displacement of upper grip, along {axis}"
    assert axes.get_ylabel() == f"Force on upper grip, along {axis}"
    along, force = axes.lines[0].get_data()
    assert along == pytest.approx(sign * result.history["displacement_upper_grip_x"])
    assert force == pytest.approx(4 * along)


@pytest.mark.parametrize(
    ("motion", "maps"),
    [
        (["t*x", 0], ["stress", "largest_principal_stress", "pressure"]),
        (["-t*x", 0], ["stress", "pressure"]),
        (["t*y", 0], ["stress", "largest_principal_stress"]),
        (["t", "t"], []),
    ],
)
def test_an_empty_map_is_left_out(motion, maps):
    data = uniaxial(block("triangle"), {"elasticity": {"young": 4, "poisson": 0}})
    sides = ["left", "right", "top", "bottom"]
    data["boundary_conditions"] = [{"where": sides, "displacement": motion}]
    result = run(data)
    names = ", ".join(["energies", "force", "balance", "iterations", *maps])
    with pytest.raises(KeyError, match=f'It has {names}"'):
        result.figure("plastic_strain_norm")


def test_a_signed_map_has_the_colour_of_its_value():
    """A pull along x with ν = 0 gives σ = 4, and a pressure of −4/3."""
    result = run(uniaxial(block("triangle"), {"elasticity": {"young": 4, "poisson": 0}}))
    picture, colour_bar = result.figure("pressure").axes
    assert colour_bar.get_ylim() == pytest.approx((-4 / 3, 4 / 3))
    red, _, blue = picture.images[0].get_array()[500, 500]
    assert red > 150 > 50 > blue


def test_raster_interpolates_a_linear_function_exactly():
    corners = np.array([[[-1, -1], [10, -1], [-1, 10]], [[10, 10], [10, -1], [-1, 10]]], float)
    covered = cover(corners, 8, 6)
    assert set(covered.pixels) == set(range(48))
    x = np.sum(corners[covered.triangles, :, 0].T * covered.weights, axis=0)
    np.testing.assert_allclose(x, covered.pixels % 8, atol=1e-12)


def test_report_of_a_failed_run_is_rebuilt():
    material = {"elasticity": {"young": 4}, "plasticity": {"yield_stress": 0.73}}
    with pytest.raises(dissipfem.ConvergenceError):
        run(bar(material, kind="traction"))
    command("report", "out")
    assert "beyond the limit load" in page()


def test_a_failure_to_draw_leaves_the_run_standing(monkeypatch):
    monkeypatch.setattr("dissipfem.report.page.save", lambda *_: 1 / 0)
    assert run(bar({"elasticity": {"young": 4}}), report=True).summary["status"] == "completed"
    assert "The report could not be made" in Path("out/run.log").read_text()


@pytest.mark.slow
def test_a_crash_of_the_renderer_leaves_the_curves(monkeypatch):
    run(cracked_cube())
    monkeypatch.setattr("sys.executable", shutil.which("false"))
    write_report(Path("out"))
    assert "could not be drawn" in page()
    assert "Energies" in page()


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "views"),
    [(cracking_bar, 2), (cracking_plate, 3), (cracked_cube, 3), (stretched_plate, 3)],
)
def test_slider_changes_the_picture_in_a_browser(problem, views):
    command("run", save(problem()), "-o", "out")
    Path("probed.html").write_text(page().replace("</body>", PROBE + "</body>"), encoding="utf-8")
    browser = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert browser, "this needs Chromium: scripts/setup chromium"
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync user-data-dir=profile dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    shown = execute(
        [browser, *(f"--{flag}" for flag in flags.split()), Path("probed.html").absolute().as_uri()]
    )
    second = json.loads(re.search(r"const times = (.*);", page())[1])[1]
    assert (
        re.search(r"<title>(.*)</title>", shown)[1] == f"{views} views, t = {second}, decoded true"
    )


def sheared_clay(cell):
    """Simple shear of 0.1, which is nearly all plastic."""
    material = {
        "elasticity": {"young": 1000, "poisson": 0.3},
        "plasticity": {"criterion": "von_mises", "yield_stress": 1, "residual_yield_stress": 0.9},
        "fracture": {"toughness": 0.001, "length": 1, "weakens": "strength"},
    }
    motion = ["t*y", 0, 0][: 3 if cell == "hexahedron" else 2]
    conditions = [{"where": {"x": [0, 1]}, "displacement": motion, "intact": False}]
    return uniaxial(block(cell), material, end=0.1, step=0.05) | {"boundary_conditions": conditions}


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["quadrilateral", long("hexahedron")])
def test_a_fault_is_drawn_and_named_as_one(cell):
    result = run(sheared_clay(cell), report=True)
    for name in ("marker_grid", "accumulated_shear", "shear_rate"):
        assert Path(f"out/figures/{name}.png").exists()
    story = " ".join(narrate(result.summary))
    assert "A fault begins to weaken at t = 0.05" in story
    assert "crack" not in story
    assert regime(result.summary) == "faults"
    assert b'Name="pressure"' in Path("out/fields/step-000002.vtu").read_bytes()


@pytest.mark.parametrize("dimension", [2, 3])
def test_markers_move_with_the_body(dimension):
    grid = pyvista.ImageData(dimensions=(4, 4, 4 if dimension == 3 else 1))
    grid = grid.cast_to_unstructured_grid()
    motion = np.outer(grid.points[:, 1], [0.5, 0, 0])
    at_rest, moved = (marker_lines(grid, share * motion, dimension).points for share in (0, 1))
    np.testing.assert_allclose(moved, at_rest + np.outer(at_rest[:, 1], [0.5, 0, 0]), atol=1e-6)
    on_bottom = np.unique(at_rest[~at_rest[:, 1:].any(axis=1), 0].round(5))
    assert np.diff(on_bottom).max() == pytest.approx(0.15 * (dimension - 1), abs=1e-4)


def test_a_cohesive_crack_is_named_before_it_is_free_of_stress():
    fracture = {"model": "cohesive", "strength": 1, "toughness": 1, "length": 0.2}
    summary = run(bar({"elasticity": {"young": 4}, "fracture": fracture}, cells=50)).summary
    assert summary["first_crack_time"] is None
    assert "A cohesive crack begins to open at t = 0.3," in narrate(summary)[0]
    assert regime(summary) == "cracks only"


@pytest.mark.parametrize(
    ("sections", "force", "across"),
    [
        ({}, "along x (per thickness)", "x"),
        ({"thickness": 2}, "along x", "x"),
        ({"plane": "axisymmetric"}, "outwards, summed around the axis", "Radius x"),
    ],
)
def test_axes_say_what_a_plane_body_stands_for(sections, force, across):
    result = run(uniaxial(block("triangle"), {"elasticity": {"young": 4, "poisson": 0}}) | sections)
    assert result.figure("force").axes[0].get_ylabel() == f"Force on right, {force}"
    assert result.figure("stress").axes[0].get_xlabel() == across


@pytest.mark.slow
def test_a_body_without_conditions_has_a_report_and_a_sweep():
    material = {"elasticity": {"young": 4, "poisson": 0, "thermal_expansion": 0.01}}
    data = uniaxial(block("triangle"), material, temperature="t*x^2", boundary_conditions=[])
    run(data, report=True)
    assert "Energies" in page()
    assert not Path("out/figures/force.png").exists()
    command("sweep", save(data), "--vary", "material.elasticity.young=1,2", "-j", 1, "-o", "all")
    assert Path("all/energy.png").exists()
