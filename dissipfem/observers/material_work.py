"""What a material's change in time does to the energies of a state that is held."""

from dissipfem.config.constants import variables_of
from dissipfem.loads.loading import Loads
from dissipfem.model.model import Model
from dissipfem.observers.measures import Measures
from dissipfem.observers.records import Energies


class MaterialWork:
    """For a stored energy that is work, as the temperature's is. What is dissipated must not move.

    By the trapezoid rule, it is the mean of the changes at the step's first and last states. That
    of a temperature that is solved for is known only at the last.
    """

    def __init__(self, model: Model, measures: Measures) -> None:
        self._model, self._measures = model, measures
        uses_time = any("t" in variables_of(each) for each in model.materials.used.values())
        self._is_foreseen = uses_time or not model.heat
        """Whether some of the change is known before the step is solved."""
        self.spent = ["plastic"] * bool(model.energy.plasticity)
        """The terms that are dissipated, though they are functions of the state."""
        self.spent += ["surface"] * model.materials.changes_surface

    def leave(self, time: float) -> None:
        """The model must be at the state that the step to `time` starts from."""
        self._loads, self._before = self._model.loads, self._measures.energies().stored
        if self._is_foreseen:
            self._foreseen = self._model.loading.at(time)
            self._moved = self._with_materials_of(self._foreseen)

    def settle(self, energies: Energies, previous: Energies) -> float:
        """The work of the step that the model is in. It puts the `spent` `energies` right."""
        unmoved = self._with_materials_of(self._loads)
        changes = {name: energies[name] - unmoved[name] for name in unmoved}
        if self._is_foreseen:
            last = self._with_materials_of(self._foreseen) if self._model.heat else energies
            for name in changes:
                changes[name] += (
                    self._moved[name] - self._before[name] - last[name] + unmoved[name]
                ) / 2
        for name in self.spent:
            energies[name] += previous[name] - self._before[name] - changes.pop(name)
        return sum(changes.values())

    def _with_materials_of(self, loads: Loads) -> Energies:
        self._take(loads)
        stored = self._measures.energies().stored
        self._take(self._model.loads)
        return stored

    def _take(self, loads: Loads) -> None:
        self._model.materials.move_to(loads.instant.time, loads.temperature)
        self._model.energy.follow_displacement()
