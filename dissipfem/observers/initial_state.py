"""An initial stress that the body cannot keep."""

import logging

import numpy as np
import ufl

from dissipfem.config.shapes import dots
from dissipfem.discretisation.compiler import Integral, LinearForm, PointValues
from dissipfem.laws.tensors import magnitude
from dissipfem.mesh.quality import format_point
from dissipfem.model.derivatives import flow_problem
from dissipfem.model.friction import FrictionalProblem
from dissipfem.model.model import Model
from dissipfem.runtime import parallel

log = logging.getLogger(__name__)

# Of the force that the stress puts on a cut through the body. A coarse mesh leaves less.
IMBALANCE = 0.01


def warn_of_initial_stress(model: Model) -> None:
    if model.energy.imposed.initial_stress is not None:
        model.begin_step(model.start, model.loads, 0.0)
        _warn_of_imbalance(model)
        if model.energy.plasticity:
            _warn_of_overstress(model)


def _warn_of_imbalance(model: Model) -> None:
    spaces, domain, stress = model.spaces, model.domain, model.energy.imposed.initial_stress
    if (pore_pressure := model.energy.imposed.pore_pressure) is not None:
        stress -= pore_pressure * ufl.Identity(3)
    left = model.loads.force - LinearForm(model.energy.kinematics.force(stress), domain)()
    left[model.loading.supports.dofs] = 0
    for contact in model.loading.contacts:  # It may carry what presses on it.
        touch, by_node = contact.past(model.start).touch, left.reshape(-1, domain.dimension)
        pressure = np.maximum(-dots(by_node[contact.rim.nodes], touch.normal), 0)
        by_node[contact.rim.nodes] += (pressure * (touch.gap < domain.tolerance))[
            :, None
        ] * touch.normal
    scale = Integral(magnitude(stress) * spaces.rule.dx, domain)() / domain.size
    if parallel.total(model.comm, np.abs(left).sum()) > IMBALANCE * scale > 0:
        block, axis = divmod(int(np.abs(left).argmax()), domain.dimension)
        point = spaces.displacement_points[block, : domain.dimension].tolist()
        _, axis, point = max(model.comm.allgather((np.abs(left).max(), axis, point)))
        log.warning(
            "initial_stress is not in equilibrium with the loads at t = 0, so the body moves in "
            f"step 0. The largest force is left along {'xyz'[axis]} at "
            f"{format_point(np.array(point))}. A free side needs the pressure that holds it, and "
            "a stress that grows with depth needs gravity."
        )


def _warn_of_overstress(model: Model) -> None:
    energy, domain, points = model.energy, model.domain, model.spaces.points
    if energy.is_minimised:  # At rest the force on p is right for any law.
        problem = flow_problem(energy)
        values = PointValues(magnitude(problem.force) - problem.threshold, points, domain)()
    else:
        values = FrictionalProblem(model).overstress()
    values -= 1e-9 * energy.imposed.largest_stress
    point = model.spaces.places.reshape(-1, 3)[values.argmax(), : domain.dimension].tolist()
    most, point = max(model.comm.allgather((values.max(), point)))
    if most > 0:
        log.warning(
            f"initial_stress lies outside the yield surface, most of all at "
            f"{format_point(np.array(point))}, so the body yields in step 0."
        )
