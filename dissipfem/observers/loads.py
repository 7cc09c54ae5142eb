"""Loads that the time steps do not follow."""

import logging

import numpy as np

from dissipfem.config.checks.loads import load_values, uses_temperature
from dissipfem.config.load_peaks import between_steps, missed_peak
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.load_values import Load
from dissipfem.loads.placed import PlacedLoad
from dissipfem.model.model import Model
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import dotted

log = logging.getLogger(__name__)

SAMPLED_TIMES = 50


def warn_of_loads(config: Config, model: Model) -> None:
    _warn_of_short_tables(config)
    if config.time.step_is_unused and config.time.step != config.time.intervals[-1].step:
        log.warning("time.step is not used, as time.intervals cover the whole run.")
    if config.initial_temperature is not None and not (model.heat or uses_temperature(config)):
        log.warning("initial_temperature has no effect, as no material value uses T.")
    if model.pores and model.materials.is_ever_set("pores.fluid_density") and not config.gravity:
        log.warning("pores.fluid_density has no effect without gravity.")
    pores = model.materials.sections("pores")
    if config.gravity and any("fluid_density" not in each.model_fields_set for each in pores):
        log.warning(
            "The pore fluid has no weight, so a hydrostatic pressure would drain away. Give "
            "pores.fluid_density, or set it to 0 if the pressure is the excess over that."
        )
    if (
        model.heat
        and model.materials.is_ever_set("heat.dissipation")
        and not model.heat.follows_flow
    ):
        log.warning("heat.dissipation has no effect, as no material flows or has a viscosity.")
    formulas = [
        part
        for part in model.loading.parts
        if isinstance(part.load.value, str) and "t" in part.load.variables
    ]
    times = between_steps(model.loading.times) if formulas else np.zeros(0)
    warnings = {part.key: _missed_peak(model, part, times) for part in formulas}
    for key, warning in warnings.items():
        if warning:
            log.warning(f"{dotted(key)}: {warning}")


def _warn_of_short_tables(config: Config) -> None:
    for key, value in load_values(config):
        times = Load(value).columns[0]
        if len(times) and (times[0] > 0 or times[-1] < config.time.end * (1 - 1e-9)):
            log.warning(
                f"{dotted(key)}: the table covers t = {times[0]:g} to {times[-1]:g}, "
                "and its end values are held beyond that."
            )


def _missed_peak(model: Model, part: PlacedLoad, times: Floats) -> str | None:
    """At the point where the load varies most."""
    samples = times[(np.arange(SAMPLED_TIMES) * 0.6180339887498949 % 1 * len(times)).astype(int)]
    ranges = np.nan_to_num(np.ptp(part.load(samples, part.points), axis=0))[: len(part.points)]
    best = (ranges.max(), part.points[ranges.argmax()].tolist()) if len(ranges) else (-1, [0] * 3)
    _, point = max(model.comm.allgather(best))
    values = part.load(times, np.array([point]))[:, 0]
    if not np.all(np.isfinite(values)):
        return f"'{part.load.value}' is not finite between two steps."
    if (peak := missed_peak(values)) is None:
        return None
    return (
        f"the steps miss a peak of '{part.load.value}', about {values[peak]:.3g} near "
        f"t = {times[peak]:.3g}, and with it any yield or damage there. Use a smaller time.step, "
        "or end one of time.intervals on the peak."
    )
