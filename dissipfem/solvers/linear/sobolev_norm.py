"""The norm in which the paper measures increments."""

import math

import ufl
from dolfinx import fem

from dissipfem.mesh.domain import Domain
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.solvers.linear.matrices import Matrix


class SobolevNorm:
    """The H¹ norm, with a length that weighs the gradient so that units do not matter."""

    def __init__(self, space: fem.FunctionSpace, length: float, domain: Domain) -> None:
        trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
        weight = fem.Constant(domain.mesh, length**2)
        density = ufl.inner(trial, test) + weight * ufl.inner(ufl.grad(trial), ufl.grad(test))
        self._gram, self._comm = Matrix(density * ufl.dx, domain), domain.comm
        self._gram.assemble()

    def __call__(self, values: Floats) -> float:
        return math.sqrt(max(parallel.dot(self._comm, values, self._gram @ values), 0))
