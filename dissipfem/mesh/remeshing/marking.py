"""The skeleton of the given mesh: its corners and ridges, and what the config selects on it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dissipfem.config.schema.where import Where
from dissipfem.mesh import inheritance
from dissipfem.mesh.description import as_keys
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.remeshing.layout import CRACKS, Marks, mark_of, mark_of_region
from dissipfem.mesh.remeshing.skeleton import (
    PLAIN,
    Part,
    Skeleton,
    hinges_of,
    sides_of,
    with_borders,
)
from dissipfem.mesh.selection import Selection, facets_among
from dissipfem.runtime.arrays import Floats, Indices, Mask
from dissipfem.runtime.errors import InputError

SHARP = np.radians(20)
"""Where the boundary or an interface turns by more, it has a corner or a ridge."""
SLIT = 1e-7
"""Of the body's size."""

type Members = Mapping[int, Indices]
"""By dimension, rows of original nodes."""


class Marking(NamedTuple):
    skeleton: Skeleton
    marks: Marks
    least_radius: float
    """Of the boundary and the interfaces, where they are round."""


def marking_of(
    domain: Domain,
    selections: Sequence[tuple[Where, Selection]],
    regions: Indices,
    region_count: int,
    cracked: Mask,
) -> Marking:
    """The same on every rank. `regions` is by cell, and `cracked` by node."""
    cells = domain.gathered(domain.original_nodes[domain.cell_nodes].astype(np.int64))
    points = np.zeros((cells.max() + 1, domain.dimension))
    points[cells] = domain.gathered(domain.points[domain.cell_nodes, : domain.dimension])
    members: dict[str, Members] = {
        mark_of(w): _members(each, each.entities) for w, each in selections
    }
    members[CRACKS] = _members(Selection(domain, cracked), [facets_among(domain, cracked)])
    regions = domain.gathered(regions)
    for index in range(region_count):
        members[mark_of_region(index)] = {domain.dimension: cells[regions == index + 1]}
    pieces = domain.gathered(domain.pieces[domain.cell_nodes[:, 0]])
    for index in range(1, domain.piece_count):  # They may pass through each other.
        members[f"piece {index}"] = {domain.dimension: cells[pieces == index]}
    plain = with_borders(_labelled(cells, members)[0])
    _refuse_slits(points, plain)
    if domain.dimension == 3:
        _refuse_inner_lines(points, plain)
    members["sharp"] = _sharp(points, plain)
    skeleton, marks = _labelled(cells, members)
    corners = np.unique(cells)  # Curved cells have other nodes between them.
    skeleton = [each._replace(corners=np.searchsorted(corners, each.corners)) for each in skeleton]
    return Marking(skeleton, marks, _least_radius(points, plain))


def _refuse_slits(points: Floats, skeleton: Skeleton) -> None:
    places = points[np.unique(skeleton[-2].corners)]
    steps = np.round(places / (SLIT * np.ptp(places, axis=0).max()))
    _, first, counts = np.unique(steps, axis=0, return_index=True, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"needs a body without slits or pieces that touch, but at "
            f"{format_point(places[first[counts.argmax()]])} two nodes lie in one place"
        )


def _refuse_inner_lines(points: Floats, skeleton: Skeleton) -> None:
    """Mmg keeps the lines of a solid only on its surfaces."""
    lines, on_surfaces = skeleton[1].corners, sides_of(skeleton[2].corners).corners
    if len(inner := lines[~np.isin(as_keys(lines), as_keys(on_surfaces))]):
        raise InputError(
            f"cannot keep the line inside the body that a condition selects at "
            f"{format_point(points[inner[0]].mean(axis=0))}. Select a surface or a point"
        )


def _members(selection: Selection, parts: list[tuple[int, Indices]]) -> Members:
    domain, found = selection.domain, dict[int, Indices]()
    for dimension, entities in parts:
        rows = inheritance.on_every_rank(domain, dimension, entities)
        found[dimension] = np.concatenate([found.get(dimension, rows[:0]), rows])
    nodes = _nodes(domain, selection.nodes)
    covered = np.concatenate([[], *(each.ravel() for each in found.values())])
    return found | {0: nodes[~np.isin(nodes[:, 0], covered)]}


def _nodes(domain: Domain, chosen: Mask) -> Indices:
    return np.concatenate(domain.comm.allgather(domain.original_nodes[chosen]))[:, None]


def _sharp(points: Floats, skeleton: Skeleton) -> Members:
    def kinks(corners: Indices) -> Indices:
        hinges = hinges_of(points, corners)
        return np.asarray(hinges.corners[hinges.turns > SHARP])

    facets = len(skeleton) - 2
    found = {facets - 1: kinks(skeleton[facets].corners)}
    if facets > 1:
        found[0] = kinks(_distinct(np.concatenate([skeleton[1].corners, found[1]])))
    return found


def _least_radius(points: Floats, skeleton: Skeleton) -> float:
    _, turns, spans = hinges_of(points, skeleton[-2].corners)
    is_round = (turns > 0) & (turns <= SHARP)
    return float(np.min(spans[is_round] / turns[is_round], initial=np.inf))


def _distinct(rows: Indices) -> Indices:
    return np.unique(np.sort(rows, axis=1), axis=0)


def _labelled(cells: Indices, members: Mapping[str, Members]) -> tuple[Skeleton, Marks]:
    """Each set of marks that occurs gets a label."""
    every, flags = [], [np.zeros((1, len(members)), dtype=bool)]
    for dimension in range(cells.shape[1]):
        none = cells[:0, : dimension + 1]
        marked = [each.get(dimension, none) for each in members.values()]
        rows = cells if none.shape[1] == cells.shape[1] else _distinct(np.concatenate(marked))
        every.append(rows)
        flags.append(np.column_stack([np.isin(as_keys(rows), as_keys(each)) for each in marked]))
    table, labels = np.unique(np.concatenate(flags), axis=0, return_inverse=True)
    parts = np.split(PLAIN + labels, np.cumsum([len(each) for each in flags])[:-1])[1:]
    marks = dict(zip(members, np.pad(table, ((PLAIN, 0), (0, 0))).T, strict=True))
    return list(map(Part, every, parts)), marks
