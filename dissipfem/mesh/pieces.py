"""Pieces of a body that look joined, and are not."""

from itertools import chain

import numpy as np

from dissipfem.mesh.advice import Advice
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.topology import facet_twins, label_joined_cells, local_entities
from dissipfem.runtime.arrays import Floats, Indices, Mask

GAP = 1e-4
"""Of a cell's size. A narrower gap is round-off in the file's coordinates."""
CHUNK = 5_000


def note_loose_pieces(
    shape: str, points: Floats, cells: Indices, notes: list[str], advice: Advice
) -> None:
    """A piece is here a set of cells that are joined by facets, so a slit leaves it whole."""
    facets = local_entities(shape, points.shape[1] - 1)
    twins = facet_twins(facets, cells)
    pieces = label_joined_cells(twins // len(facets), len(cells))
    if not pieces.any():
        return
    probes, owners = _boundary_probes(points, cells, facets, twins, pieces)
    place = _first_contact(probes, owners, points, cells, facets, pieces)
    if place is not None:
        notes.append(
            f"The mesh has {pieces.max() + 1} pieces, and two of them touch or overlap at "
            f"{format_point(place)} without sharing nodes there. No force passes between them at "
            f"that place, and an overlap counts twice. If they are one body, {advice.pieces}."
        )


def _boundary_probes(
    points: Floats, cells: Indices, facets: Indices, twins: Indices, pieces: Indices
) -> tuple[Floats, Indices]:
    """The centres of the boundary's facets and its unshared nodes, with the piece of each."""
    is_outside = np.ones(len(cells) * len(facets), dtype=bool)
    is_outside[twins] = False
    cell, side = np.divmod(np.flatnonzero(is_outside), len(facets))
    corners = cells[cell[:, None], facets[side]]
    owners = np.zeros(len(points), dtype=int)
    owners[corners] = pieces[cell, None]
    nodes = np.setdiff1d(corners, corners[owners[corners] != pieces[cell, None]])
    return (
        np.concatenate([points[corners].mean(axis=1), points[nodes]]),
        np.concatenate([pieces[cell], owners[nodes]]),
    )


def _first_contact(
    probes: Floats,
    owners: Indices,
    points: Floats,
    cells: Indices,
    facets: Indices,
    pieces: Indices,
) -> Floats | None:
    """A probe that lies in or on a cell of another piece."""
    from scipy.spatial import KDTree  # Slow to import, and most meshes are in one piece.

    tree = KDTree(probes)
    for start in range(0, len(cells), CHUNK):
        vertices = points[cells[start : start + CHUNK]]
        centres = vertices.mean(axis=1)
        radii = np.linalg.norm(vertices - centres[:, None], axis=2).max(axis=1)
        found = tree.query_ball_point(centres, radii * (1 + 10 * GAP))
        cell = np.repeat(np.arange(len(found)), [len(each) for each in found])
        probe = np.fromiter(chain.from_iterable(found), dtype=int)
        foreign = owners[probe] != pieces[start + cell]
        cell, places = cell[foreign], probes[probe[foreign]]
        if len(contacts := places[_contain(vertices[cell], facets, places)]):
            return np.asarray(contacts[0])
    return None


def _contain(vertices: Floats, facets: Indices, places: Floats) -> Mask:
    """Whether each place is on the same side of every facet as the centre of its cell."""
    centres, inside = vertices.mean(axis=1), np.ones(len(places), dtype=bool)
    for facet in facets:
        corners = vertices[:, facet]
        middles = corners.mean(axis=1)
        # A quadrilateral's diagonals span its mean plane.
        starts, ends = ([0, 1], [3, 2]) if len(facet) == 4 else ([0], slice(1, None))
        tangents = corners[:, ends] - corners[:, starts]
        height, depth = (
            np.linalg.det(np.concatenate([tangents, (each - middles)[:, None]], axis=1))
            for each in (places, centres)
        )
        inside &= height * np.sign(depth) >= -GAP * np.abs(depth)
    return inside
