"""What a mesh file says of the body that its plane cells stand for, against the config."""

import logging
import math
from typing import NamedTuple

from dissipfem.config.schema.config import Config

log = logging.getLogger(__name__)

PLANES = {"stress": "in plane stress", "strain": "in plane strain", "axisymmetric": "as rings"}


class Idealisation(NamedTuple):
    planes: frozenset[str] = frozenset()
    """Values of the config's `plane`."""
    thicknesses: frozenset[float] = frozenset()
    """In the file's units."""


def warn_of_disagreement(given: Idealisation, config: Config) -> None:
    for plane in sorted(given.planes - {config.plane}):
        elements = f"elements {PLANES[plane]}" if plane != "axisymmetric" else f"{plane} elements"
        log.warning(
            f"The mesh file has {elements}, but they are solved {PLANES[config.plane]}. The "
            f"config's key `plane` decides: to follow the file, give `plane: {plane}`."
        )
    scale, used = config.mesh.scale, config.thickness
    # Programs write 1 where the thickness is of no interest.
    agrees = all(
        math.isclose(each * scale, used, rel_tol=1e-6) if used else each == 1
        for each in given.thicknesses
    )
    if not agrees and config.plane != "axisymmetric":
        sizes = " and ".join(f"{each * scale:g}" for each in sorted(given.thicknesses))
        outcome = f"{used:g} is used" if used else "forces and energies are per unit thickness"
        log.warning(
            f"The mesh file gives a thickness of {sizes}{' after mesh.scale' * (scale != 1)}, but "
            f"{outcome}. The config's key `thickness` decides."
        )
