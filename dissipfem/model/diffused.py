"""A temperature or a pore pressure that is solved for."""

import numpy as np
from dolfinx import fem

from dissipfem.config.sampling import start_of
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.diffusion import STEADY, Transport
from dissipfem.discretisation.functions import assign, owned
from dissipfem.laws.variable import Variable
from dissipfem.mesh.domain import Domain
from dissipfem.model.state import State
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import Mistakes


class Diffused:
    """Linear in each cell, as v is. The state keeps its initial values too, which may be solved."""

    def __init__(self, config: Config, kind: Transport, domain: Domain, mistakes: Mistakes) -> None:
        self.kind, self.starts_steady = kind, getattr(config, kind.initial) == STEADY
        self.value, self.previous, self.initial = (
            fem.Function(domain.node_space, name=kind.unknown) for _ in range(3)
        )
        self.variables = {name: Variable(place="nodes") for name in (kind.unknown, kind.initial)}
        points = domain.initial_points[: domain.owned_nodes]
        self._start = start_of(config, kind, points) + np.zeros(len(points))
        if parallel.anywhere(domain.comm, ~np.isfinite(self._start)):
            mistakes.add((kind.initial,), "is not finite at some node")
        self.begin_step(State(self.at_rest()))

    def at_rest(self) -> dict[str, Floats]:
        return dict.fromkeys(self.variables, self._start)

    def begin_step(self, start: State) -> None:
        for function in (self.value, self.previous):
            assign(function, start[self.kind.unknown])
        assign(self.initial, start[self.kind.initial])

    def current(self) -> dict[str, Floats]:
        functions = {self.kind.unknown: self.value, self.kind.initial: self.initial}
        return {name: owned(function).copy() for name, function in functions.items()}
