"""A config, set up for solving. Runs, `check` and `Simulation` all begin here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

from dissipfem.config.schema.config import Config, source_of
from dissipfem.config.schema.measurements import check_formulas, describe
from dissipfem.evolution import backtracking, saddles
from dissipfem.evolution.control import Control
from dissipfem.evolution.leftovers import Leftovers
from dissipfem.evolution.remeshing.remesher import Remesher
from dissipfem.evolution.stepper import Stepper
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.idealisation import warn_of_disagreement
from dissipfem.mesh.sizing import Refiner
from dissipfem.model.model import Model, given_domain
from dissipfem.observers import saddle_exits
from dissipfem.observers.balance import Bookkeeper
from dissipfem.observers.contact import check_start
from dissipfem.observers.initial_state import warn_of_initial_stress
from dissipfem.observers.loads import warn_of_loads
from dissipfem.observers.risks import warn_of_risks
from dissipfem.runtime import parallel
from dissipfem.runtime.journal import muted
from dissipfem.runtime.signals import Interrupted
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.diffusion import find_steady_start


class Problem:
    """Raises `InputError` now, before any results are replaced, and logs what is risky.

    With `mesh.adapt` or `mesh.remesh`, the model, the bookkeeper and the stepper change with
    the mesh.
    """

    def __init__(self, config: Config, comm: parallel.Communicator, stopwatch: Stopwatch) -> None:
        self.config = config
        self.stopwatch = stopwatch
        self.watch: Callable[[], None] = lambda: None
        """Called in every iteration. It may raise, on all ranks together, to stop the solve."""
        with stopwatch("set-up"), source_of(config).locating():
            self._leftovers = Leftovers.before_a_problem(comm)
            self._leftovers.watch(domain := given_domain(config, comm))
            self.refiner = Refiner(config, domain) if config.mesh.adapt else None
            self.model = Model(
                config, comm, self.refiner.around_cracks() if self.refiner else domain
            )
            self._leftovers.watch(self.model.domain)
            self.remesher = Remesher(config, self.model) if config.mesh.remesh else None
            self.backtracking = backtracking.decide(self.model, config.solver.backtracking)
            self.bookkeeper = self._bookkeeper_of(self.model)
            if config.solver.stability:
                saddles.check_setting(self.model)
            check_formulas(config.measurements, self.bookkeeper.columns)
            describe(config.measurements, self.bookkeeper.columns)
            if any(given for _, given in config.solver.petsc):
                _ = self.stepper  # Only PETSc can tell whether it takes the options.
            find_steady_start(self.model, config.solver.tolerance)
            check_start(self.model)
            warn_of_loads(config, self.model)
            warn_of_risks(config, self.model)
            warn_of_initial_stress(self.model)
            warn_of_disagreement(domain.idealisation, config)

    @cached_property
    def stepper(self) -> Stepper:
        """Made late, as it compiles forms that `check` does not need."""
        with self.stopwatch("set-up"):
            control = Control(self.config.control) if self.config.control else None
            stepper = Stepper(
                self.model, self.config.solver, self.bookkeeper, self.stopwatch, control
            )
        stepper.scheme.equilibrium.watch = lambda: self.watch()
        return stepper

    def move_to(self, domain: Domain) -> None:
        """Set up on another mesh of the body."""
        with muted(), source_of(self.config).locating():
            self.return_to(Model(self.config, domain.comm, domain))
            _ = self.stepper

    @contextmanager
    def mesh_on_trial(self) -> Iterator[None]:
        """If the block fails or is interrupted, the problem returns to the mesh that it is on."""
        origin = self.model
        try:
            yield
        except (Exception, Interrupted):
            if self.model is not origin:
                self.return_to(origin)
            raise

    def return_to(self, model: Model) -> None:
        """Or on a model of one. The old solvers are freed first, by all ranks together."""
        with muted():
            bookkeeper = self._bookkeeper_of(model)
        self.model, self.bookkeeper = model, bookkeeper
        vars(self).pop("stepper", None)
        self._leftovers.watch(model.domain)
        self._leftovers.free()

    def _bookkeeper_of(self, model: Model) -> Bookkeeper:
        bookkeeper = Bookkeeper(model, self.config.probes)
        if self.config.solver.stability:
            bookkeeper.columns.append(saddle_exits.COLUMN)
        bookkeeper.columns.sort(key=lambda name: name in ("cells", "volume"))  # After the released.
        bookkeeper.columns += bookkeeper.further_energies
        return bookkeeper
