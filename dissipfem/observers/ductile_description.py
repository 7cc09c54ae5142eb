"""When a ductile crack starts, in words."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from dissipfem.config.schema.failure_strain import FailureStrain, failure_strain_at
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

# The triaxiality and the Lode parameter.
STATES = {"shear": (0, 0), "tension": (1 / 3, 1), "plane-strain tension": (3**-0.5, 0)}
EARLY = 0.25
"""The share of its failure strain by which a bar's crack may be early, without a warning."""
HALVINGS = 40


def span(comm: MPI.Intracomm, values: Floats, digits: int = 4) -> str:
    ends = (parallel.smallest(comm, values), parallel.largest(comm, values))
    return " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in ends))


@dataclass
class DuctileDescription:
    comm: MPI.Intracomm
    failure_strain: FailureStrain
    flow_stress: Callable[[Floats], Floats]
    """By cell, as are the two constants, at each cell's plastic strain."""
    young: Floats
    strength: Floats
    """The stress whose elastic energy is ψc."""

    def lines(self) -> Iterator[str]:
        strains = ", ".join(f"{self._failure(state):.3g} in {state}" for state in STATES)
        yield f"The failure strain is {strains}."
        start = self._start()
        threshold, elastic = (
            span(self.comm, stress**2 / (2 * self.young), 3)
            for stress in (self.strength, np.minimum(self.flow_stress(start), self.strength))
        )
        yield (
            f"A uniform bar starts to crack at a plastic strain of {span(self.comm, start, 3)}, "
            f"with an elastic energy of {elastic} against ψc = 3Gc/(16ℓ) = {threshold}."
        )

    def warnings(self) -> Iterator[str]:
        start, failure = parallel.smallest(self.comm, self._start()), self._failure("tension")
        if start < (1 - EARLY) * failure:
            when = f"at a plastic strain of {start:.3g}" if start else "before it yields"
            yield (
                f"starts to crack in tension {when}, long before its failure strain of "
                f"{failure:.3g}: its elastic energy at the flow stress is not well below "
                "ψc = 3Gc/(16ℓ). Raise fracture.toughness, or shorten ℓ."
            )

    def _failure(self, state: str) -> float:
        triaxiality, lode = np.array(STATES[state], dtype=float)[:, None]
        values = {"triaxiality": triaxiality, "lode": lode}
        return float(failure_strain_at(self.failure_strain, values)[0])

    def _start(self) -> Floats:
        """The plastic strain at which D + ψ/ψc reaches 1 in tension, by bisection."""
        failure, strains = self._failure("tension"), np.zeros_like(self.strength)
        for halving in range(1, HALVINGS):
            trial = strains + failure / 2**halving
            is_sound = trial / failure + (self.flow_stress(trial) / self.strength) ** 2 < 1
            strains = np.where(is_sound, trial, strains)
        return strains
