"""Multigrid with old coarse levels, against factorisations."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dissipfem.mesh.domain import Domain
from dissipfem.solvers.linear import defaults
from dissipfem.solvers.linear.matrices import Matrix
from dissipfem.solvers.linear.options import Options
from tests.support import assert_same_history, block, history, run, run_on

ELASTIC = {"elasticity": {"young": 100, "poisson": 0.3}}
METAL = ELASTIC | {"plasticity": {"yield_stress": 1, "criterion": "von_mises"}}
CLAMPED = {"where": "bottom", "displacement": [0, 0, 0]}


def pulled(material, top=(0, "t", 0), cells=6, end=0.04, **sections):
    return {
        "mesh": block("tetrahedron", cells),
        "material": material,
        "boundary_conditions": [CLAMPED, {"where": "top", "displacement": list(top)}],
        "time": {"end": end, "step": end / 4},
        **sections,
    }


def cracked(cells):
    material = ELASTIC | {"fracture": {"toughness": 0.02, "length": 0.3}}
    cracks = [{"from": [0, 0.5], "to": [0.4, 0.5]}]
    return pulled(material, cells=cells, cracks=cracks, solver={"backtracking": False})


ROCK = {"criterion": "mohr_coulomb", "cohesion": 0.5, "friction_angle": 30, "dilation_angle": 20}
CASES = {
    "a crack that runs": cracked(6),
    "flow and unloading": pulled(METAL, (0, {"table": [[0, 0], [0.02, 0.05], [0.04, 0]]}, 0)),
    "friction": pulled(ELASTIC | {"plasticity": ROCK}, (0, "-t", 0)),
    "contact at large strain": pulled(ELASTIC, strain="large", end=0.1)
    | {
        "boundary_conditions": [CLAMPED],
        "rigid_bodies": [
            {"sphere": {"centre": [0.5, 2, 0.5], "radius": 1}, "displacement": [0, "-t", 0]}
        ],
    },
}


def test_coarse_levels_are_kept_until_they_slow_the_solves(monkeypatch):
    monkeypatch.setitem(defaults.DIRECT_UNKNOWNS, 3, 0)
    domain = Domain(mesh.create_unit_cube(MPI.COMM_SELF, 8, 8, 8))
    space = fem.functionspace(domain.mesh, ("Lagrange", 1, (3,)))
    u, w, share = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Constant(domain.mesh, 1.0)
    stiffness = ufl.conditional(ufl.SpatialCoordinate(domain.mesh)[0] < 0.5, 1, share)
    density = stiffness * (ufl.inner(ufl.grad(u), ufl.grad(w)) + ufl.inner(u, w))
    matrix = Matrix(density * ufl.dx, domain)
    solver = defaults.linear_solver(matrix, domain, Options("u", {}))
    load = np.random.default_rng(0).normal(size=matrix.petsc.getSize()[0])

    def coarsest_after(value):
        share.value = value
        matrix.assemble()
        exact = spsolve(sparse.csr_array(matrix.petsc.getValuesCSR()[::-1]), load)
        np.testing.assert_allclose(solver.solve(load, 1e-10), exact, atol=1e-7 * abs(exact).max())
        return solver.ksp.getPC().getMGCoarseSolve().getOperators()[1].norm()

    first = coarsest_after(1)
    assert coarsest_after(1.1) == first
    assert (stiffened := coarsest_after(3)) > first
    assert [coarsest_after(1e-4) for _ in range(10)][-1] < stiffened / 2


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_it_gives_the_history_of_a_factorisation(monkeypatch, case):
    expected = history(CASES[case])
    monkeypatch.setitem(defaults.DIRECT_UNKNOWNS, 3, 0)
    assert_same_history(history(CASES[case]), expected)


@pytest.mark.long
def test_it_does_so_on_two_ranks():
    data = cracked(17)
    found = run_on(2, data)
    assert found.summary["counts"]["linear_iterations"] > found.summary["counts"]["linear_solves"]
    data["solver"]["petsc"] = {"u": {"pc_type": "cholesky"}}
    assert_same_history(found.history, run(data, "factorised").history)
