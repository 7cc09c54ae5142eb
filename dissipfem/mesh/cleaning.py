"""From a mesh as a file has it to one that can be solved on."""

from dataclasses import replace

import numpy as np

from dissipfem.mesh.description import MeshDescription, as_keys
from dissipfem.mesh.grouping import Body, place_groups
from dissipfem.mesh.pieces import note_loose_pieces
from dissipfem.mesh.quality import (
    flatten,
    is_curved,
    refuse_degenerate_cells,
    refuse_folded_cells,
    refuse_wild_coordinates,
)
from dissipfem.mesh.raw import CURVABLE, SECOND_ORDER, SHAPES, Block, RawMesh
from dissipfem.mesh.triangles import close_tips, split, uncollapsed
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError


def clean(raw: RawMesh, degree: int) -> MeshDescription:
    """Second-order cells keep their curved sides if the displacement has `degree` 2.

    Checkpoints are keyed by the numbering made here, so it must not change between versions.
    """
    blocks = _with_node_indices(raw)
    dimension = max((SHAPES[block.shape].dimension for block in blocks), default=0)
    if dimension == 0:
        raise InputError("it has no cells")
    has_node = np.zeros(len(raw.points), dtype=bool)
    for block in blocks:
        if SHAPES[block.shape].dimension == dimension:
            has_node[block.nodes] = True
    refuse_wild_coordinates(raw.points[has_node])
    notes, points, has_tips = list(raw.notes), raw.points, False
    if dimension == 2:
        points, blocks, has_tips = close_tips(points, blocks, notes)
    body = [block for block in blocks if SHAPES[block.shape].dimension == dimension]
    with_sides = body if degree == 2 else []
    points, body = _choose_nodes(
        points, _at_most_second_order(body, notes), degree, has_tips, notes
    )
    body = _one_shape(points, body, notes)
    shape, corners = body[0].shape, SHAPES[body[0].shape].corners
    cells = np.concatenate([block.nodes for block in body])
    ids = np.concatenate([block.ids for block in body])

    # gmsh 2.2 writes a cell once for each group that it is in.
    _, first, repeats = np.unique(as_keys(cells[:, :corners]), True, True)
    cell_indices = np.argsort(np.argsort(first))[repeats]
    cells = cells[np.sort(first)]

    used = np.flatnonzero(np.bincount(cells.ravel()))
    renumbered = np.full(len(points), -1)
    renumbered[used] = np.arange(len(used))
    points, cells = flatten(points[used], dimension, notes, raw.advice), renumbered[cells]
    refuse_degenerate_cells(shape, points, cells[:, :corners])
    if cells.shape[1] > corners:
        refuse_folded_cells(shape, points, cells, raw.advice)
    note_loose_pieces(shape, points, cells[:, :corners], notes, raw.advice)

    others = [block for block in blocks if SHAPES[block.shape].dimension < dimension]
    cleaned = Body(shape, cells[:, :corners], ids, cell_indices, renumbered, has_node, with_sides)
    groups = list(place_groups(raw, cleaned, others))
    return MeshDescription(
        shape, 1 + (cells.shape[1] > corners), points, cells, groups, notes, raw.idealisation
    )


def _with_node_indices(raw: RawMesh) -> list[Block]:
    if len(raw.node_tags) == 0:
        raise InputError("it has no nodes")
    order = np.argsort(raw.node_tags)
    tags = raw.node_tags[order]
    if len(twice := tags[1:][tags[1:] == tags[:-1]]):
        raise InputError(f"node {twice[0]} is defined twice")
    blocks = []
    for block in raw.blocks:
        positions = np.searchsorted(tags, block.nodes).clip(max=len(tags) - 1)
        if len(missing := block.nodes[tags[positions] != block.nodes]):
            raise InputError(f"node {missing[0]} is used but not defined. Is the file truncated?")
        blocks.append(replace(block, nodes=order[positions]))
    return blocks


def _corners_only(block: Block) -> Block:
    return replace(block, nodes=block.nodes[:, : SHAPES[block.shape].corners])


def _at_most_second_order(body: list[Block], notes: list[str]) -> list[Block]:
    kinds = {(block.shape, block.nodes.shape[1]) for block in body} - SECOND_ORDER
    if not (counts := [count for shape, count in kinds if count > SHAPES[shape].corners]):
        return body
    notes.append(
        f"The mesh has cells of a higher order than the second, with {max(counts)} nodes. Only "
        "their corners are used, so curved sides are straightened."
    )
    return [_corners_only(block) for block in body]


def _choose_nodes(
    points: Floats, body: list[Block], degree: int, has_tips: bool, notes: list[str]
) -> tuple[Floats, list[Block]]:
    """Keep the nodes on the sides only where they shape a curved cell, or a crack's tip."""
    kinds = {(block.shape, block.nodes.shape[1]) for block in body}
    curved = any(is_curved(points, block) for block in body)
    if curved and degree == 2 and (len(kinds) == 1 or has_tips) and kinds <= CURVABLE:
        return _with_centres(points, body)
    if degree == 1 and any(count > SHAPES[shape].corners for shape, count in kinds):
        notes.append(
            "The mesh has cells of higher order, but degree is 1: only corners are used"
            + (", so curved sides are straightened." if curved else ".")
        )
    elif curved:
        notes.append(
            "The mesh's curved cells of higher order are straightened, and any quarter points are "
            "lost: only triangles, quadrilaterals or tetrahedra of one kind keep curved sides."
        )
    return points, [_corners_only(block) for block in body]


def _with_centres(points: Floats, body: list[Block]) -> tuple[Floats, list[Block]]:
    """Give each quadrilateral of 8 nodes a ninth, where it does not change the cell's shape."""
    blocks = []
    for block in body:
        if (nodes := block.nodes).shape[1] == 8:
            centres = points[nodes[:, 4:]].sum(axis=1) / 2 - points[nodes[:, :4]].sum(axis=1) / 4
            nodes = np.column_stack([nodes, len(points) + np.arange(len(nodes))])
            points = np.concatenate([points, centres])
        blocks.append(replace(block, nodes=nodes))
    return points, blocks


def _one_shape(points: Floats, body: list[Block], notes: list[str]) -> list[Block]:
    parts = [part for block in body for part in uncollapsed(block)]
    shapes = {block.shape for block in parts}
    if shapes == {"triangle", "quadrilateral"}:
        notes.append(
            "The mesh mixes triangles and quadrilaterals: these are split in two."
            if any(block.shape == "triangle" for block in body)
            else "The mesh's collapsed quadrilaterals are triangles, so the others are split."
        )
        return [block if block.shape == "triangle" else split(points, block) for block in parts]
    if len(shapes) > 1 or shapes & {"prism", "pyramid"}:
        found = ", ".join(sorted(shapes))
        raise InputError(f"a 3D mesh needs tetrahedra only or hexahedra only; its cells: {found}")
    return parts
