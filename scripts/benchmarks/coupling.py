"""A step with heat or pore fluid, beside one of the same body without them."""

from statistics import median

import dissipfem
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
# About what the well of `injection` raises.
WELL = "20 + 22*erf(sqrt(t/3))*exp(-sqrt((x - 200)^2/2 + (y - 80)^2)/20)"


def coupling() -> Figures:
    slab, injection = (_example(name) for name in ("quenched_slab", "injection"))
    injection = injection.model_dump(exclude_none=True, by_alias=True)
    band = _example("shear_band").model_dump(exclude_none=True)
    pairs = {
        "quenched_slab": (with_solved_temperature(slab), "quenched_slab"),
        "shear_band": (band, _without(band, "heat", "temperature")),
        "injection": (injection, _without(injection, "pores", "pore_pressure") | {"pore_pressure": WELL}),
        "elastic footing": (FOOTING, _without(FOOTING, "pores", "pore_pressure")),
    }
    for name, sides in pairs.items():
        runs = [[simulate(each) for each in sides] for _ in range(REPEATS + 1)][1:]
        defects = [each["defect"] for each in runs[0][0].result.summary["balances"].values()]
        require(max(map(abs, defects)) < 1e-6, f"{name}: the balance is open")
        coupled, plain = (median(map(_step, each)) for each in zip(*runs, strict=True))
        yield f"{name}: a coupled step, s", coupled
        yield f"{name}: a step without, s", plain
        yield f"{name}: ratio", coupled / plain


def rift() -> Figures:
    run = simulate("rift")
    require(abs(run.result.summary["balances"]["heat"]["defect"]) < 0.01, "rift: heat is lost")
    yield "rift, s", run.seconds


def _example(name: str) -> dissipfem.Config:
    return dissipfem.load(ROOT / "configs" / f"{name}.yaml")


def _without(data: dict, section: str, field: str) -> dict:
    conditions = [
        {key: value for key, value in each.items() if key != field}
        for each in data["boundary_conditions"]
    ]
    return data | {
        "material": data["material"] | {section: None},
        "boundary_conditions": [each for each in conditions if {"displacement", "pressure"} & {*each}],
        "initial_pore_pressure": None,
    }


def _step(timing: Timing) -> float:
    summary = timing.result.summary
    return (summary["timings"]["total"] - summary["timings"]["set-up"]) / summary["steps"]
