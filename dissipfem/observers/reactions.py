"""The force that each condition and rigid body applies, and how far it has moved."""

import numpy as np

from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats


class Reactions:
    def __init__(self, model: Model) -> None:
        self._model = model
        names = [each.name for each in model.loading.conditions]
        names += [each.name for each in model.loading.contacts]
        self.columns = [
            f"{quantity}_{name}_{axis}"
            for name in names
            for quantity in ("force", "displacement")
            for axis in "xyz"[: model.domain.dimension]
        ]

    def __call__(self, state: State) -> dict[str, float]:
        """The model's loads and displacement must be those of `state`."""
        model, supports = self._model, self._model.loading.supports
        loads = model.acting_loads()
        reactions = (state.force - loads.force)[supports.dofs]
        vectors = state.displacement.reshape(-1, model.domain.dimension)
        local: list[Floats] = [np.zeros(0)]
        for condition in model.loading.conditions:
            force = loads.resultants.get(condition.key, 0)
            local.append(force + supports.reaction(condition.key, reactions))
            local.append(condition.weights @ vectors[condition.blocks])
        for contact in model.loading.contacts:
            local += [loads.resultants[contact.key], contact.travel * (model.comm.rank == 0)]
        values = parallel.summed(model.comm, np.concatenate(local))
        return dict(zip(self.columns, values.tolist(), strict=True))


class LoadGauge:
    def __init__(self, model: Model) -> None:
        self._model, self.columns = model, ["load"]

    def __call__(self, state: State) -> dict[str, float]:
        return {"load": self._model.loads.instant.load}
