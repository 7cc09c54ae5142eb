"""The parts of remeshing that work on plain arrays."""

import signal

import basix
import numpy as np
import pytest
from scipy.spatial import Delaunay

from dissipfem.mesh.remeshing import folds, mmg, simplices
from dissipfem.mesh.remeshing.body import Body
from dissipfem.mesh.remeshing.fitting import Fitting
from dissipfem.mesh.remeshing.projection import Projection
from dissipfem.mesh.remeshing.skeleton import PLAIN, Part, with_borders
from dissipfem.runtime.errors import ConvergenceError

POINTS = basix.make_quadrature(basix.CellType.triangle, 2)[0]


def skeleton_of(cells):
    lower = [Part(cells[:0, :count], np.zeros(0, int)) for count in range(1, cells.shape[1])]
    return with_borders([*lower, Part(cells, np.full(len(cells), PLAIN))])


def square(count, seed=0):
    """Of degree 2, with its inner nodes shaken."""
    points = np.mgrid[: count + 1, : count + 1].reshape(2, -1).T / count
    is_inner = np.all((points > 0) & (points < 1), axis=1, keepdims=True)
    points += is_inner * np.random.default_rng(seed).uniform(-0.3, 0.3, points.shape) / count
    body = Body(skeleton_of(Delaunay(points).simplices.astype(np.int64)), 2)
    body.points = body.straight(points)
    return body


def areas(points, cells):
    return np.abs(simplices.determinants(points[cells[:, 1:3]] - points[cells[:, :1]])) / 2


def places(body):
    return simplices.barycentric(POINTS) @ body.points[body.cells[:, :3]]


def test_qualities():
    regular = np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0.5, 12**-0.5, (2 / 3) ** 0.5]])
    assert simplices.qualities(3 * regular) == pytest.approx(1)
    assert simplices.qualities(3 * regular[:2, :2]) == pytest.approx(1)
    sheared = regular[:2, :2] @ [[1, 0], [2, 1]]
    assert simplices.qualities(sheared) == pytest.approx(2 / (2 + 2**2))


def test_points_are_found_in_curved_cells():
    body, generator = square(6), np.random.default_rng(1)
    nodes = (body.points + 0.3 * body.points[:, ::-1] ** 2)[body.cells]
    cells, weights = generator.integers(len(nodes), size=500), generator.dirichlet([1] * 3, 500)
    element = basix.create_element(basix.ElementFamily.P, basix.CellType.triangle, 2)
    shapes = element.tabulate(0, weights[:, 1:].copy())[0, :, :, 0]
    found = simplices.nearest(nodes, 2, np.einsum("pn,pnx->px", shapes, nodes[cells]))
    assert found.simplices.tolist() == cells.tolist()
    np.testing.assert_allclose(found.weights, weights, atol=1e-8)


def test_a_linear_field_is_projected_exactly():
    old, new = square(5), square(7, seed=1)
    projection, slope = Projection(old, new, POINTS), np.array([[2.0], [-3.0]])
    moved = projection.at_points(places(old) @ slope, -np.inf, np.inf)
    np.testing.assert_allclose(moved, places(new) @ slope, atol=1e-10)
    before, after = (each.points[each.cells[:, :3]] @ slope[:, 0] for each in (old, new))
    np.testing.assert_allclose(projection.at_corners(before, True), after, atol=1e-10)


