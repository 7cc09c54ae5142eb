"""Rigid bodies: their work, the energy of contact, and what a user should be told of them."""

import logging

import numpy as np

from dissipfem.config.shapes import RoundedBox, dots
from dissipfem.loads.contact import SMALL_OVERLAP, Contact, Past
from dissipfem.loads.contact_status import lengths
from dissipfem.loads.placed import Instant
from dissipfem.mesh.quality import format_point
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.records import Energies, Records
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError, Mistake
from dissipfem.runtime.journal import AT_THE_END

log = logging.getLogger(__name__)

FRICTION = "friction"
SAMPLED_TIMES = 200
# Of the longest travel. A roller that sinks in between two nodes puts a step in the force.
SMALL_SINKING = 0.05
# Of the force of a rigid body.
HELD_SHARE = 0.05


class ContactWork:
    """What the penalty stores counts as elastic energy."""

    def __init__(self, model: Model) -> None:
        self._model, self._contacts = model, model.loading.contacts
        self.names = [FRICTION] * any(each.section.friction for each in self._contacts)

    def add(self, energies: Energies, state: State, previous: Energies | None) -> float:
        """To the `energies` of `state`. Returns the work of the rigid bodies since the step's
        start, less that of their forces on the nodes."""
        if not self._contacts:
            return 0.0
        sums = sum(
            (_exchange(each, each.past(self._model.start), each.past(state)))
            for each in self._contacts
        )
        stored, dissipated, work = parallel.summed(self._model.comm, np.asarray(sums)).tolist()
        energies["elastic"] += stored
        for name in self.names:
            energies[name] = previous[name] + dissipated if previous else 0.0
        return float(work)


def _exchange(contact: Contact, before: Past, after: Past) -> Floats:
    """The energy that is stored after a step, that which it dissipates, and its work."""
    old, new, motion = before.touch, after.touch, after.position - before.position
    stored = dots(new.traction, new.traction) / contact.penalty / 2
    slip = motion + (new.friction - old.friction) / contact.penalty[:, None]
    slip -= dots(slip, new.normal)[:, None] * new.normal
    slides = lengths(new.trial) >= (1 - 1e-6) * new.coefficient * new.pressure
    dissipated = new.coefficient * (old.pressure + new.pressure) / 2 * lengths(slip) * slides
    work = -dots(old.traction + new.traction, motion) / 2
    return np.asarray(np.array([stored, dissipated, work]) @ contact.rim.areas)


def _worst(contact: Contact, measure: Floats, depths: Floats, points: Floats) -> tuple[float, str]:
    """The largest `measure` on any rank, and its depth and place in words."""
    found = [(-np.inf, "")]
    for index in np.argsort(measure)[-1:]:
        found.append((measure[index], f"by {depths[index]:.3g} at {format_point(points[index])}"))
    return max(contact.rim.comm.allgather(max(found)))


def check_start(model: Model) -> None:
    """Raises `InputError` for a rigid body that is deep in the body at t = 0."""
    for contact in model.loading.contacts:
        depths = -contact.past(model.at_rest()).touch.gap
        share, where = _worst(contact, depths / contact.small_overlap, depths, contact.rim.points)
        if share > 1:
            advice = "Let it start outside, and move in by its displacement"
            advice += ". A plane's normal points to the body" * bool(contact.section.plane)
            raise InputError(Mistake(f"overlaps the body at t = 0, {where}. {advice}", contact.key))
        if share > 1e-9:
            log.warning(
                f"The rigid body {contact.name} overlaps the body at t = 0, {where}, and so "
                "presses on it in step 0."
            )


def _travels(model: Model, contact: Contact) -> Floats:
    times = model.loading.times
    times = np.append(times[:: len(times) // SAMPLED_TIMES + 1], times[-1])
    return np.unique([contact.travel_at(Instant(time)) for time in times], axis=0)


def closest_approach(model: Model, contact: Contact) -> Floats:
    """The least gap of each node of the rim over the run, if the body stayed at rest."""
    points, travels = contact.rim.points - contact.shape.origin, _travels(model, contact)
    return np.asarray(np.min([contact.shape.nearest(points - each).gap for each in travels], 0))


def warn_of_idle_bodies(model: Model, records: Records) -> None:
    for contact in model.loading.contacts:
        axes = "xyz"[: model.domain.dimension]
        if not any(records.column(f"force_{contact.name}_{axis}").any() for axis in axes):
            log.warning(
                f"{AT_THE_END} the rigid body {contact.name} has never pressed on the body. Check "
                "its place and its displacement, and that it is larger than the cells there."
            )


class Overlap:
    """Contact acts at the nodes, so a corner or a small rigid body can get in between them."""

    def __init__(self, model: Model) -> None:
        self._model = model
        travels = (np.ptp(_travels(model, each), axis=0).max() for each in model.loading.contacts)
        self._travel = max(travels, default=0) or np.inf

    def deep_overlap(self, _: Floats) -> str | None:
        for contact in self._model.loading.contacts:
            share, where = self._deepest(contact)
            if share > 1:
                return (
                    f"the rigid body {contact.name} overlaps the body {where}, which is not small "
                    "beside the cells, its size or the travel. The force may then rise in steps. "
                    "Refine the mesh there, or round a sharp corner with a radius of two cells."
                )
        return None

    def pressed_support(self, _: Floats) -> str | None:
        model, size = self._model, self._model.domain.dimension
        for contact in model.loading.contacts:
            free = (forces := contact.nodal()).copy()
            free[model.loading.supports.dofs] = 0
            forces, free = (lengths(each.reshape(-1, size)) for each in (forces, free))
            sums = np.array([forces @ (free < 0.1 * forces), forces.sum()])
            held, whole = parallel.summed(model.comm, sums)
            if held > HELD_SHARE * whole:
                return (
                    f"the rigid body {contact.name} presses on a node that a support holds in its "
                    "way. That node cannot yield, so from here on the forces of both are too large."
                )
        return None

    def severity(self) -> float:
        """Above 1, there is a warning."""
        return max((self._deepest(each)[0] for each in self._model.loading.contacts), default=0)

    def _deepest(self, contact: Contact) -> tuple[float, str]:
        spaces, shape, size = self._model.spaces, contact.shape, contact.rim.dimension
        links = contact.rim.links if size > 1 else contact.rim.nodes[:, None].repeat(2, axis=1)
        places = spaces.displacement_points[links, :size]
        moves = self._model.energy.displacement.x.array.reshape(-1, size)[links]
        starts, ends = (places + moves - shape.origin - contact.travel).swapaxes(0, 1)
        cells = spaces.degree * lengths(np.subtract(*spaces.mesh_points[links.T]))
        small = np.minimum(SMALL_OVERLAP * cells, shape.depth / 2)
        small = small if size > 1 else contact.small_overlap
        if isinstance(shape, RoundedBox) and shape.radius:
            small = np.minimum(small, SMALL_SINKING * self._travel)
        is_near = (shape.nearest(starts).gap < lengths(ends - starts)) & (small > 0)
        depths = -shape.nearest(shape.deepest(starts[is_near], ends[is_near])).gap
        return _worst(contact, depths / small[is_near], depths, places[is_near].mean(axis=1))
