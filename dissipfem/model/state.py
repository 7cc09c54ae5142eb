"""An accepted state."""

from typing import Self

from dissipfem.laws.variable import Variable
from dissipfem.runtime.arrays import Floats

BODY = {
    "displacement": Variable(place="displacement"),
    "increment": Variable(place="displacement"),
    "force": Variable(place="displacement"),
    "phase_field": Variable(start=1, lower=0, upper=1, place="nodes"),
}
"""The variables that every state has. The laws declare the others."""


class State(dict[str, Floats]):
    """All that the next step needs: this rank's own values, one row for each dof or point."""

    @property
    def displacement(self) -> Floats:
        return self["displacement"]

    @property
    def increment(self) -> Floats:
        """Of the displacement, in the step that led here."""
        return self["increment"]

    @property
    def force(self) -> Floats:
        """The loads and reactions on each node."""
        return self["force"]

    @property
    def phase_field(self) -> Floats:
        return self["phase_field"]

    def changed(self, **values: Floats) -> Self:
        return type(self)(self | values)
