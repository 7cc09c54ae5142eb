"""Each measure checks its answers, then yields its figures. Short first runs fill the caches."""

import sys
from statistics import median
from typing import Any

from scripts.benchmarks.adaptive import adaptive
from scripts.benchmarks.coupling import coupling, rift
from scripts.benchmarks.crust import crust, crust_meshes
from scripts.benchmarks.extrusion import extrusion
from scripts.benchmarks.fatigue import fatigue
from scripts.benchmarks.laws import laws
from scripts.benchmarks.necking import necking
from scripts.benchmarks.processes import (
    REPEATS,
    Figures,
    Timing,
    pair,
    require,
    require_agreement,
    simulate,
    timed,
)
from scripts.benchmarks.rivals import peers, release
from scripts.benchmarks.stability import stability

# Divisions of a side that give ten times the cells.
REFINEMENTS = {2: (100, 316), 3: (19, 41)}


def cracked_body(dimension: int, divisions: int) -> dict[str, Any]:
    """A square or cube with an edge crack, which yields and starts to grow in three steps."""
    shape = {"size": [1] * dimension, "cells": [divisions] * dimension}
    return {
        "mesh": {"box": shape} if dimension == 3 else {"rectangle": shape | {"pattern": "right"}},
        "material": {
            "elasticity": {"young": 100, "poisson": 0.3},
            "plasticity": {
                "yield_stress": 1.5,
                "criterion": "frobenius",
                "kinematic_hardening": 50,
            },
            "fracture": {"toughness": 0.01, "length": 0.08 if dimension == 3 else 0.02},
        },
        "cracks": [{"from": [0, 0.5], "to": [0.3, 0.5]}],
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0] * dimension},
            {"where": "top", "displacement": [0, "t", 0][:dimension]},
        ],
        "time": {"end": 0.012, "step": 0.004},
    }


def warm_up(dimension: int) -> None:
    """With enough cells for the loops that only large meshes compile."""
    simulate(cracked_body(dimension, 40 if dimension == 2 else 10))


def require_growth(timing: Timing) -> None:
    history = timing.result.history
    require(history["p_max"][-1] > 0, "nothing yielded")
    require(history["surface"][-1] > 1.05 * history["surface"][0], "the crack did not grow")


def schemes() -> Figures:
    runs: dict[str, list[Timing]] = {"alternate": [], "accelerated": []}
    for scheme in runs:
        simulate("plasticine", "--set", f"solver.scheme={scheme}", "--set", "time.end=0.1")
    for scheme in list(runs) * REPEATS:
        runs[scheme].append(simulate("plasticine", "--set", f"solver.scheme={scheme}"))
    require_agreement(runs["alternate"][-1], runs["accelerated"][-1], 0.005)
    yield from pair("plasticine", runs)


def scaling() -> Figures:
    for dimension, sizes in REFINEMENTS.items():
        warm_up(dimension)
        coarse, fine, again = (
            simulate(cracked_body(dimension, each)) for each in (*sizes, sizes[0])
        )
        for timing in (coarse, fine):
            require_growth(timing)
            yield from _size(f"{dimension}D, {timing.result.summary['cells']:,} cells", timing)
        before = (coarse.seconds_per_iteration + again.seconds_per_iteration) / 2
        yield (
            f"{dimension}D, ten times the cells: time an iteration, ratio",
            fine.seconds_per_iteration / before,
        )
        yield f"{dimension}D, ten times the cells: memory, ratio", fine.gigabytes / coarse.gigabytes


def multigrid() -> Figures:
    """Through the whole break of the notched plate."""
    for fine in (0.005, 0.0025, 0.00125):
        options = ("--set", f"mesh.parameters.fine={fine}", "--set", "solver.petsc.u.pc_type=gamg")
        result = simulate("sent", *options, "--set", "time.step=5e-4").result
        require(result.history["force_top_y"][-1] < 0.01, "the plate did not break")
        counts = result.summary["counts"]
        name = f"multigrid, {result.summary['cells']:,} cells: CG iterations a solve"
        yield name, counts["linear_iterations"] / counts["linear_solves"]


def ranks() -> Figures:
    for dimension, divisions, repeats in ((2, 316, REPEATS), (3, 37, 1)):
        warm_up(dimension)
        runs = [
            simulate(cracked_body(dimension, divisions), "-n", each) for each in (1, 2) * repeats
        ]
        require_agreement(*runs[:2], 1e-4)
        name = f"{dimension}D, {runs[0].result.summary['unknowns']:,} unknowns"
        yield from pair(name, {"1 rank": runs[::2], "2 ranks": runs[1::2]})


def million() -> Figures:
    warm_up(3)
    timing = simulate(cracked_body(3, 62))
    require_growth(timing)
    yield from _size(f"3D, {timing.result.summary['unknowns']:,} unknowns", timing)


def start() -> Figures:
    bars = [simulate("bar_perfect_cracks") for _ in range(REPEATS + 1)][1:]
    require(bars[-1].result.summary["first_crack_time"] == 0.25, "the bar cracked at another time")
    yield "bar, s", median(each.seconds for each in bars)
    yield (
        "its report, s",
        timed(sys.executable, "-m", "dissipfem", "report", bars[-1].folder / "out").seconds,
    )
    yield (
        "--help, s",
        median(timed(sys.executable, "-m", "dissipfem", "--help").seconds for _ in range(5)),
    )


def _size(name: str, timing: Timing) -> Figures:
    counts = timing.result.summary["counts"]
    yield f"{name}: whole run, s", timing.seconds
    yield f"{name}: an iteration, s", timing.seconds_per_iteration
    yield f"{name}: memory, GB", timing.gigabytes
    yield f"{name}: CG iterations a solve", counts["linear_iterations"] / counts["linear_solves"]


MEASURES = {
    each.__name__: each
    for each in (
        peers,
        fatigue,
        necking,
        extrusion,
        crust,
        crust_meshes,
        coupling,
        rift,
        release,
        laws,
        schemes,
        start,
        scaling,
        ranks,
        multigrid,
        million,
        stability,
        adaptive,
    )
}
