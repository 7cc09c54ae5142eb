"""Results that dissipfem 0.2.0 and earlier got wrong, for a resume of one of their folders."""

import logging

from dissipfem.model.model import Model
from dissipfem.runtime import parallel

log = logging.getLogger(__name__)

CORRECTED_FORMAT = 3


def warn_of_corrections(model: Model, folder_format: int) -> None:
    energy, materials = model.energy, model.materials
    has_old_faults = materials.has_faults and parallel.anywhere(model.comm, model.cracked)
    has_curves = energy.plasticity and energy.plasticity.curves
    is_affected = {
        "old faults with friction": has_old_faults and not energy.is_minimised,
        "friction across regions of linear simplices": materials.has_regions
        and model.spaces.has_one_point
        and not energy.is_minimised,
        "faults with a hardening curve": materials.has_faults and has_curves,
        "crack_pressure in cracks that meet the boundary": model.loading.fluid,
    }
    found = [name for name, applies in is_affected.items() if applies]
    if found and folder_format < CORRECTED_FORMAT:
        log.warning(
            f"The steps so far are from an earlier dissipfem, which was wrong for {found[0]}. "
            "They are kept, and the new ones may not match them. A new run corrects them all."
        )
