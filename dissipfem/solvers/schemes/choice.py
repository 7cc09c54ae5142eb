"""Which blocks, iteration and predictor solve a model."""

from collections.abc import Callable

from dissipfem.config.schema.solver import Solver
from dissipfem.model.model import Model
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.active_set import ActiveSetPhaseField
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.diffusion import Temperature
from dissipfem.solvers.blocks.displacement_snes import DisplacementSnes
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.blocks.newton import Newton
from dissipfem.solvers.blocks.path_following import PathFollowing
from dissipfem.solvers.blocks.phase_field_snes import PhaseFieldSnes
from dissipfem.solvers.blocks.pore_pressure import PorePressure
from dissipfem.solvers.linear.options import Options
from dissipfem.solvers.local.response import response_of
from dissipfem.solvers.schemes.anderson import Anderson
from dissipfem.solvers.schemes.coupled import Coupled
from dissipfem.solvers.schemes.predictor import Predictor
from dissipfem.solvers.schemes.quasi_newton import QuasiNewton
from dissipfem.solvers.schemes.relaxation import Patience, Relaxation
from dissipfem.solvers.schemes.scheme import Scheme
from dissipfem.solvers.schemes.staggered import Staggered

# The iterations in which the error must halve: in general, and if each is one of Newton's steps.
PATIENCE, NEWTON_PATIENCE = 300, 50
SLIP = Patience(steps=5, sweeps=25, unstable_sweeps=5, stages=100)
RUNNING_CRACK = Patience(steps=25, sweeps=PATIENCE, unstable_sweeps=PATIENCE, stages=PATIENCE)
"""Its error does not fall meanwhile."""

type Controller = Callable[[Equilibrium], PathFollowing]


def scheme_of(
    model: Model, settings: Solver, stopwatch: Stopwatch, control: Controller | None = None
) -> Scheme:
    options = {name: Options(name, given) for name, given in settings.petsc}
    descends = model.is_descended and not control
    is_accelerated = settings.scheme == "accelerated"
    # Alternating u and p makes next to no progress on a band that softens, or in slow creep.
    is_slow = model.materials.has_faults or model.local_problem
    is_paper = descends and not is_accelerated and not is_slow
    fields: list[Field] = []
    if model.energy.fracture:
        kind = PhaseFieldSnes if is_paper else ActiveSetPhaseField
        fields.append(kind(model, options["v"], stopwatch))
    if model.heat:
        fields.append(Temperature(model, settings.tolerance, stopwatch))
    if is_paper:
        displacement = DisplacementSnes(model, options, settings.tolerance, stopwatch)
        scheme = _paper(displacement, fields, settings)
    else:
        options["p"].refuse("PETSc solves for p only in the paper's models, without a control")
        equilibrium = Equilibrium(model, response_of(model, stopwatch), options["u"], stopwatch)
        if model.pores:  # It comes last, as it moves u.
            fields.append(PorePressure(equilibrium, settings.tolerance))
        if descends and is_accelerated:
            scheme = _quasi_newton(equilibrium, fields, settings)
        else:
            scheme = _newton(equilibrium, fields, settings, control)
    if options["u"].given:
        model.begin_step(model.start, model.loads, 0.0)
        scheme.equilibrium.renew_tangent()
        options["u"].rehearse(scheme.equilibrium.tangent.petsc)
    return scheme


def _paper(displacement: DisplacementSnes, fields: list[Field], settings: Solver) -> Scheme:
    """Algorithm 1. Its first solve for u, with p held, carries the new loads into the body."""
    equilibrium, iteration = displacement.equilibrium, Staggered(displacement, settings.tolerance)
    return Scheme(settings, equilibrium, fields, iteration, Predictor(equilibrium))


def _quasi_newton(equilibrium: Equilibrium, fields: list[Field], settings: Solver) -> Scheme:
    descent = QuasiNewton(equilibrium, settings.tolerance)
    guessed = [field for field in fields if field.is_iterative]
    predictor = Predictor(equilibrium, 2, guessed, descent.elastic_response)
    return Scheme(settings, equilibrium, fields, Coupled(descent, settings.tolerance), predictor)


def _newton(
    equilibrium: Equilibrium, fields: list[Field], settings: Solver, control: Controller | None
) -> Scheme:
    model, path = equilibrium.model, control(equilibrium) if control else None
    energy = model.energy
    is_alone = energy.kinematics.is_large and energy.is_minimised and not fields
    # Each stage would give the viscosity of the flow a whole step.
    is_viscous = model.materials.is_ever_set("plasticity.viscosity")
    may_relax = not (control or energy.is_minimised or is_viscous)
    patience = RUNNING_CRACK if energy.breaks else SLIP
    fluid = next((field for field in fields if isinstance(field, PorePressure)), None)
    newton = Newton(equilibrium, path, is_alone, patience.steps if may_relax else PATIENCE, fluid)
    mixing = Anderson(model.comm) if settings.scheme == "accelerated" else None
    iteration = Staggered(newton, settings.tolerance, mixing)
    guessed = [field for field in fields if field.is_guessed and (mixing or not field.minimises)]
    predictor = Predictor(equilibrium, 1, guessed, newton.elastic_response)
    if not may_relax:
        return Scheme(
            settings,
            equilibrium,
            fields,
            iteration,
            predictor,
            NEWTON_PATIENCE if is_alone else PATIENCE,
            path,
        )
    stages = Relaxation(equilibrium, newton, fields, settings, patience)
    return Scheme(settings, equilibrium, fields, iteration, predictor, relaxation=stages)
