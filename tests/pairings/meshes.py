"""The specimen's mesh, as a gmsh file.

A block stands on its `base`, is moved by its `grip`, and has a free `flank`. A bar has its grip
inside, and its flank at the free end. The cells are uneven, so that no two edges tie.
"""

import itertools

import numpy as np

from tests.mesh_files import msh

DEPTH, BAR = 0.5, 1.5
SIMPLICES = "triangle", "tetrahedron"
# By dimension: the length and the number of cells across, along and through the body.
SIDES = {
    1: ((0, 0), (BAR, 6), (0, 0)),
    2: ((1, 4), (1, 4), (0, 0)),
    3: ((1, 4), (1, 4), (DEPTH, 1)),
}
# gmsh's types, by dimension and number of corners.
TYPES = {(0, 1): 15, (1, 2): 1, (2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5}


def mesh_text(cell, frame, fineness):
    size = frame.dimension
    lines = [np.linspace(0, end, fineness * count + 1) for end, count in SIDES[size]]
    grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    points, numbers = grid.reshape(-1, 3), np.arange(grid.size // 3).reshape(grid.shape[:3])
    across, along, _ = points.T
    rows = np.argmin(np.abs(lines[1] - 1)), len(lines[1]) // 2 - (size == 1)
    sides = {
        "base": numbers[:, 0],
        "grip": numbers[:, rows[0]],
        "flank": numbers[:, -1] if size == 1 else numbers[-1],
        "notch": numbers[: 1 + fineness, rows[1]],
    }
    is_simplex = cell in SIMPLICES
    cells = _elements(numbers, is_simplex)
    is_in_core = np.all((along[cells] >= 0.25) & (along[cells] <= 0.75), axis=1)
    is_in_core &= across[cells].max(axis=1) <= 0.5
    elements, names = [], [(size, 1, "core"), (size, 2, "rest")]
    for nodes, inside in zip(cells, is_in_core, strict=True):
        elements.append((TYPES[size, len(nodes)], 1 if inside else 2, nodes))
    for number, (name, nodes) in enumerate(sides.items(), 3):
        names.append((size - 1, number, name))
        elements += [
            (TYPES[size - 1, len(each)], number, each) for each in _elements(nodes, is_simplex)
        ]
    is_inner = (points > points.min(axis=0)) & (points < points.max(axis=0))
    is_inner[np.concatenate([sides["grip"], sides["notch"]], axis=None), 1] = False
    points = (
        points + is_inner * np.random.default_rng(0).uniform(-0.03, 0.03, points.shape) / fineness
    )
    return msh(elements, names, np.pad(frame.points(points), ((0, 0), (0, 3 - size))))


def _elements(numbers, is_simplex):
    """Of a grid of nodes. Each simplex is a path along the edges of a square or a cube."""
    numbers = np.squeeze(numbers)
    size = numbers.ndim
    if is_simplex:
        steps = np.eye(size, dtype=int)
        shapes = [
            np.cumsum([0 * steps[0], *order], axis=0) for order in itertools.permutations(steps)
        ]
    else:
        cube = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
        shapes = [cube[: 2**size, :size]]
    starts = np.ndindex(*(count - 1 for count in numbers.shape))
    return np.array(
        [[numbers[tuple(each + start)] for each in shape] for start in starts for shape in shapes]
        if size
        else [[numbers.item()]]
    )
