"""The v subproblem: minimise the energy at the current u and p, with 0 ≤ v ≤ the previous v."""

import operator
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import ufl

from dissipfem.discretisation.compiler import CellTensors, LinearForm
from dissipfem.discretisation.functions import assign, owned
from dissipfem.model import crack_derivatives
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.phase_field_matrix import PhaseFieldMatrix
from dissipfem.solvers.line_search import Sample, line_search

MAX_ITERATIONS = 5_000
HALVINGS = 60
# Below this change of v, round-off hides that of the energy, and a parabola is as good.
SMALL_CHANGE = 1e-5
# What is left of a negative curvature, as a positive one.
REFLECTION = 0.01


@dataclass(frozen=True)
class Trial:
    values: Floats
    gradient: Floats
    samples: Floats
    """The weighted energy and its first two derivatives, (3, cells, samples), or nothing."""


class PhaseFieldProblem(ABC):
    """The bounds, a positive definite matrix for Newton's method, and a measure of the error."""

    def __init__(self, model: Model, fixed: ufl.Form, stopwatch: Stopwatch) -> None:
        self._model = model
        self._stopwatch = stopwatch
        self.function = model.energy.phase_field
        self.matrix = PhaseFieldMatrix(fixed, model.domain)
        self._step: tuple[object, object] = None, None
        """The start and the loads of the one whose surface energy the matrix has."""
        self.lower = model.intact_nodes().astype(float)
        self.upper = self._scale = self.diagonal = np.ones_like(self.lower)

    def begin(self) -> Trial:
        """At the current u, p and v."""
        self.upper = np.maximum(self._model.start.phase_field, self.lower)
        with self._stopwatch("v assembly"):
            self._model.energy.follow_stress()
            step = self._model.start, self._model.loads
            is_new = any(map(operator.is_not, step, self._step))
            if self._model.energy.damage.surface_changes and is_new:
                self._step = step
                self.matrix.renew_fixed()
                self._follow_toughness()
            trial = self._begin(owned(self.function).copy())
        self.round_off = 4e-15 * self.diagonal
        """In the gradient."""
        self.resolution = parallel.largest(self._model.comm, self.round_off / self._scale)
        """The error that round-off leaves."""
        return trial

    @abstractmethod
    def at(self, values: Floats) -> Trial: ...

    @abstractmethod
    def linearise(self, trial: Trial) -> None:
        """Make `matrix` that of `trial`."""

    def error(self, trial: Trial) -> float:
        """The projected gradient over the row sums, which measures the error in v without units.

        Where cells are larger than ℓ, the true error can be a few times as large.
        """
        target = np.clip(trial.values - trial.gradient / self._scale, self.lower, self.upper)
        return parallel.largest(self._model.comm, np.abs(target - trial.values))

    def descend(self, start: Trial, step: Floats, trials: int = HALVINGS) -> Trial | None:
        """Along the projected step, to where the energy is lower."""
        end = start

        def move(length: float) -> Sample:
            nonlocal end
            end = self.at(np.clip(start.values + length * step, self.lower, self.upper))
            return self._rise(start, end), 0.0

        return end if line_search(move, 0.0, trials) else None

    @abstractmethod
    def _follow_toughness(self) -> None:
        """Evaluate what is kept of the surface energy."""

    @abstractmethod
    def _begin(self, values: Floats) -> Trial:
        """Also sets the scale and the diagonal."""

    def _rise(self, start: Trial, end: Trial) -> float:
        """Of a quadratic energy, without cancellation."""
        change = end.values - start.values
        return parallel.dot(self._model.comm, change, start.gradient + end.gradient) / 2


class QuadraticProblem(PhaseFieldProblem):
    """½ v·Av − b·v, so one evaluation of the forms serves the whole solve."""

    def __init__(self, model: Model, stopwatch: Stopwatch) -> None:
        energy, domain = model.energy, model.domain
        gradient, hessian = crack_derivatives.surface_forms(energy)
        super().__init__(model, hessian, stopwatch)
        self._surface_gradient = LinearForm(gradient, domain)
        self._follow_toughness()
        fluid = crack_derivatives.fluid_form(energy)
        self._fluid_form = None if fluid is None else LinearForm(fluid, domain)
        self._drives = [
            (CellTensors(form, domain), rule.square_hessians())
            for rule, form in crack_derivatives.driving_forms(energy).items()
        ]

    def at(self, values: Floats) -> Trial:
        return Trial(values, self.matrix @ values - self._right_side + self._fluid, np.zeros(0))

    def linearise(self, trial: Trial) -> None:
        pass

    def _follow_toughness(self) -> None:
        values = owned(self.function).copy()
        self.function.x.array[:] = 0
        self._right_side = -self._surface_gradient()  # Only the surface energy has one.
        assign(self.function, values)

    def _begin(self, values: Floats) -> Trial:
        self._fluid = self._fluid_form() if self._fluid_form else 0.0
        self.matrix.assemble((drive(), each) for drive, each in self._drives)
        scale = self._right_side + np.abs(self.matrix @ np.ones_like(self.lower))
        self._scale, self.diagonal = np.where(scale > 0, scale, 1.0), self.matrix.diagonal()
        return self.at(values)


