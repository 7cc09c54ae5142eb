"""Runs under a real `mpirun`."""

import numpy as np
import pytest

import dissipfem
from tests.support import (
    assert_same_history,
    bar,
    block,
    command,
    cracking_bar,
    cracking_plate,
    example,
    execute,
    long,
    python,
    run,
    run_on,
    save,
    uniaxial,
)

ELASTIC = bar({"elasticity": {"young": 4}})


def long_plate(**sections):
    """Long enough to backtrack."""
    mesh = {"rectangle": {"size": [8, 0.4], "cells": [41, 2], "pattern": "right"}}
    return cracking_plate(mesh=mesh, time={"end": 4, "step": 0.2}, **sections)


def ductile_plate(**sections):
    material = {
        "elasticity": {"young": 100, "poisson": 0.3},
        "viscoelasticity": {"viscosity": 0.05},
        "plasticity": {"criterion": "von_mises", "yield_stress": 1.5, "isotropic_hardening": 30},
        "fracture": {"toughness": 0.03, "length": 0.2, "model": "AT1"},
    }
    material["plasticity"] |= {"degraded": True, "viscosity": 0.1}
    material["fracture"] |= {"split": "volumetric_deviatoric"}
    data = uniaxial(block("quadrilateral", [12, 10]), material, "0.06*t", step=0.1)
    data["cracks"] = [{"from": [0.45, 0], "to": [0.55, 0.3]}]
    data["regions"] = [{"where": {"x": [0.85, 1]}, "material": {"plasticity": None}}]
    return data | sections


def loaded_block(**sections):
    material = {
        "elasticity": {"young": 100, "poisson": 0.3},
        "fracture": {"toughness": 1, "length": 1},
    }
    data = uniaxial(
        block("tetrahedron", 2), material, step=0.5, degree=2, body_force=[0, "-t*x", 1]
    )
    data["boundary_conditions"][-1] = {"where": "right", "pressure": "t*y"}
    return data | sections


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "scheme", "ranks"),
    [
        (cracking_bar, "accelerated", 2),
        (long_plate, "accelerated", 2),
        long(cracking_bar, "alternate", 2),
        long(cracking_plate, "alternate", 2),
        long(cracking_plate, "accelerated", 3),
        long(ductile_plate, "accelerated", 2),
        long(ductile_plate, "alternate", 2),
        long(loaded_block, "accelerated", 2),
    ],
)
def test_ranks_agree(problem, scheme, ranks):
    data = problem(solver={"scheme": scheme})
    serial, parallel = run(data, "one"), run_on(ranks, data, "more")
    assert parallel.summary["ranks"] == ranks
    assert_same_history(parallel.history, serial.history)
    assert parallel.summary["backtracks"] == serial.summary["backtracks"]
    assert problem not in (cracking_bar, long_plate) or serial.summary["backtracks"]
    one, more = serial.fields(), parallel.fields()
    assert (more.n_points, more.n_cells) == (one.n_points, one.n_cells)
    np.testing.assert_allclose(np.sort(more["phase_field"]), np.sort(one["phase_field"]), atol=1e-3)


@pytest.mark.parametrize("ranks", [1, long(2)])
def test_multigrid_reaches_the_state_of_the_factorisation(ranks):
    multigrid = {"pc_type": "gamg", "pc_gamg_coarse_eq_limit": 20}
    found = run_on(ranks, cracking_plate(solver={"petsc": {"u": multigrid, "v": multigrid}}), "mg")
    assert_same_history(found.history, run(cracking_plate()).history, 1e-3)
    counts = found.summary["counts"]
    assert 1 < counts["linear_iterations"] / counts["linear_solves"] < 15


@pytest.mark.slow
def test_ranks_option_starts_mpirun():
    output = command("run", save(ELASTIC), "-n", 2, "--no-report")
    assert output.count("Results are in results/case") == 1
    assert dissipfem.Result("results/case").summary["ranks"] == 2


@pytest.mark.slow
def test_bad_input_is_reported_once():
    data = bar({"elasticity": {"young": 4}}, "sqrt(0.5 - x)")
    assert command("run", save(data), ranks=2, status=2).count("not finite") == 1


def test_a_wrong_key_is_reported_once():
    data = bar({"elasticity": {"young": -4}})
    assert command("run", save(data), ranks=2, status=2).count("material.elasticity.young") == 1


def test_an_error_on_rank_1_alone_ends_the_job():
    program = f"""
import dissipfem
from mpi4py import MPI
from dissipfem.model.model import Model
if MPI.COMM_WORLD.rank == 1:
    Model.current_state = lambda *_: 1 / 0
dissipfem.run(dissipfem.load({save(ELASTIC)!r}), "out")
"""
    assert "ZeroDivisionError" in execute(python("-c", program, ranks=2), status=1)
    assert dissipfem.Result("out").summary["status"] == "failed"


@pytest.mark.slow
def test_more_ranks_than_cells_are_refused():
    data = bar({"elasticity": {"young": 4}}, cells=1)
    assert "use fewer ranks" in command("run", save(data), ranks=2, status=2)


def test_a_launch_by_another_mpi_is_explained():
    output = command("run", save(ELASTIC), variables={"OMPI_COMM_WORLD_SIZE": "4"}, status=2)
    assert "another MPI" in output


def test_complex_petsc_is_explained(monkeypatch):
    monkeypatch.setattr("petsc4py.PETSc.ScalarType", np.complex128)
    with pytest.raises(dissipfem.InputError, match="complex"):
        run(ELASTIC)


@pytest.mark.slow
def test_each_sub_communicator_runs_its_own_case():
    program = f"""
import dissipfem
from mpi4py import MPI
rank = MPI.COMM_WORLD.rank
config = dissipfem.load({save(ELASTIC)!r}, {{"time.end": 1 + rank}})
dissipfem.run(config, f"out{{rank}}", report=False, comm=MPI.COMM_WORLD.Split(rank))
"""
    execute(python("-c", program, ranks=2))
    forces = [dissipfem.Result(f"out{rank}").history["force_right_x"][-1] for rank in (0, 1)]
    assert forces == pytest.approx([4, 8])


def small_fault():
    data = example("biaxial_fault").model_dump(exclude_none=True)
    data["mesh"] = block("quadrilateral", [6, 15], [1, 2.5])
    data["material"]["fracture"]["length"] = 0.35
    data["regions"][0]["material"] = {"plasticity": {"cohesion": 0.5}}
    return data | {"time": {"end": 0.02, "step": 0.005}}


def adaptive_plate():
    data = example("adaptive_crack").model_dump(exclude_none=True)
    data["material"]["fracture"]["length"] = 0.08
    return data | {"time": {"end": 0.012, "step": 0.004}}


@pytest.mark.long
@pytest.mark.parametrize("problem", [ductile_plate, small_fault, adaptive_plate])
def test_eight_ranks_give_the_results_of_one(problem):
    """Some of them own no cell of a given boundary."""
    data = problem()
    if problem is ductile_plate:
        data["time"] = {"end": 0.4, "step": 0.2}
    serial = run(data, "one").history
    assert_same_history(run_on(8, data, "eight").history, serial, 1e-3)
    assert serial["surface"][-1] > 1.01 * serial["surface"][0]
