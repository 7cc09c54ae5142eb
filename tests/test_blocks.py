"""The parts of a scheme: the line search, the predictor, a further block, and PETSc's callbacks."""

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem

from dissipfem.evolution.problem import Problem
from dissipfem.model.model import Model
from dissipfem.runtime.errors import ConvergenceError, InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.blocks.phase_field import PhaseFieldProblem
from dissipfem.solvers.line_search import line_search
from dissipfem.solvers.local.closed_return import ClosedReturn
from tests.support import (
    as_config,
    assert_same_history,
    bar,
    block,
    both_schemes,
    cracking_plate,
    history,
    run,
    uniaxial,
)

HARDENING = {
    "elasticity": {"young": 4},
    "plasticity": {"yield_stress": 1, "kinematic_hardening": 4},
}


def valley(lowest, wall, has_energy):
    """(s − lowest)², which ends at `wall`. Returns the search's `move`, and the lengths tried."""
    tried = []

    def move(length):
        tried.append(length)
        if length > wall:
            raise InadmissibleState("beyond the wall")
        rise = (length - lowest) ** 2 - lowest**2
        return rise if has_energy else None, 2 * (length - lowest)

    return move, tried


@pytest.mark.parametrize("has_energy", [True, False])
@pytest.mark.parametrize(
    ("lowest", "wall", "expected"), [(1, 2, 1), (0.1, 2, 0.1), (1, 0.3, 0.25), (0.05, 0.3, 0.05)]
)
def test_the_line_search_ends_low_and_before_a_wall(has_energy, lowest, wall, expected):
    move, tried = valley(lowest, wall, has_energy)
    assert line_search(move, -2 * lowest, 12) == tried[-1] == pytest.approx(expected)


@pytest.mark.parametrize("has_energy", [True, False])
def test_the_line_search_passes_on_why_no_point_is_admissible(has_energy):
    with pytest.raises(InadmissibleState, match="beyond the wall"):
        line_search(valley(1, 0, has_energy)[0], -2, 12)


def test_the_line_search_takes_no_step_uphill():
    assert line_search(valley(-1, 2, True)[0], 0, 12) == 0


@pytest.mark.slow
@pytest.mark.parametrize("refuser", [(Model, "move"), (ClosedReturn, "solve")], ids=["u", "p"])
@pytest.mark.parametrize("strain", ["small", "large"])
def test_a_guess_that_is_not_admissible_gives_way_to_a_plainer_one(monkeypatch, refuser, strain):
    """The load nearly stops rising, so a guess that goes on as before overshoots."""
    load = {"table": [[0, 0], [2, 0.8], [3, 0.81]]}
    data = bar(HARDENING, load, 3, 1, strain=strain, solver={"max_cuts": 0})
    expected, refused, method = history(data), [], getattr(*refuser)
    monkeypatch.setattr("dissipfem.evolution.stepper.Stepper._extrapolation", lambda *_: 1.0)

    def strict(self, *arguments):
        method(self, *arguments)
        if (getattr(self, "energy", None) or self._energy).displacement.x.array.max() > 0.85:
            refused.append(True)
            raise InadmissibleState("too far")

    monkeypatch.setattr(*refuser, strict)
    assert_same_history(history(data), expected, 1e-5)
    assert refused


def test_the_first_guess_spreads_the_motion_of_a_support():
    """On its own, it would turn the cells beside it inside out."""
    material = {"elasticity": {"young": 4, "poisson": 0}}
    mesh = block("quadrilateral", [10, 1])
    found = history(uniaxial(mesh, material, "-0.5*t", strain="large", solver={"max_cuts": 0}))
    assert found["force_right_x"][-1] == pytest.approx(4 * np.log(0.5) / 0.5, rel=1e-5)


class Feedback(Field):
    """A factor of the force, 1/(1 + u). It stands for a field such as the temperature."""

    def __init__(self, model, equilibrium):
        super().__init__(model, "factor", fem.Function(model.domain.node_space), 1.0)
        self._equilibrium, self._force = equilibrium, model.loads.force.copy()

    def place(self, values):
        super().place(values)
        self.model.loads.force[:] = values.mean() * self._force

    def solve(self, tolerance):
        self.place(0 * self.values() + 1 / (1 + self._equilibrium.values().max()))
        return 0.0


@pytest.mark.parametrize(("scheme", "strain"), [("alternate", "small"), ("accelerated", "large")])
def test_a_further_block_converges_with_the_displacement(scheme, strain):
    material = {"elasticity": {"young": 1}}
    data = bar(material, kind="traction", strain=strain, solver={"scheme": scheme})
    problem = Problem(as_config(data), MPI.COMM_SELF, Stopwatch())
    model, solver = problem.model, problem.stepper.scheme
    model.begin_step(model.at_rest(), model.loading.at(0.2), 1.0)
    solver.predict(None)
    field = Feedback(model, solver.equilibrium)
    field.place(field.values() + 1)
    solver.fields.append(field)
    assert solver.solve().converged
    end = solver.equilibrium.values().max()
    force = end if strain == "small" else np.log1p(end) / (1 + end)
    assert force * (1 + end) == pytest.approx(0.2, rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name"),
    [(Equilibrium, "residual"), (Equilibrium, "renew_tangent"), (PhaseFieldProblem, "error")],
)
def test_an_error_in_a_callback_of_petsc_only_cuts_the_step(monkeypatch, owner, name):
    method, failed = getattr(owner, name), []

    def failing(self, *arguments):
        if (getattr(self, "model", None) or self._model).loads.instant.time > 0 and not failed:
            failed.append(True)
            raise ConvergenceError("it fails once")
        return method(self, *arguments)

    data = cracking_plate(solver={"scheme": "alternate"})
    expected = history(data | {"time": {"end": 0.2, "step": 0.1}})
    monkeypatch.setattr(owner, name, failing)
    result = run(data | {"time": {"end": 0.2, "step": 0.2}})
    assert "it fails once" in (result.folder / "run.log").read_text()
    assert_same_history(result.history, expected)


@both_schemes
def test_the_return_lands_on_the_kinks_and_cliffs_of_a_table(scheme):
    """Each step ends at a known point of the curve, in one region of two that have their own."""
    rows = [[0, 1], [0.1, 1], [0.1 + 1e-9, 2], [0.3, 2.1], [0.4, 4]]
    ends = np.array([[0.05, 1], [0.1, 1.5], [0.2, 2.05], [0.3, 2.1], [0.35, 3.05], [0.9, 4]])
    loads = [[0, 0], *([i + 1, float(p / 2 + s / 10)] for i, (p, s) in enumerate(ends))]
    strong = {"yield_stress": {"table": [[0, 5], [1, 6]]}}
    material = {"elasticity": {"young": 10}, "plasticity": strong}
    weak = {"plasticity": {"yield_stress": {"table": rows}}}
    data = bar(material, {"table": loads}, 6, 1, 2, solver={"scheme": scheme, "tolerance": 1e-9})
    found = history(data | {"regions": [{"where": {"x": [0.5, 1]}, "material": weak}]})
    np.testing.assert_allclose(found["force_right_x"][1:], ends[:, 1], rtol=1e-7)
