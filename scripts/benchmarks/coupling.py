"""A step with heat or pore fluid, beside one in which that field is prescribed or left out."""

from statistics import median

import dissipfem
from dissipfem.config.schema.conditions import KINDS
from dissipfem.config.schema.diffusion import FLUID, HEAT, Transport
from scripts.benchmarks.processes import REPEATS, ROOT, Figures, Timing, require, simulate
from tests.reference import with_solved_temperature

FOOTING = {
    "mesh": {"rectangle": {"size": [1, 1], "cells": [100, 100], "cell": "quadrilateral"}},
    "material": {"elasticity": {"young": 1, "poisson": 0.3}, "pores": {"mobility": 0.1}},
    "boundary_conditions": [
        {"where": ["left", "right", "bottom"], "displacement": {"normal": 0}},
        {"where": {"y": 1, "x": [0, 0.2]}, "pressure": "0.01*t"},
        {"where": "top", "pore_pressure": 0},
    ],
    "time": {"end": 1, "step": 0.02},
}
# About the fields that the coupled runs find.
WELL = "20 + 22*erf(sqrt(t/3))*exp(-sqrt((x - 200)^2/2 + (y - 80)^2)/20)"
CROSS = "1.5e5*t*exp(-(abs(x - 1) - abs(y - 1.2)/1.2)^2/0.02)"
BULB = "0.002*sqrt(t)*(1 - y)*exp(-5*(x^2 + (1 - y)^2))"


def coupling() -> Figures:
    slab, band, injection = map(_example, ("quenched_slab", "shear_band", "injection"))
    cases = {
        "quenched_slab": (with_solved_temperature(slab), {"prescribed": _data(slab)}),
        "shear_band": _with_others(_data(band), HEAT, CROSS),
        "injection": _with_others(_data(injection), FLUID, WELL),
        "elastic footing": _with_others(FOOTING, FLUID, BULB),
    }
    del cases["injection"][1]["left out"]  # Nothing would happen.
    for name, (coupled, others) in cases.items():
        sides = [coupled, *others.values()]
        runs = [[simulate(each) for each in sides] for _ in range(REPEATS + 1)][1:]
        defects = [each["defect"] for each in runs[0][0].result.summary["balances"].values()]
        require(max(map(abs, defects)) < 1e-6, f"{name}: the balance is open")
        first, *rest = (median(map(_step, each)) for each in zip(*runs, strict=True))
        yield f"{name}: a coupled step, s", first
        for side, seconds in zip(others, rest, strict=True):
            yield f"{name}: over one with the field {side}", first / seconds


def rift() -> Figures:
    run = simulate("rift")
    require(abs(run.result.summary["balances"]["heat"]["defect"]) < 0.01, "rift: heat is lost")
    yield "rift, s", run.seconds


def _example(name: str) -> dissipfem.Config:
    return dissipfem.load(ROOT / "configs" / f"{name}.yaml")


def _data(config: dissipfem.Config) -> dict:
    return config.model_dump(exclude_none=True)


def _with_others(data: dict, kind: Transport, formula: str) -> tuple[dict, dict[str, dict]]:
    conditions = [
        {key: value for key, value in each.items() if key not in kind.conditions}
        for each in data["boundary_conditions"]
    ]
    plain = data | {
        "material": data["material"] | {kind.section: None},
        "boundary_conditions": [each for each in conditions if {*KINDS} & {*each}],
        "initial_pore_pressure": None,
    }
    return data, {"prescribed": plain | {kind.unknown: formula}, "left out": plain}


def _step(timing: Timing) -> float:
    summary = timing.result.summary
    return (summary["timings"]["total"] - summary["timings"]["set-up"]) / summary["steps"]
