"""The box or the groups that a `where` stands for, and help if there are none."""

import logging
import unicodedata

import numpy as np

from dissipfem.config.schema.where import Coordinates
from dissipfem.mesh.description import Group
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.quality import format_point
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.errors import InputError, suggestion
from dissipfem.runtime.wording import counted

log = logging.getLogger(__name__)

type Box = dict[int, tuple[float, float]]

SIDES = ("left", "right", "bottom", "top", "back", "front")


def inside(domain: Domain, box: Box, points: Floats) -> Mask:
    mask = np.ones(len(points), dtype=bool)
    for axis, (low, high) in box.items():
        mask &= np.abs(points[:, axis] - (low + high) / 2) <= (high - low) / 2 + domain.tolerance
    return mask


def resolve(domain: Domain, where: str | Coordinates) -> Box | list[Group]:
    if isinstance(where, Coordinates):
        if where.point and len(where.point) != domain.dimension:
            raise InputError(
                f"a point needs {counted(domain.dimension, 'coordinate')} on this mesh"
            )
        if max(where.ranges, default=0) >= domain.dimension:
            raise InputError(f"a {domain.dimension}D mesh has no {'xyz'[max(where.ranges)]}")
        return where.ranges or {axis: (at, at) for axis, at in enumerate(where.point or [])}
    name = unicodedata.normalize("NFC", where).strip()
    exact = [group for group in domain.groups if group.name == name]
    similar = [group for group in domain.groups if (group.name or "").casefold() == name.casefold()]
    others = [group for group in domain.groups if name.casefold() in group.other_names]
    if not exact and len(spellings := sorted({str(group.name) for group in similar})) > 1:
        raise InputError(f"'{name}' could be any of {', '.join(spellings)}")
    if groups := exact or similar or others:
        return groups
    qualified = (group.alias or "" for group in domain.groups)
    if shared := sorted(
        {each for each in qualified if each.casefold().endswith(f".{name.casefold()}")}
    ):
        raise InputError(
            f"'{name}' names a set in several instances. Give one, or a list: {', '.join(shared)}"
        )
    sides = SIDES[: 2 * domain.dimension]
    if name.lower() not in sides:
        hint = suggestion(name, [*sides, *(group.name for group in domain.groups if group.name)])
        raise InputError(f"there is no group '{name}'.{hint} {names_in_words(domain)}")
    axis, is_upper = divmod(side_named(name), 2)
    at = (domain.upper if is_upper else domain.lower)[axis]
    return {axis: (at, at)}


def side_named(name: str) -> int:
    return SIDES.index(name.strip().lower())


def preferred(domain: Domain, groups: list[Group]) -> list[Group]:
    lower = [group for group in groups if group.dimension < domain.dimension]
    if not lower:
        return groups
    dimension = max(group.dimension for group in lower)
    chosen = [group for group in lower if group.dimension == dimension]
    nodes = np.concatenate([group.members.ravel() for group in chosen])
    if any(not np.isin(group.members, nodes).all() for group in lower if group.dimension == 0):
        log.warning(
            f"{chosen[0].label} names groups of two dimensions: the {dimension}D one is used."
        )
    return chosen


def on_the_body(group: Group) -> Group:
    """A plain list of nodes, which has no number, may hold spare ones such as a reference point."""
    if group.fault:
        if group.dimension > 0 or group.number is not None or len(group.members) == 0:
            raise InputError(
                f"the group {group.label} is off the body: {group.fault}. {group.remedy}"
            )
        log.warning(f"The set {group.label} is used in part: {group.fault}.")
    return group


def why_empty(domain: Domain, where: str | Coordinates) -> str:
    if isinstance(where, str):
        groups = [each for each in resolve(domain, where) if isinstance(each, Group)]
        # Of the formats that can have an empty group, gmsh's alone gives a number and no alias.
        is_of_gmsh = any(each.number is not None and not each.alias for each in groups)
        hint = " With 'Save all', gmsh's format 2.2 empties groups." * is_of_gmsh
        return f"The group '{where}' is empty, or has no corner of a cell.{hint}"
    if not where.point:
        return bounds_in_words(domain)
    points = domain.points[:, : domain.dimension]
    distances = np.linalg.norm(points - where.point, axis=1)
    _, nearest = min(domain.comm.allgather((distances.min(), points[distances.argmin()].tolist())))
    return f"The nearest is at ({', '.join(f'{each:.9g}' for each in nearest)})."


def bounds_in_words(domain: Domain) -> str:
    low, high = (format_point(each[: domain.dimension]) for each in (domain.lower, domain.upper))
    return f"The mesh reaches from {low} to {high}."


def names_in_words(domain: Domain) -> str:
    labels = ", ".join(dict.fromkeys(group.label for group in domain.groups)) or "none"
    return f"Groups: {labels}. Sides: {', '.join(SIDES[: 2 * domain.dimension])}."
