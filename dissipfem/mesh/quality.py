"""Geometric checks on a mesh that was read."""

import basix
import numpy as np

from dissipfem.mesh.advice import Advice
from dissipfem.mesh.raw import SHAPES, Block
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError

# The corners that each side node of a second-order cell lies between, in VTK's order.
SIDES = {
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "01 12 20 03 13 23",
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
}
TENSOR_ORDER = [0, 1, 3, 2, 4, 5, 7, 6]
CHUNK = 100_000
FARTHEST = 1e50
"""Beyond this, the squares of volumes would overflow."""


def format_point(point: Floats) -> str:
    is_noise = np.abs(point) <= max(1e-15, 1e-13 * float(np.abs(point).max()))
    return "(" + ", ".join(f"{each:.6g}" for each in np.where(is_noise, 0.0, point)) + ")"


def refuse_wild_coordinates(points: Floats) -> None:
    if not np.all(np.abs(points) < FARTHEST):
        raise InputError(f"a node has a coordinate that is not finite, or beyond {FARTHEST:g}")


def is_curved(points: Floats, block: Block) -> bool:
    corners = SHAPES[block.shape].corners
    if block.nodes.shape[1] == corners:
        return False
    for index, side in enumerate(SIDES.get(block.shape, "").split()):
        start, end = (points[block.nodes[:, int(corner)]] for corner in side)
        offsets = np.linalg.norm(
            points[block.nodes[:, corners + index]] - (start + end) / 2, axis=1
        )
        if np.any(offsets > 1e-5 * np.linalg.norm(end - start, axis=1)):
            return True
    return False


def flatten(points: Floats, dimension: int, notes: list[str], advice: Advice) -> Floats:
    """Drop the coordinates that a flat or straight mesh does not vary in."""
    extents = np.ptp(points, axis=0)
    axes = np.flatnonzero(extents > 1e-7 * extents.max())
    if len(axes) < dimension:
        raise InputError(f"its {dimension}D cells are degenerate: they have no thickness")
    if len(axes) > dimension:
        kind = "a curved or tilted shell" if dimension == 2 else "a curved or tilted line"
        raise InputError(f"its cells form {kind}, which is not supported. {advice.shell}")
    if axes[-1] >= dimension:
        found, used = (", ".join("xyz"[axis] for axis in each) for each in (axes, range(dimension)))
        notes.append(f"The mesh's coordinates {found} are called {used} in the config and results.")
    return np.ascontiguousarray(points[:, axes])


def refuse_degenerate_cells(shape: str, points: Floats, corners: Indices) -> None:
    """Either orientation will do, but a cell may not be flat, nor fold over itself."""
    cell = basix.CellType[shape]
    simplex = corners.shape[1] == points.shape[1] + 1
    if not simplex:
        corners = corners[:, TENSOR_ORDER[: corners.shape[1]]]
    element = basix.create_element(basix.ElementFamily.P, cell, 1)
    samples = np.asarray(basix.make_quadrature(cell, 1 if simplex else 2)[0])
    gradients = np.asarray(element.tabulate(1, samples))[1:, :, :, 0].transpose(1, 0, 2)
    for chunk in np.array_split(corners, len(corners) // CHUNK + 1):
        vertices = np.take(points, chunk.T, axis=0)
        volumes = _determinants(np.tensordot(gradients, vertices - vertices[0], axes=1))
        least = 1e-10 * np.ptp(vertices, axis=0).max(axis=1) ** points.shape[1]
        sound = np.all(volumes > least, axis=0) | np.all(volumes < -least, axis=0)
        repeats = np.any(np.diff(np.sort(chunk, axis=1), axis=1) == 0, axis=1)
        if shape == "hexahedron" and len(wedges := chunk[sound & repeats]):
            raise InputError(
                f"the brick at {format_point(points[wedges[0]].mean(axis=0))} is collapsed to a "
                "wedge or a pyramid by a repeated node, which is not supported. At a crack's "
                "front, give each brick's collapsed face separate nodes (in Abaqus/CAE: duplicate "
                "nodes), or use tetrahedra"
            )
        if not (sound := sound & ~repeats).all():
            centre = format_point(points[chunk[~sound][0]].mean(axis=0))
            raise InputError(f"the cell at {centre} is degenerate: flat, collapsed or folded")


def refuse_folded_cells(shape: str, points: Floats, cells: Indices, advice: Advice) -> None:
    """Of second order. The Jacobian may vanish, as at the tip of a quarter-point cell."""
    gradients = _second_order_gradients(shape)
    for chunk in np.array_split(cells, len(cells) * len(gradients) // (8 * CHUNK) + 1):
        nodes = points[chunk]
        volumes = _determinants(np.tensordot(gradients, nodes - nodes[:, :1], axes=(2, 1)))
        low, high = volumes.min(axis=0), volumes.max(axis=0)
        if len(folded := nodes[np.minimum(-low, high) > 1e-3 * (high - low)]):
            raise InputError(
                f"the curved cell at {format_point(folded[0].mean(axis=0))} is folded: a side "
                f"bulges so far that the cell turns inside out. {advice.folded}"
            )


def _second_order_gradients(shape: str) -> Floats:
    """Of the shape functions in VTK's order, on a lattice: (samples, directions, nodes)."""
    cell = basix.CellType[shape]
    corners = np.asarray(basix.geometry(cell))
    if shape == "quadrilateral":
        corners = corners[TENSOR_ORDER[:4]]
    sides = [corners[list(map(int, side))].mean(axis=0) for side in SIDES[shape].split()]
    element = basix.create_element(basix.ElementFamily.P, cell, 2)
    nodes = np.array([*corners, *sides, corners.mean(axis=0)])[: element.dim]
    order = np.asarray(element.tabulate(0, nodes))[0, :, :, 0].argmax(axis=1)
    samples = np.asarray(basix.create_lattice(cell, 6, basix.LatticeType.equispaced, True))
    return np.asarray(element.tabulate(1, samples))[1:, :, order, 0].transpose(1, 0, 2)


def _determinants(jacobians: Floats) -> Floats:
    """From (samples, directions, cells, axes). For small matrices this beats `np.linalg.det`."""
    rows = jacobians.transpose(1, 3, 0, 2)
    if len(rows) == 1:
        return np.asarray(rows[0, 0])
    if len(rows) == 2:
        return np.asarray(rows[0, 0] * rows[1, 1] - rows[0, 1] * rows[1, 0])
    return np.asarray(np.sum(rows[0] * np.cross(rows[1], rows[2], axis=0), axis=0))
