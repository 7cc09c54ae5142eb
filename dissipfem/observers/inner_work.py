"""The work of the loads that act through the energy: the temperature, and a fluid."""

from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms.analysis import extract_coefficients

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
        self._strains: list[tuple[LinearForm, fem.Function]] = []
        """The slope of the elastic energy in each function that strains the body."""
        self._fluids: list[tuple[LinearForm, fem.Function]] = []
        """The volume that each pressure works on."""
        strain = imposed.strain(energy.elastic.law)
        for function in imposed.functions.values():
            test = ufl.TestFunction(function.function_space)
            if function in extract_coefficients(strain):
                form = ufl.derivative(energy.form("elastic"), function, test)
                self._strains.append((LinearForm(form, model.domain), function))
            for pressure, volume in energy.fluids.at(energy.arguments).values():
                if function in extract_coefficients(pressure):
                    form = ufl.derivative(pressure * volume * model.spaces.rule.dx, function, test)
                    self._fluids.append((LinearForm(form, model.domain), function))
        self.exists = bool(self._strains or self._fluids)

    def read(self) -> list[Pair]:
        pairs = [Pair(form(), owned(function).copy()) for form, function in self._strains]
        return pairs + [Pair(owned(function).copy(), form()) for form, function in self._fluids]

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
