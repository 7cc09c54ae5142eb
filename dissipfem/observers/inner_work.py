"""The work of the loads that act through the energy: the temperature, and a fluid."""

from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.functions import owned
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats


class Pair(NamedTuple):
    """The work is ∫ force d(motion)."""

    force: Floats
    motion: Floats


class InnerWork:
    def __init__(self, model: Model) -> None:
        self._comm, energy, imposed = model.comm, model.energy, model.energy.imposed
        self._thermal: tuple[LinearForm, fem.Function] | None = None
        self._fluid: tuple[LinearForm, fem.Function] | None = None
        if (temperature := imposed.temperature) is not None:
            strain = imposed.thermal_strain * ufl.TestFunction(temperature.function_space)
            form = sum(
                -ufl.inner(stress, strain) * term.rule.dx
                for term, stress in energy.stresses(energy.arguments)
                if term.name == "elastic"
            )
            self._thermal = LinearForm(form, model.domain), temperature
        for pressure, volume in energy.fluids.at(energy.arguments).values():
            form = volume * ufl.TestFunction(pressure.function_space) * model.spaces.rule.dx
            self._fluid = LinearForm(form, model.domain), pressure
        self.exists = bool(self._thermal or self._fluid)

    def read(self) -> list[Pair]:
        pairs = [Pair(form(), owned(field).copy()) for form, field in filter(None, [self._thermal])]
        return pairs + [
            Pair(owned(field).copy(), form()) for form, field in filter(None, [self._fluid])
        ]

    def since(self, earlier: list[Pair]) -> float:
        """By the trapezoid rule."""
        steps = (
            (before.force + now.force) @ (now.motion - before.motion) / 2
            for before, now in zip(earlier, self.read(), strict=True)
        )
        return parallel.total(self._comm, np.sum([*steps]))


class CrackVolume:
    """A gauge."""

    def __init__(self, model: Model) -> None:
        energy, fluid = model.energy, model.loading.fluid
        self._comm, self.columns = model.comm, ["crack_volume"]
        volume = energy.fluids.opening(energy.arguments) * model.spaces.rule.dx
        test = ufl.TestFunction(model.spaces.displacement_space)
        self._inside = LinearForm(ufl.derivative(volume, energy.displacement, test), model.domain)
        self._at_boundary = fluid.volume_weights() if fluid else 0.0

    @property
    def weights(self) -> Floats:
        """Of the displacement's dofs that this rank owns, at the model's v."""
        return self._inside() + self._at_boundary

    def __call__(self, state: State) -> dict[str, float]:
        return {"crack_volume": parallel.dot(self._comm, self.weights, state.displacement)}
