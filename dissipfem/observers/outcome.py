"""Warnings that only the end of a run can give."""

import logging

import numpy as np
from dolfinx import fem

from dissipfem.discretisation.functions import assign
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers import remeshes
from dissipfem.observers.records import Records
from dissipfem.observers.strains import has_scaled_units
from dissipfem.runtime import parallel
from dissipfem.runtime.journal import AT_THE_END
from dissipfem.runtime.wording import percentage

log = logging.getLogger(__name__)

LARGE_DEFECT = 0.1
# Bounds on v. With AT2 a bar peaks at the second. A cohesive crack softens from the third on.
FORMED, SOFTENED, TOUCHED = 0.5, 0.75, 0.99
# In a band, the mean damage of the body is below this share of the largest.
SPREAD = 0.7


def warn_of_defect(records: Records, defect: float) -> None:
    """`defect` is the last balance over the energy of the run."""
    balance = records.column("balance")
    if not defect:
        return
    is_smooth = records.column("jumped")[1:] == 0
    left = defect * np.diff(balance)[is_smooth].sum() / balance[-1]
    finer = " and mesh.remesh.size" * bool(remeshes.summary_of(records))
    if min(abs(left), abs(defect)) > LARGE_DEFECT:
        log.warning(
            f"{AT_THE_END} the energy balance is off by {percentage(defect)}, and no crack's jump "
            "explains that. The steps may be too long to follow the loads, or the body may have "
            f"slipped unstably. Halve time.step{finer}, and see whether the results stay."
        )


def warn_of_unpaid_crack(model: Model, records: Records) -> None:
    """A ductile crack takes its surface energy out of the plastic work, which may not suffice."""
    plastic, surface = (records.column(name) for name in ("plastic", "surface"))
    if model.energy.ductility and plastic[-1] < -LARGE_DEFECT * (surface[-1] - surface[0]) < 0:
        log.warning(
            f"{AT_THE_END} the column 'plastic' is negative: 'surface' counts more than the work "
            "that was done, so the crack has cost less than fracture.toughness. Keep 3Gc/(16ℓ) "
            "below the yield stress times failure_strain."
        )


def warn_of_no_localisation(model: Model, state: State) -> None:
    """Of a body that has yielded or softened. One that stayed elastic was not loaded enough."""
    comm, fracture = model.comm, model.energy.fracture
    if not fracture or parallel.anywhere(comm, model.cracked):
        return
    least = parallel.smallest(comm, state.phase_field)
    has_flowed = bool(model.energy.plasticity) and _has_flowed(model, state)
    if not (has_flowed or least < SOFTENED):
        return
    subject = "no fault has localised" if fracture.is_fault else "the body has never cracked"
    if least >= (TOUCHED if fracture.has_strength else FORMED):
        if has_flowed and has_scaled_units(model) and not fracture.is_fault:
            return  # The paper asks which of the two wins, and this is an answer.
        advice = _advice(model, has_flowed)
        log.warning(f"{AT_THE_END} {subject}: v has fallen only to {least:.2g}. {advice}")
    elif _mean_damage(model, state) > SPREAD * (1 - least):
        log.warning(
            f"{AT_THE_END} {subject}: v has fallen to about {least:.2g} all over, and not in a "
            "band. The body may be too small for ℓ, or too uniform: give it a flaw."
        )


def _has_flowed(model: Model, state: State) -> bool:
    """By more than its elastic strain."""
    values = model.materials.values
    elastic = values("plasticity.yield_stress") / values("elasticity.young")
    return parallel.anywhere(
        model.comm, state["accumulated"].reshape(-1, len(model.spaces.points)) > elastic
    )


def _advice(model: Model, has_flowed: bool) -> str:
    plasticity = model.energy.plasticity
    if has_flowed and plasticity and not plasticity.is_weakened:
        return (
            "Plastic flow may keep the stress below the strength. For ductile fracture, set "
            "fracture.failure_strain, or plasticity.degraded: true."
        )
    return "Load it further, or check fracture.toughness and ℓ."


def _mean_damage(model: Model, state: State) -> float:
    """Over the cells that can break."""
    domain = model.domain
    assign(phase_field := fem.Function(domain.node_space), state.phase_field)
    volumes = domain.cell_sizes**domain.dimension * model.materials.by_cell("fracture")
    damage = 1 - phase_field.x.array[domain.cell_nodes].mean(axis=1)
    damaged, whole = parallel.summed(model.comm, np.array([volumes @ damage, volumes.sum()]))
    return float(damaged / whole)