def test_a_band_spreads_as_the_manual_says():
    """v = 1 − exp(−d/ℓ) in cells of ℓ/2, and a slip in a band of ℓ."""
    body, normal = square(30), np.array([0.6, 0.8])
    depths = np.exp(-15 * np.abs(body.points[body.cells[:, :3]] @ normal - 0.7))
    slips = 1.0 * (np.abs(places(body) @ normal - 0.7) < 1 / 30)[..., None]

    def integrals():
        sizes, offsets = areas(body.points, body.cells), places(body) @ normal - 0.7
        distances = body.points[body.cells[:, :3]] @ normal - 0.7
        moments = slips[..., 0] * offsets**2, depths * distances**2
        return [sizes @ each.mean(axis=1) for each in (depths, slips[..., 0], *moments)]

    first, deepest = integrals(), depths.max()
    for seed in range(1, 21):
        projection, body = Projection(body, new := square(30, seed), POINTS), new
        depths, slips = (
            1 - projection.at_corners(1 - depths, True),
            projection.at_points(slips, 0, np.inf),
        )
    last = integrals()
    assert last[:2] == pytest.approx(first[:2], rel=0.02)
    assert (last[2] / first[2]) ** 0.5 < 1.3  # Its width.
    assert (last[3] / first[3]) ** 0.5 < 1.05
    assert slips.min() >= 0
    assert depths.max() == pytest.approx(deepest)


def test_a_new_rim_follows_the_curve_of_the_old_one():
    old = square(6)
    old.points[:, 1] *= 1 + old.points[:, 0] * (1 - old.points[:, 0])
    corners = old.points[: old.corner_count]
    ends = np.flatnonzero(np.isin(corners, [0, 1]).all(axis=1))
    old.skeleton[0] = old.skeleton[0].joined(ends[:, None], PLAIN + 1)
    points, laid = mmg.Mesher()(corners, old.skeleton, np.full(len(corners), 0.1), 0.1)
    new = Body(laid, 2)
    Fitting(old, new, points, [])
    x, y = new.points[np.unique(new.nodes_of(new.skeleton[1].corners))].T
    on_top = (y > 0.5) & (x > 0) & (x < 1)
    assert on_top.sum() > 15
    np.testing.assert_allclose(y[on_top], (1 + x * (1 - x))[on_top], atol=1e-12)
    assert simplices.edge_lengths(points[new.cells[:, :3]]).mean() == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize(("gap", "added"), [(0.1, 1), (-0.05, 1), (0.8, 0)])
def test_a_narrow_or_crossed_notch_is_filled(gap, added):
    points = np.array([[0, 0], [gap, 1], [-gap, 1], [-2, 0.5], [0, -2], [2, 0.5]], dtype=float)
    skeleton = skeleton_of(np.array([[0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 1]]))
    assert folds.is_closing(points, skeleton) == bool(added)
    moved, closed = folds.closed(points, skeleton)
    cells = closed[-1].corners
    assert len(cells) == 4 + added
    assert (0 in closed[1].corners) != bool(added)
    assert moved[1, 0] > 0 > moved[2, 0]
    given = [skeleton[0].joined(np.array([[0]]), PLAIN + 1), *skeleton[1:]]
    assert not folds.is_closing(points, given)


def test_crossed_corners_are_drawn_back():
    body = square(4)
    corners, cells = body.points[: body.corner_count], body.cells[:, :3]
    tangled = corners.copy()
    tangled[12] += [0.4, 0.1]

    def volumes(points):
        return simplices.determinants(points[cells[:, 1:]] - points[cells[:, :1]])

    assert (volumes(tangled) * volumes(corners)).min() < 0
    mended = folds.untangled(tangled, cells, corners[cells])
    assert (volumes(mended) * volumes(corners)).min() > 0
    assert np.count_nonzero((mended != tangled).any(axis=1)) < 10


def test_a_crash_of_mmg_is_an_error_and_takes_no_signal_handler():
    body, mesher = square(3), mmg.Mesher()
    corners, handler = body.points[: body.corner_count], signal.getsignal(signal.SIGTERM)
    job = corners, body.skeleton, np.full(len(corners), 0.2), 0.2
    first, _ = mesher(*job)
    mesher._child.kill()
    with pytest.raises(ConvergenceError, match="Mmg failed: status -9"):
        mesher(*job)
    np.testing.assert_array_equal(mesher(*job)[0], first)
    assert signal.getsignal(signal.SIGTERM) is handler
