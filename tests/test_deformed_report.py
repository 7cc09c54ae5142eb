"""The report at large strain."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from dissipfem.report.markers import outline
from dissipfem.report.regimes import regime
from dissipfem.results.narration import narrate
from tests.support import bar, block, long, run, run_on, slow, uniaxial
from tests.test_report import frames, page

METAL = {
    "elasticity": {"young": 1000, "poisson": 0.3},
    "plasticity": {"criterion": "von_mises", "yield_stress": 1, "isotropic_hardening": 3},
}
WEAK_IN_THE_MIDDLE = METAL | {
    "plasticity": METAL["plasticity"] | {"yield_stress": "1 + abs(x - 1.55)"},
    "fracture": {"toughness": 0.05, "length": 0.25, "failure_strain": 0.04},
}


def decoded(text):
    image = Image.open(io.BytesIO(base64.b64decode(text.split(",")[1])))
    return np.asarray(image.convert("RGB")).astype(int)


def is_coloured(pixels):
    """Neither the background nor an outline is."""
    return np.ptp(pixels[..., :3].astype(int), axis=-1) > 25


def stretched(cell="quadrilateral", **sections):
    return uniaxial(block(cell), METAL, step=0.5, strain="large", **sections)


def torn(cell):
    if cell == "interval":
        return bar(WEAK_IN_THE_MIDDLE, size=3, cells=30, step=0.05, strain="large")
    sizes = ([30, 1], [3, 0.3]) if cell == "quadrilateral" else ([30, 1, 1], [3, 0.3, 0.3])
    config = uniaxial(block(cell, *sizes), WEAK_IN_THE_MIDDLE, step=0.05, strain="large")
    config["boundary_conditions"][-1]["displacement"] = ["t", *[0] * (len(sizes[0]) - 1)]
    return config


def drawn_body(result, name):
    """The places of the coloured pixels of a map, and those of the grey ones."""
    (image,) = result.figure(name).axes[0].images
    pixels, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    height, width, _ = pixels.shape
    places = np.meshgrid(np.linspace(left, right, width), np.linspace(top, bottom, height))
    is_grey = np.all(pixels == 0x90, axis=-1)
    return (np.array([each[mask] for each in places]) for mask in (is_coloured(pixels), is_grey))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sections", "height"),
    [({}, 1 / 2), long({"plane": "stress", "degree": 2}, 2**-0.5)],
)
def test_the_body_is_drawn_at_true_scale_with_its_initial_outline(sections, height):
    result = run(stretched(**sections), report=True)
    assert result.summary["strain"] == "large"
    for name in ("accumulated_plastic_strain", "stress", "marker_grid"):
        body, rim = drawn_body(result, name)
        assert body.max(axis=1) == pytest.approx([2, height], abs=0.01)
        assert rim.max(axis=1) == pytest.approx([1, 1], abs=0.01)
    with pytest.raises(KeyError):
        result.figure("plastic_strain_norm")
    assert "at true scale" in page()
    views = [decoded(each) for each in frames()[0][1]]
    widths = [is_coloured(each).any(axis=0).mean() for each in views]
    assert widths == pytest.approx([0.5, 0.75, 1], abs=0.03)
    assert f'src="{frames()[0][1][-1]}"' in page()
    animation = Image.open("out/figures/crack.gif")
    assert animation.width / (animation.height - 24) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("cell", ["triangle", slow("tetrahedron")])
def test_the_outline_has_only_the_bodys_edges(cell):
    grid = run(uniaxial(block(cell, 3), {"elasticity": METAL["elasticity"]}, "0.01*t")).fields()
    length = outline(grid).compute_cell_sizes()["Length"].sum()
    assert length == pytest.approx(4 if cell == "triangle" else 12)


@pytest.mark.slow
def test_no_marker_bridges_an_open_crack():
    crack = {"model": "AT1", "toughness": 1, "length": 0.1}
    material = {"elasticity": METAL["elasticity"], "fracture": crack}
    cracks = [{"from": [0.5, 0], "to": [0.5, 1]}]
    config = uniaxial(block("quadrilateral", 20), material, "0.2*t", strain="large", cracks=cracks)
    (image,) = run(config).figure("marker_grid").axes[0].images
    is_blank = np.all(np.asarray(image.get_array())[50:-50] == 255, axis=(0, 2))
    assert is_blank.mean() > 0.2 / 1.2


def test_at_small_strain_the_body_is_drawn_at_rest():
    result = run(stretched() | {"strain": "small"}, report=True)
    assert result.summary["strain"] == "small"
    body, rim = drawn_body(result, "plastic_strain_norm")
    assert body.max(axis=1) == pytest.approx([1, 1])
    assert not rim.size
    assert not Path("out/figures/accumulated_plastic_strain.png").exists()


def test_a_bar_shows_cauchys_stress_at_its_current_place():
    result = run(bar({"elasticity": {"young": 10, "poisson": 0}}, "0.2*t", strain="large"))
    (axes,) = result.figure("stress").axes
    places, stress = axes.lines[0].get_data()
    assert places.max() == pytest.approx(1.2)
    assert stress == pytest.approx(10 * np.log(1.2) / 1.2)
    assert axes.get_ylabel() == "Cauchy stress"


def gap(result):
    """Between the faces of the torn cells."""
    grid = result.fields()
    cells = grid.extract_cells(grid["eroded"] > 0.5)
    places = cells.points[:, 0] + cells["displacement"][:, 0]
    is_left = cells.points[:, 0] < cells.center[0]
    assert np.ptp(places) > 0.7
    return places[is_left].max(), places[~is_left].min()


@pytest.mark.long
def test_a_torn_bar_has_a_gap():
    result = run(torn("interval"), report=True)
    places, _ = result.figure("phase_field").axes[0].lines[0].get_data()
    (index,) = np.flatnonzero(np.isnan(places))
    assert places[[index - 1, index + 1]] == pytest.approx(gap(result))
    assert re.match(r"A ductile crack starts at .* broken", narrate(result.summary)[1])
    assert regime(result.summary) == "yields then cracks"
    assert regime(result.summary | {"first_crack_time": None}) == "yields then cracks"


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_torn_cells_are_left_out(ranks):
    result = run_on(ranks, torn("quadrilateral"))
    for name in ("marker_grid", "accumulated_plastic_strain"):
        body, _ = drawn_body(result, name)
        places = np.unique(body[0])
        index = np.diff(places).argmax()
        assert places[index : index + 2] == pytest.approx(gap(result), abs=0.02)


@pytest.mark.long
def test_a_solid_is_seen_to_part():
    run(torn("hexahedron"), report=True)
    assert "could not be drawn" not in page()
    markers = frames()[1][1]
    first, last = (np.flatnonzero(is_coloured(decoded(markers[at])[:380]).any(0)) for at in (0, -1))
    assert np.ptp(last) > 1.15 * np.ptp(first)
    assert np.diff(first).max() < 10 < np.diff(last).max()


@pytest.mark.long
@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
def test_an_adapted_mesh_is_drawn_deformed(cell):
    material = {"elasticity": METAL["elasticity"], "fracture": {"toughness": 1e4, "length": 0.5}}
    mesh = block(cell) | {"adapt": True}
    result = run(uniaxial(mesh, material, "0.2*t", strain="large"))
    mesh, rim = (each.get_xdata() for each in result.figure("mesh").axes[0].lines)
    assert (np.nanmax(mesh), np.nanmax(rim)) == pytest.approx((1.2, 1))
