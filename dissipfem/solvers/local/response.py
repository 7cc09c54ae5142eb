"""How the material answers a displacement, chosen by what its laws declare."""

from typing import NamedTuple

import ufl
from dolfinx import fem

from dissipfem.model import derivatives, friction
from dissipfem.model.model import Model
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.linear.matrices import Matrix
from dissipfem.solvers.local.closed_return import ExactFlow
from dissipfem.solvers.local.friction import CondensedTangent, FrictionalFlow
from dissipfem.solvers.local.newton import LocalNewton
from dissipfem.solvers.local.return_map import ReturnMap


class Response(NamedTuple):
    flow: ExactFlow | ReturnMap | LocalNewton | FrictionalFlow | None
    force: ufl.Form
    """At the flow that was last solved for."""
    tangent: Matrix | CondensedTangent
    softening: fem.Constant
    """How much of the flow the tangent takes in: 1 for the consistent one, 0 for the elastic."""


def response_of(model: Model, stopwatch: Stopwatch) -> Response:
    energy, softening = model.energy, fem.Constant(model.domain.mesh, 0.0)
    if not energy.is_minimised:
        forms = friction.FrictionalReturn(model)
        sliding = FrictionalFlow(model, forms, stopwatch)
        tangent = CondensedTangent(model, forms, sliding, softening)
        return Response(sliding, forms.force(energy.arguments), tangent, softening)
    flow: ExactFlow | ReturnMap | LocalNewton | None = None
    form = derivatives.stiffness(energy)
    if local := model.local_problem:
        form -= softening * local.softening()
        flow = LocalNewton(model, local, stopwatch)
    elif energy.plasticity:
        problem = derivatives.flow_problem(energy)
        form -= softening * derivatives.plastic_softening(energy, problem)
        is_closed = energy.has_closed_return
        flow = ExactFlow(model, problem, stopwatch) if is_closed else ReturnMap(model, stopwatch)
    return Response(flow, derivatives.internal_force(energy), Matrix(form, model.domain), softening)
