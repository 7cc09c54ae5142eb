"""Solids that yield, creep and crack. The names in `__all__` are public; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dissipfem.runtime.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from dissipfem.config.loader import load
    from dissipfem.config.schema.config import Config
    from dissipfem.evolution.simulation import Simulation
    from dissipfem.results.result import Result
    from dissipfem.studies.fit.driver import fit
    from dissipfem.studies.runner import run

__version__ = "0.3.0"
__all__ = ["Config", "ConvergenceError", "InputError", "Result", "Simulation", "fit", "load", "run"]

# Imported on first use, so that `dissipfem --help` starts neither MPI nor pydantic.
_MODULES = {
    "Config": "config.schema.config",
    "fit": "studies.fit.driver",
    "load": "config.loader",
    "Result": "results.result",
    "Simulation": "evolution.simulation",
    "run": "studies.runner",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'dissipfem' has no attribute {name!r}")
    return getattr(import_module(f"dissipfem.{_MODULES[name]}"), name)
