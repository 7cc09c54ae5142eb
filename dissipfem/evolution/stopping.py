"""The rule that completes a run before its final time."""

import numpy as np

from dissipfem.config.schema.probes import Stop
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.forces import applied_force, driving_force
from dissipfem.observers.records import Records
from dissipfem.runtime import parallel

# A peak below these is noise: of the force of a unit strain, and of the stored energy's force.
ROUND_OFF, SOLVER_NOISE = 1e-13, 1e-5


class StopRule:
    """Made by all ranks together. It keeps no peak, so a backtrack or a resume needs no care."""

    def __init__(self, stop: Stop, model: Model) -> None:
        self._share, domain = stop.force_falls_to, model.domain
        self._reach = stop.displacement_exceeds
        self._comm, self._dimension = domain.comm, domain.dimension
        volume = np.prod((domain.upper - domain.lower)[: domain.dimension])
        self._stiffness = model.materials.extremes("elasticity.young")[0] * volume / domain.size**2
        self._size, self._has_forces = domain.size, model.loading.has_forces

    def reason(self, records: Records, state: State) -> str | None:
        """The key of `stop` that is met, if any."""
        if self._reach is not None:
            moves = np.linalg.norm(state.displacement.reshape(-1, self._dimension), axis=1)
            if parallel.anywhere(self._comm, moves > self._reach):
                return "displacement_exceeds"
        return "force_falls_to" if self._has_fallen(records) else None

    def _has_fallen(self, records: Records) -> bool:
        if self._share is None or not any(name.startswith("force_") for name in records.names):
            return False
        history = {name: records.column(name) for name in records.names}
        force = applied_force(history, column := driving_force(history), self._has_forces)
        # A pressure that is there from the start does not hide a peak.
        elastic = history["elastic"] - (history["elastic"][0] if force[0] == 0 else 0)
        peak, stored = force[np.abs(force).argmax()], np.abs(elastic).max()
        noise = max(
            ROUND_OFF * self._stiffness * self._size,
            SOLVER_NOISE * np.sqrt(self._stiffness * stored),
            SOLVER_NOISE**2 * np.abs(history[column]).max(),
        )
        return bool(abs(peak) > noise and force[-1] / peak <= self._share)
