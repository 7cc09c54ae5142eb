"""The gauges that `probes` asks for."""

import functools
import logging
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from dissipfem.config.schema.probes import Probe
from dissipfem.discretisation.points import Sampler, owned_weights
from dissipfem.mesh.quality import format_point
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.j_integral import JIntegral
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError, Mistake, Mistakes

log = logging.getLogger(__name__)


class Gauge(Protocol):
    columns: list[str]

    def __call__(self, state: State) -> dict[str, float]: ...


class Point:
    """A point of the body. Only the dofs of its cell are kept, as there may be thousands."""

    def __init__(self, sampler: Sampler, name: str, key: str, point: list[float]) -> None:
        domain = sampler.domain
        if len(point) != (size := domain.dimension):
            message = f"needs {size} coordinate(s) on a {size}D mesh, not {len(point)}"
            raise InputError(Mistake(message, (key,)))
        try:
            sample = sampler.at(np.array(point))
        except InputError as error:
            raise InputError(Mistake(str(error), (key,))) from None
        if sample.distance > domain.tolerance:
            log.warning(
                f"Probe {name}: {format_point(np.array(point))} is {sample.distance:.2g} outside "
                f"the mesh, so it is read at {format_point(sample.place)}."
            )
        self.blocks, self.weights = owned_weights(sampler.space, sample.weights)
        self.corners, self.corner_weights = owned_weights(domain.node_space, sample.corners)
        self._size = size

    def share(self, state: State) -> Floats:
        """This rank's, of the displacement."""
        return np.asarray(self.weights @ state.displacement.reshape(-1, self._size)[self.blocks])


class PointProbe:
    """The displacement, and the `fields` that diffuse."""

    def __init__(self, sampler: Sampler, name: str, point: list[float], fields: list[str]) -> None:
        self._comm, self._fields = sampler.domain.comm, fields
        self.columns = [f"displacement_{name}_{axis}" for axis in "xyz"[: sampler.domain.dimension]]
        self.columns += [f"{field}_{name}" for field in fields]
        self._point = Point(sampler, name, "point", point)

    def __call__(self, state: State) -> dict[str, float]:
        point = self._point
        fields = [point.corner_weights @ state[name][point.corners] for name in self._fields]
        values = parallel.summed(self._comm, np.append(point.share(state), fields))
        return dict(zip(self.columns, values.tolist(), strict=True))


class Opening:
    def __init__(self, sampler: Sampler, name: str, start: list[float], end: list[float]) -> None:
        self._comm = sampler.domain.comm
        self.columns = [f"opening_{name}"]
        self._start, self._end = (
            Point(sampler, name, "from", start),
            Point(sampler, name, "to", end),
        )
        line = np.subtract(end, start)
        self._direction = line / np.linalg.norm(line)
        self._blocks = sampler.space.dofmap.index_map.size_local

    @functools.cached_property
    def weights(self) -> Floats:
        """Of the displacement's dofs that this rank owns. The opening is linear in them."""
        difference = np.zeros(self._blocks)
        difference[self._start.blocks] -= self._start.weights
        difference[self._end.blocks] += self._end.weights
        return np.outer(difference, self._direction).ravel()

    def __call__(self, state: State) -> dict[str, float]:
        share = (self._end.share(state) - self._start.share(state)) @ self._direction
        return {self.columns[0]: parallel.total(self._comm, float(share))}


def gauges_of(model: Model, probes: Sequence[Probe], taken: Sequence[str]) -> list[Gauge]:
    """Raises `InputError` for a probe that is misplaced, or that repeats a column of `taken`."""
    if not probes:
        return []
    gauges: list[Gauge] = []
    sampler = Sampler(model.spaces)
    mistakes, columns = Mistakes(), set(taken)
    for index, probe in enumerate(probes):
        with mistakes.under("probes", index):
            gauges.append(gauge := _gauge(model, sampler, probe))
            if repeated := columns.intersection(gauge.columns):
                message = f"a condition or another probe has the column {min(repeated)} already"
                mistakes.add(("probes", index, "name"), message)
            columns.update(gauge.columns)
    mistakes.raise_any()
    return gauges


def _gauge(model: Model, sampler: Sampler, probe: Probe) -> Gauge:
    if probe.j_integral:
        return JIntegral(model, probe.name, probe.j_integral)
    if probe.start and probe.end:
        return Opening(sampler, probe.name, probe.start, probe.end)
    assert probe.point is not None
    fields = [each.kind.unknown for each in model.diffusions]
    return PointProbe(sampler, probe.name, probe.point, fields)