class GeneralProblem(PhaseFieldProblem):
    """For any crack model. It need not be convex: Newton's matrix drops negative curvatures."""

    def __init__(self, model: Model, stopwatch: Stopwatch) -> None:
        energy, domain = model.energy, model.domain
        super().__init__(model, crack_derivatives.slope_hessian(energy), stopwatch)
        forms = crack_derivatives.sampled_forms(energy)
        self._forms = [CellTensors(form, domain) for form in forms.values()]
        self._shapes = np.concatenate([rule.sample_shapes() for rule in forms])
        products = np.einsum("si,sj->sij", self._shapes, self._shapes)
        self._products = products.reshape(len(products), -1)
        self._corners = domain.nodes_by_corner
        self._broken_form = LinearForm(crack_derivatives.broken_energy(energy), domain)
        self._follow_toughness()

    def _follow_toughness(self) -> None:
        self._broken, self._fixed_diagonal = self._broken_form(), self.matrix.fixed.diagonal()

    def at(self, values: Floats) -> Trial:
        """Only the cells in which v has moved since `begin` are evaluated again."""
        assign(self.function, values)
        with self._stopwatch("v assembly"):
            has_moved = self.function.x.array != self._first_values
            cells = np.flatnonzero(has_moved.take(self._corners).any(axis=0))
            samples = self._first_samples.copy()
            samples[:, cells] = self._sampled(cells)
        return self._trial(values, samples)

    def linearise(self, trial: Trial) -> None:
        with self._stopwatch("v assembly"):
            self.matrix.assemble([(self._weigh(trial), self._products)])

    def _begin(self, values: Floats) -> Trial:
        self._first_values, self._first_samples = self.function.x.array.copy(), self._sampled(None)
        self._weighed: tuple[Trial, Floats] | None = None
        self._weigh(trial := self._trial(values, self._first_samples))
        return trial

    def _sampled(self, cells: Indices | None) -> Floats:
        rows = np.hstack([form(cells) for form in self._forms])
        return np.ascontiguousarray(np.moveaxis(rows.reshape(-1, len(self._shapes), 3), 2, 0))

    def _trial(self, values: Floats, samples: Floats) -> Trial:
        gradient = self.matrix.fixed @ values + self._summed(samples[1])
        return Trial(values, gradient, samples)

    def _weigh(self, trial: Trial) -> Floats:
        """The curvatures, made positive. They set the scale."""
        if not (self._weighed and self._weighed[0] is trial):
            finite = np.where(np.isfinite(trial.samples[2]), trial.samples[2], 0)
            self._weighed = trial, np.maximum(finite, -REFLECTION * finite)
            sums = self._summed(self._weighed[1])
            self._scale = np.where(self._broken > 0, self._broken + sums, 1.0)
            self.diagonal = self._fixed_diagonal + sums
        return self._weighed[1]

    def _rise(self, start: Trial, end: Trial) -> float:
        comm, change = self._model.comm, end.values - start.values
        if parallel.largest(comm, np.abs(change)) < SMALL_CHANGE:
            return super()._rise(start, end)
        slopes = change @ (self.matrix.fixed @ (start.values + change / 2))
        return parallel.total(comm, float(np.sum(end.samples[0] - start.samples[0]) + slopes))

    def _summed(self, by_sample: Floats) -> Floats:
        return self._model.domain.summed_at_nodes(np.dot(self._shapes.T, by_sample.T))


class PhaseField(Field):
    """The block of v, without its solve."""

    def __init__(self, model: Model, stopwatch: Stopwatch) -> None:
        super().__init__(model, "phase_field", model.energy.phase_field, 1.0)
        assert model.energy.fracture is not None
        kind = QuadraticProblem if model.energy.fracture.law.is_quadratic else GeneralProblem
        self._problem, self._stopwatch = kind(model, stopwatch), stopwatch

    def bounded(self, values: Floats) -> Floats:
        return np.maximum(np.minimum(values, self.model.start.phase_field), self._problem.lower)

    def place(self, values: Floats) -> None:
        super().place(self.bounded(values))

    def extrapolated(self, earlier: Floats, now: Floats, ratio: float) -> Floats:
        """It falls by the factor of the last step, and so stays positive."""
        return now * np.divide(now, earlier, np.ones_like(now), where=earlier > now) ** ratio
