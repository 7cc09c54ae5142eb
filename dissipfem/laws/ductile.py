"""Ductile cracks, which start at a plastic strain εf that depends on the state of stress.

The damage is D = Σ Δp̄/εf, and v minimises g(v) (ψ + ψc D) plus the surface energy. ψc is the
energy at which a crack starts, so D = 1 starts one. The plastic work itself does not drive v.

That alone parts nothing: weak metal is drawn to an edge. So metal that is past its failure strain
and has lost most of its strength tears, once it flows a little further.
"""

import numpy as np

from dissipfem.laws.variable import Variable
from dissipfem.runtime.arrays import Floats

WEAK = 0.1
"""The g(v) below which flow counts towards tearing."""
TEARING_DAMAGE = 0.02
"""What D may then still gain. Without it, the idle flanks of a crack would tear too."""
KEPT_STRENGTH = 1e-3
"""The share of its yield stress that broken metal keeps, so that it stops flowing."""

DAMAGE, TEARING = "ductile_damage", "ductile_tearing"
SOUNDNESS, RELEASED = "ductile_soundness", "ductile_release"
VARIABLES = {
    DAMAGE: Variable(lower=0),
    TEARING: Variable(lower=0, is_shown=False),
    SOUNDNESS: Variable(start=1, lower=0, upper=1, is_shown=False),
    RELEASED: Variable(is_shown=False),
}
"""D; its gain in weak metal; g(v); and the plastic work that the fall of g(v) has taken out of the
plastic terms, less what has gone into the crack."""


def stress_state(mean: Floats, second: Floats, third: Floats) -> dict[str, Floats]:
    """From tr σ/3, J₂ and J₃. `lode` is 1 in tension, 0 in shear and −1 in compression."""
    equivalent = np.sqrt(3 * second)
    angle = np.arccos(np.clip(13.5 * third / equivalent**3, -1, 1))
    return {"triaxiality": mean / equivalent, "lode": 1 - 2 / np.pi * angle}
