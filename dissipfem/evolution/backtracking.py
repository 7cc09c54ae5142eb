"""The paper's test for an earlier step that a later crack shows to be no global minimiser."""

import logging
from typing import NamedTuple

import numpy as np

from dissipfem.mesh.refined import RefinedDomain
from dissipfem.model.model import Model
from dissipfem.observers.forces import driving_force
from dissipfem.observers.records import Records
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError, Mistake

log = logging.getLogger(__name__)

NOTABLE_LOSS = 0.01
# A step is redone only for a relative gain in energy above this, and above the solver's tolerance.
MARGIN = 1e-4


class Decision(NamedTuple):
    enabled: bool
    reason: str

    def __str__(self) -> str:
        return f"Backtracking is {'on' if self.enabled else 'off'}: {self.reason}."


def decide(model: Model, setting: bool | str, history_is_stored: bool = True) -> Decision:
    if setting is False:
        return Decision(False, "solver.backtracking is false")
    is_possible = model.is_descended and not (model.loading.is_controlled or model.diffusions)
    if not model.energy.fracture and (is_possible or setting == "auto"):
        return Decision(False, "there is no fracture")
    if setting == "auto" and model.energy.fracture and not model.energy.fracture.jumps:
        return Decision(False, "this crack has a strength of its own, and no jump to skip")
    if model.loading.is_controlled:
        obstacle = "a control follows the path that it would skip"
    elif model.diffusions:
        obstacle = f"with material.{model.diffusions[0].kind.section}, a state depends on the time"
    elif model.loading.contacts:
        obstacle = "with rigid_bodies, a state does not scale with the load"
    elif not model.energy.is_minimised:
        obstacle = "with friction no energy is minimised"
    elif model.energy.kinematics.is_large:
        obstacle = "with strain: large, a state does not scale with the load"
    elif model.materials.changing:
        obstacle = "the material changes in time"
    elif model.energy.ductility:
        obstacle = "with failure_strain no energy is minimised"
    elif model.energy.mechanisms:
        obstacle = (
            f"the state of {model.energy.mechanisms[0].law.name} does not scale with the load"
        )
    elif model.local_problem:
        obstacle = "its lower bounds are known for isotropic plasticity alone"
    elif not model.energy.breaks:
        obstacle = "a fault slides on from where it is, and has no global minimum to look for"
    elif model.energy.imposed.has_strain:
        obstacle = (
            "an initial stress, a temperature or a pore pressure does not scale with the load"
        )
    elif model.loading.has_forces:
        obstacle = "under force loads no global minimiser exists"
    elif not model.loading.supports.are_proportional(model.loading.times):
        obstacle = (
            "the prescribed displacements are not one rising function of time times a fixed field"
        )
    elif isinstance(model.domain, RefinedDomain):
        obstacle = "with mesh.adapt, the energies of earlier steps are those of other meshes"
    elif not history_is_stored:
        obstacle = "the run began without it, so its earlier steps were not stored"
    else:
        return Decision(True, "the loads are displacements that rise in proportion")
    if setting is True:
        raise InputError(Mistake(f"is not valid here: {obstacle}", ("solver", "backtracking")))
    return Decision(False, obstacle)


def warn_of_lower_peak(records: Records, undone_peaks: dict[str, float]) -> None:
    """For a run that did not ask for backtracking: published peaks are mostly without it."""
    if not undone_peaks:
        return
    column = driving_force({name: records.column(name) for name in records.names})
    peak, before = np.abs(records.column(column)).max(), undone_peaks.get(column, 0)
    if peak < (1 - NOTABLE_LOSS) * before:
        log.warning(
            f"Backtracking, which is on by default, has lowered the peak of {column} from "
            f"{before:.4g} to {peak:.4g}. To compare with a test or with other phase-field codes, "
            "set solver.backtracking to false. To keep the global minimum, set it to true."
        )


def energy_to_beat(potential: Floats | float, tolerance: float) -> Floats:
    margin = max(MARGIN, 10 * tolerance)
    return np.asarray(potential - margin * np.abs(potential))


def suspects(model: Model, records: Records, tolerance: float) -> tuple[Indices, Floats]:
    """The steps j that the last state might beat once it is scaled to their load, and the scales.

    All others are cleared by a lower bound on the scaled state's energy, from scalars alone. It
    uses the homogeneity of the terms, and ‖sp − q‖ ≥ |s‖p‖ − ‖q‖| for those with a history.
    """
    last = records[-1]
    if len(records) < 3 or last.load_factor <= 0:
        return np.zeros(0, dtype=int), np.zeros(0)

    def at_step(name: str) -> Floats:
        return records.column(name)[1:-1]

    def before(name: str) -> Floats:
        return records.column(name)[:-2]

    scale = at_step("load_factor") / last.load_factor
    bound = (
        scale**2 * (last.energies["elastic"] + last.energies["kinematic"])
        + last.energies["surface"]
    )
    for name in ("viscoelastic", "viscoplastic"):
        now, then = last.from_rest[name], before(f"{name}_from_rest")
        bound += at_step("inverse_step") * (scale * np.sqrt(now) - np.sqrt(then)) ** 2
    plastic, isotropic = scale * last.from_rest["plastic"], scale**2 * last.from_rest["isotropic"]
    # If v does not weigh them, what step j − 1 had accumulated is a part of these terms.
    if model.energy.plasticity and not model.energy.plasticity.is_weakened:
        plastic = before("plastic") + np.abs(plastic - before("plastic_from_rest"))
        isotropic = np.maximum(isotropic, before("isotropic"))
    open_cases = bound + plastic + isotropic < energy_to_beat(at_step("potential"), tolerance)
    return 1 + np.flatnonzero(open_cases), scale[open_cases]
