"""Prescribed displacements."""

import itertools

import numpy as np

from dissipfem.config.schema.load_values import Value
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.loads.placed import VALUES_AT_ONCE, Instant, PlacedLoad
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.selection import Selection
from dissipfem.mesh.sides import wall_normals
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask
from dissipfem.runtime.errors import InputError, Key, Mistake, dotted

# Values this close, relative to the largest prescribed displacement, are the same.
AGREEMENT = 1e-9


def place_displacement(
    key: Key, values: dict[str, Value], selection: Selection, spaces: Discretisation
) -> list[PlacedLoad]:
    """One load for each prescribed axis, or for each wall of a `normal` condition."""
    domain, space = spaces.domain, spaces.displacement_space

    def on_axis(part: Selection, axis: int) -> Indices:
        blocks = part.dofs(space, spaces.displacement_points)[: space.dofmap.index_map.size_local]
        return np.flatnonzero(blocks) * domain.dimension + axis

    if "normal" not in values:
        return [
            PlacedLoad.at_dofs(key, value, on_axis(selection, "xyz".index(axis)), spaces)
            for axis, value in values.items()
        ]
    facets = selection.boundary_facets
    normals = wall_normals(domain, facets)
    if parallel.anywhere(domain.comm, np.abs(normals).max(axis=1) < 1 - 1e-8):
        raise InputError(
            "normal needs walls parallel to the axes, and this one is tilted or curved"
        )
    parts = []
    for axis, sign in itertools.product(range(domain.dimension), (-1.0, 1.0)):
        wall = facets[sign * normals[:, axis] > 0.5]
        if parallel.anywhere(domain.comm, len(wall) > 0):
            part = Selection(
                domain, np.zeros_like(selection.nodes), [], [(domain.dimension - 1, wall)]
            )
            parts.append(
                PlacedLoad.at_dofs(key, values["normal"], on_axis(part, axis), spaces, sign)
            )
    return parts


def hold_axis(parts: list[PlacedLoad], spaces: Discretisation) -> list[PlacedLoad]:
    """A point on the axis stays there. A condition that holds it keeps its reaction."""
    if not spaces.is_axisymmetric:
        return []
    radii = spaces.displacement_points[: spaces.owned_dofs // 2, 0]
    dofs = 2 * np.flatnonzero(radii <= spaces.domain.tolerance)
    free = np.setdiff1d(dofs, np.concatenate([dofs[:0], *(part.dofs for part in parts)]))
    return [PlacedLoad.at_dofs(("plane",), 0.0, free, spaces)]


class Supports:
    """All prescribed displacements, on the dofs that this rank owns."""

    def __init__(self, parts: list[PlacedLoad], spaces: Discretisation) -> None:
        self.parts = parts
        self._domain = spaces.domain
        every = np.concatenate([np.zeros(0, np.int32), *(part.dofs for part in parts)])
        dofs, self._sharers = np.unique(every, return_counts=True)
        self.dofs = dofs.astype(np.int32)
        self._positions = [np.searchsorted(dofs, part.dofs) for part in parts]

    def values(self, instant: Instant) -> Floats:
        values = np.zeros(len(self.dofs))
        with parallel.together(self._domain.comm):
            for part, positions in zip(self.parts, self._positions, strict=True):
                values[positions] = part.at(instant)
        return values

    def reaction(self, key: Key, reactions: Floats) -> Floats:
        """This rank's part of the force that one condition applies, from the reactions at `dofs`.

        Conditions that prescribe the same dof share its reaction equally.
        """
        force = np.zeros(self._domain.dimension)
        for part, positions in zip(self.parts, self._positions, strict=True):
            if part.key == key and len(positions):
                shares = reactions[positions] / self._sharers[positions]
                force[part.dofs[0] % len(force)] += shares.sum()
        return force

    def contradictions(self, times: Floats) -> list[Mistake]:
        """Pairs of conditions that give one node two values."""
        comm = self._domain.comm
        samples = times[:: len(times) // 50 + 1]
        reach = parallel.largest(
            comm, np.abs([self.values(Instant(time, 1.0)) for time in (*samples, times[-1])])
        )
        found: dict[tuple[Key, Key], Mistake] = {}
        for first, second in itertools.combinations(self.parts, 2):
            if clash := self._clash(first, second, times, AGREEMENT * reach):
                problem = f"contradicts {dotted(first.key[:2])} {clash}"
                found[first.key, second.key] = Mistake(problem, second.key)
        return list(
            {pair: each for part in comm.allgather(found) for pair, each in part.items()}.values()
        )

    def _clash(
        self, first: PlacedLoad, second: PlacedLoad, times: Floats, tolerance: float
    ) -> str | None:
        shared, left, right = np.intersect1d(first.dofs, second.dofs, return_indices=True)
        if len(shared) == 0:
            return None
        for stretch in np.array_split(times, len(times) * len(shared) // VALUES_AT_ONCE + 1):
            differs: Mask = (
                np.abs(first.over(stretch, left) - second.over(stretch, right)) > tolerance
            )
            if len(stretch) and differs.any():
                moment, index = np.argwhere(differs)[0]
                size = self._domain.dimension
                place = format_point(first.points[left[index], :size])
                return f"along {'xyz'[shared[index] % size]} at {place}, t = {stretch[moment]:g}"
        return None

    def are_proportional(self, times: Floats) -> bool:
        """Whether they are a fixed field times a function of time that never falls, nor is < 0."""
        comm = self._domain.comm
        final = self.values(Instant(times[-1]))
        reach = parallel.largest(comm, np.abs(final))
        if reach <= 0:
            return False
        # The dof that moves most gives the function of time.
        leaders = [
            (np.abs(values[index]), part, index)
            for part in self.parts
            if len(values := part.at(Instant(times[-1])))
            for index in [int(np.abs(values).argmax())]
        ]
        history = None
        if leaders and (leader := max(leaders, key=lambda each: each[0]))[0] >= reach * (1 - 1e-12):
            history = np.broadcast_to(
                leader[1].over(times, np.array([leader[2]]))[:, 0], times.shape
            )
        history = next(each for each in comm.allgather(history) if each is not None)
        factors = history / history[-1]

        def strays(part: PlacedLoad) -> bool:
            last = part.over(times[-1:])

            def differs(stretch: Floats, values: Floats) -> bool:
                expected = factors[np.searchsorted(times, stretch), None] * last
                return bool(np.any(np.abs(values - expected) > AGREEMENT * reach))

            return part.any_over(times, differs)

        rising = bool(np.all(np.diff(factors, prepend=0) >= -AGREEMENT))
        return rising and not parallel.anywhere(comm, any(map(strays, self.parts)))
