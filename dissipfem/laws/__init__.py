"""Material laws: densities in UFL, on given values. They know no mesh and no solver.

Every module here is imported, so a new file is a new law. The names in `__all__` are public.
"""

import pkgutil
from importlib import import_module

from dissipfem.laws.cracks import CrackModel
from dissipfem.laws.law import Parameter
from dissipfem.laws.mechanism import Mechanism, Point
from dissipfem.laws.plugins import load
from dissipfem.laws.variable import DEVIATOR, SYMMETRIC, Variable

__all__ = [
    "DEVIATOR",
    "SYMMETRIC",
    "CrackModel",
    "Mechanism",
    "Parameter",
    "Point",
    "Variable",
    "load",
]

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
