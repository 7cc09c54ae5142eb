"""How the material answers a displacement, chosen by what its laws declare."""

from typing import NamedTuple, Protocol

import ufl
from dolfinx import fem

from dissipfem.model import derivatives
from dissipfem.model.friction_forms import FrictionalForms
from dissipfem.model.model import Model
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.linear.matrices import Matrix
from dissipfem.solvers.local.closed_return import ClosedReturn
from dissipfem.solvers.local.friction import FrictionalFlow
from dissipfem.solvers.local.mean_stress import CondensedTangent
from dissipfem.solvers.local.newton import LocalNewton


class LocalSolver(Protocol):
    def solve(self) -> None:
        """For the local variables, at the current u and v. It may raise `InadmissibleState`."""

    def hold(self) -> None:
        """Answer as if nothing flowed in this step."""


class Response(NamedTuple):
    flow: LocalSolver | None
    force: ufl.Form
    """At the flow that was last solved for."""
    tangent: Matrix | CondensedTangent
    softening: fem.Constant
    """How much of the flow the tangent takes in: 1 for the consistent one, 0 for the elastic."""


def held_response(model: Model, stiffness: ufl.Form) -> Response:
    """For a caller that solves for the local variables itself."""
    force, unused = derivatives.internal_force(model.energy), fem.Constant(model.domain.mesh, 0.0)
    return Response(None, force, _with_loads(model, stiffness), unused)


def response_of(model: Model, stopwatch: Stopwatch) -> Response:
    energy, softening = model.energy, fem.Constant(model.domain.mesh, 0.0)
    if not energy.is_minimised:
        forms = FrictionalForms(model)
        sliding = FrictionalFlow(model, forms, stopwatch)
        tangent = CondensedTangent(model, forms, sliding.slope, softening)
        return Response(sliding, forms.force(energy.arguments), tangent, softening)
    flow: LocalSolver | None = None
    form = derivatives.stiffness(energy)
    if local := model.local_problem:
        form -= softening * local.softening()
        flow = LocalNewton(model, local, stopwatch)
    elif energy.plasticity:
        problem = derivatives.flow_problem(energy)
        form -= softening * derivatives.plastic_softening(energy, problem)
        flow = ClosedReturn(model, stopwatch)
    return Response(flow, derivatives.internal_force(energy), _with_loads(model, form), softening)


def _with_loads(model: Model, stiffness: ufl.Form) -> Matrix:
    followers = model.loading.followers
    return Matrix(stiffness + followers.stiffness, model.domain, followers.is_symmetric)
