"""`dissipfem law`: a config's material at one point, in tension, in shear and in a cycle."""

import logging
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np

from dissipfem.config.constants import constants_at, varies
from dissipfem.config.sampling import Sampler
from dissipfem.config.schema.config import Config
from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.functions import owned
from dissipfem.evolution.archive import Archive
from dissipfem.evolution.evolution import Evolution, Progress
from dissipfem.evolution.problem import Problem
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError, Mistake
from dissipfem.runtime.journal import muted
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.local.response import response_of

log = logging.getLogger(__name__)

PATHS = ("tension", "shear", "cycle")
STEPS = 40
"""To the amplitude."""
# Of the strain; and the gap that a central difference of that size may leave.
DIFFERENCE, DERIVATIVE_GAP = 1e-6, 1e-4
ROUND_OFF = 1e-9


class Response(NamedTuple):
    strain: Floats
    """The engineering one."""
    stress: Floats
    """The force over the initial area."""
    tangent_gap: float
    """Between the consistent tangent and finite differences, in the last step."""
    least_dissipation: float
    """Of any term in any step, over the largest energy."""

    @property
    def is_sound(self) -> bool:
        return self.tangent_gap <= DERIVATIVE_GAP and self.least_dissipation >= -ROUND_OFF


def respond(config: Config, path: str, amplitude: float, duration: float) -> Response:
    """Each rise to the `amplitude` of the strain takes the time `duration`."""
    data, size = _cube(config, path, amplitude, duration)
    if config.material.heat or config.material.pores:
        log.warning("The point is drained and keeps its temperature: heat and pores are left out.")
    with muted(), tempfile.TemporaryDirectory(prefix="dissipfem-") as scratch:
        problem = Problem(Config.model_validate(data), MPI.COMM_SELF, Stopwatch())
        evolution = Evolution(
            problem, Archive(Path(scratch), problem), Progress(problem.model.at_rest())
        )
        for _ in evolution.steps():
            pass
    records, energy = evolution.records, problem.model.energy
    terms = energy.terms(energy.arguments)
    names = {term.name for term in terms if term.kind == "dissipation" and not term.resists}
    columns = [records.column(name) for name in names]
    if (
        energy.damage.toughness_changes
    ):  # What a lower toughness saves is part of the crack's energy.
        columns.append(np.sum([records.column(each.name) for each in terms if each.resists], 0))
    steps = [np.diff(each).min() for each in columns]
    return Response(
        strain=records.column("displacement_moved_x") / size,
        stress=records.column("force_moved_x") / size**2,
        tangent_gap=_tangent_gap(problem, DIFFERENCE * abs(amplitude) * size),
        least_dissipation=float(
            min(steps, default=0) / (np.abs(records.column("total")).max() or 1)
        ),
    )


def _cube(
    config: Config, path: str, amplitude: float, duration: float
) -> tuple[dict[str, Any], float]:
    """It is far smaller than ℓ, so that v stays uniform."""
    if varies(config.material):
        raise InputError(Mistake("varies. Give a number for each value", ("material",)))
    size = constants_at(config.material, Sampler(np.zeros(3))).get("fracture.length", 10.0) / 10
    # Tetrahedra compile faster, but their tangent lumps the pressure of a dilatant material.
    plasticity = config.material.plasticity
    cell = "hexahedron" if plasticity and not plasticity.law.has_energy else "tetrahedron"
    turns = [(0, 0), (1, 1), (3, -1), (5, 1)] if path == "cycle" else [(0, 0), (1, 1)]
    travel = {"table": [[duration * time, amplitude * float(size) * sign] for time, sign in turns]}
    held: list[dict[str, Any]] = [
        {"where": side, "displacement": {"normal": 0}} for side in ("left", "bottom", "back")
    ]
    held.append({"name": "moved", "where": "right", "displacement": {"x": travel}})
    if path == "shear":
        held = [
            {"where": "bottom", "displacement": [0, 0, 0]},
            {"name": "moved", "where": "top", "displacement": [travel, 0, 0]},
        ]
    return {
        "mesh": {"box": {"size": [float(size)] * 3, "cells": [1] * 3, "cell": cell}},
        "strain": config.strain,
        "material": config.material.model_dump(exclude_none=True, exclude={"heat", "pores"}),
        "boundary_conditions": [each | {"intact": False} for each in held],
        "time": {"end": duration * turns[-1][0], "step": duration / STEPS},
        "solver": {"backtracking": False, "tolerance": 1e-8},
    }, float(size)


def _tangent_gap(problem: Problem, difference: float) -> float:
    """Relative to the elastic response, in a direction that strains every component."""
    model = problem.model
    response = response_of(model, Stopwatch())
    force, here = LinearForm(response.force, model.domain), owned(model.energy.displacement).copy()
    direction = np.random.default_rng(0).normal(size=len(here))
    forces = []
    for sign in (1, -1, 0):
        model.move(here + sign * difference * direction)
        if response.flow:
            response.flow.solve()
        forces.append(force())
    slopes = []
    for softening in (0, 1):
        response.softening.value = softening
        response.tangent.assemble()
        slopes.append(response.tangent @ direction)
    gap = (forces[0] - forces[1]) / (2 * difference) - slopes[1]
    return float(np.linalg.norm(gap) / np.linalg.norm(slopes[0]))
