"""The record of a solved step: its energies, and the defect in the paper's balance (E7)."""

from collections.abc import Sequence

from dissipfem.config.schema.probes import Probe
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.contact import ContactWork
from dissipfem.observers.crack_size import CrackSize
from dissipfem.observers.diffusion import Ledger
from dissipfem.observers.inner_work import CrackVolume, InnerWork, Pair
from dissipfem.observers.material_work import MaterialWork
from dissipfem.observers.measures import Measures
from dissipfem.observers.probes import Gauge, gauges_of
from dissipfem.observers.reactions import LoadGauge, Reactions
from dissipfem.observers.records import COLUMNS, FALL, RELEASED_TERMS, Record
from dissipfem.observers.remeshes import CellCount, Volume
from dissipfem.runtime import parallel

JUMP = 0.25
"""Of v, in one step."""


class Bookkeeper:
    def __init__(self, model: Model, probes: Sequence[Probe] = ()) -> None:
        self._model = model
        self.measures = Measures(model.energy)
        reactions = Reactions(model)
        self._gauges: list[Gauge] = [reactions, *gauges_of(model, probes, reactions.columns)]
        self._ledgers = [Ledger(model, each) for each in model.diffusions]
        if model.energy.imposed.crack_pressure is not None:
            self._gauges.append(CrackVolume(model))
        if model.energy.damage.toughness_changes and model.domain.dimension > 1:
            self._gauges.append(CrackSize(model))
        if model.loading.is_controlled:
            self._gauges.append(LoadGauge(model))
        if isinstance(model.domain, RefinedDomain) or model.remeshing:
            self._gauges.append(CellCount(model))
        if model.remeshing:
            self._gauges.append(Volume(model))
        self._inner_work, self._earlier = InnerWork(model), list[Pair]()
        self._material_work = (
            MaterialWork(model, self.measures) if model.materials.changing else None
        )
        self.columns = [*COLUMNS, *(name for gauge in self._gauges for name in gauge.columns)]
        """Those of `history.csv`."""
        self.columns += [name for each in self._ledgers for name in each.columns]
        self.further_energies = [name for name in self.measures.names if name not in RELEASED_TERMS]
        """The columns of the terms that not every history has."""
        self._contact_work = ContactWork(model)
        self.further_energies += self._contact_work.names

    def gauge(self, column: str) -> Gauge:
        return next(gauge for gauge in self._gauges if column in gauge.columns)

    def leave(self, state: State, record: Record, time: float) -> None:
        """Before the step from `state` to `time`. The model may then be at that state."""
        if self._inner_work.exists or self._material_work or self._ledgers:
            self._model.show(state, record.instant, record.inverse_step)
            self._earlier = self._inner_work.read()
        for ledger in self._ledgers:
            ledger.leave()
        if self._material_work:
            self._material_work.leave(time)

    def gain(self, record: Record) -> float:
        """Of energy, by the state of `record`, which the model shows on another mesh."""
        energies = self.measures.energies().after(record.energies, has_dissipated=False)
        for name in self._material_work.spent if self._material_work else ():
            energies[name] = record.energies[name]
        self._contact_work.add(energies, self._model.start, record.energies)
        return energies.total - record.energies.total

    def record(
        self, state: State, previous: Record | None, time: float, iterations: int, converged: bool
    ) -> Record:
        """The model must be in the step that has led to `state`."""
        model, comm = self._model, self._model.comm
        measured = self.measures.energies()
        energies = measured.after(previous.energies if previous else None)
        added = 0.0
        if previous and self._material_work:
            added = self._material_work.settle(energies, previous.energies)
        added += self._contact_work.add(energies, state, previous.energies if previous else None)
        energies["surface"] = max(energies["surface"], 0.0)  # Round-off in 1 − v has either sign.
        plasticity = model.energy.plasticity
        work = balance = 0.0
        if previous:
            added += parallel.dot(comm, state.force + model.start.force, state.increment) / 2
            added += self._inner_work.since(self._earlier) if self._inner_work.exists else 0
            work = previous.work + added
            balance = previous.balance + added - (energies.total - previous.energies.total)
        fall = parallel.largest(comm, model.start.phase_field - state.phase_field)
        gauges = {name: value for gauge in self._gauges for name, value in gauge(state).items()}
        for ledger in self._ledgers:
            gauges |= ledger.record(previous.gauges if previous else None)
        return Record(
            step=previous.step + 1 if previous else 0,
            time=time,
            inverse_step=float(model.energy.inverse_step.value),
            iterations=iterations,
            converged=converged,
            jumped=fall > JUMP,
            energies=energies,
            from_rest=measured.from_rest,
            potential=measured.minimised + model.load_potential(),
            load_factor=parallel.norm(comm, model.loads.prescribed),
            work=work,
            balance=balance,
            v_min=parallel.smallest(comm, state.phase_field),
            p_max=parallel.largest(comm, plasticity.criterion.norms(state)) if plasticity else 0.0,
            gauges=gauges | ({FALL: fall} if model.energy.damage.toughness_changes else {}),
        )
