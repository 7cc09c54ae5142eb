"""Triangles from quadrilaterals: those that are collapsed, as at a crack's tip, and the others."""

from dataclasses import replace

import numpy as np

from dissipfem.mesh.description import label_pieces
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.raw import Block
from dissipfem.runtime.arrays import Floats, Indices, Mask

COLLAPSED = 1e-4
"""Of the opposite side's length. A shorter side is round-off in the file's coordinates."""


def close_tips(
    points: Floats, blocks: list[Block], notes: list[str]
) -> tuple[Floats, list[Block], bool]:
    """Of a 2D mesh. Puts the nodes of each collapsed side at one place, and tells if there is any.

    Among quadrilaterals they stay several nodes, as in Abaqus, so that the tip can blunt. Among
    triangles they must become one. Other nodes that coincide, as on a crack's faces, stay apart.
    """
    quadrilaterals = [block.nodes for block in blocks if block.shape == "quadrilateral"]
    sides = [side for nodes in quadrilaterals for side in _collapsed_sides(points, nodes)]
    if not any(map(len, sides)):
        return points, blocks, False
    pairs = np.concatenate(sides)
    labels = label_pieces(pairs, len(points))
    firsts = np.unique(labels, return_index=True)[1][labels]
    has_triangles = any(block.shape == "triangle" for block in blocks) or any(
        _is_repeated(nodes).any() for nodes in quadrilaterals
    )
    if has_triangles and len(merged := points[pairs[pairs[:, 0] != pairs[:, 1], 0]]):
        notes.append(
            f"The coincident nodes of collapsed sides, as at {format_point(merged[0])}, are "
            "merged, because the mesh also has triangles. Such a tip cannot blunt."
        )
        blocks = [replace(block, nodes=firsts[block.nodes]) for block in blocks]
    return points[firsts], blocks, True


def _collapsed_sides(points: Floats, nodes: Indices) -> list[Indices]:
    """Pairs of nodes: their ends, and an end with the middle."""
    starts, ends = nodes[:, :4], np.roll(nodes[:, :4], -1, axis=1)
    lengths = np.linalg.norm(points[ends] - points[starts], axis=2)
    is_collapsed = lengths < COLLAPSED * np.roll(lengths, 2, axis=1)
    others = [ends, nodes[:, 4:8]] if nodes.shape[1] in (8, 9) else [ends]
    return [np.column_stack([starts[is_collapsed], each[is_collapsed]]) for each in others]


def _is_repeated(nodes: Indices) -> Mask:
    return np.asarray(nodes[:, :4] == np.roll(nodes[:, :4], 1, axis=1))


def uncollapsed(block: Block) -> list[Block]:
    """A quadrilateral with one corner twice is a triangle. It keeps the nodes on its sides."""
    if block.shape != "quadrilateral":
        return [block]
    is_new = ~_is_repeated(block.nodes)
    is_triangle = is_new.sum(axis=1) == 3
    kept = is_new & is_triangle[:, None]
    triangles = block.nodes[:, :4][kept].reshape(-1, 3)
    if block.nodes.shape[1] > 4:
        arriving = np.roll(block.nodes[:, 4:8], 1, axis=1)[kept].reshape(-1, 3)
        triangles = np.hstack([triangles, np.roll(arriving, -1, axis=1)])
    parts = (
        Block(block.shape, block.nodes[~is_triangle], block.ids[~is_triangle]),
        Block("triangle", triangles, block.ids[is_triangle]),
    )
    return [part for part in parts if len(part.ids)]


def split(points: Floats, block: Block) -> Block:
    """Cut quadrilaterals of 4 or 9 nodes along the diagonal that gives the more even halves."""

    def evenness(nodes: Indices) -> Floats:
        sides = points[nodes[:, 1:4]] - points[nodes[:, :1]]
        halves = np.cross(sides[:, 0], sides[:, 1]), np.cross(sides[:, 1], sides[:, 2])
        return np.asarray(np.sum(halves[0] * halves[1], axis=1))

    count = block.nodes.shape[1]
    turned = block.nodes[:, [3, 0, 1, 2, 7, 4, 5, 6, 8][:count]]
    better = evenness(turned) > evenness(block.nodes) * (1 + 1e-9)
    nodes = np.where(better[:, None], turned, block.nodes)
    halves = np.array([[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]])[:, : 3 if count == 4 else 6]
    return Block("triangle", nodes[:, halves].reshape(2 * len(nodes), -1), np.repeat(block.ids, 2))
