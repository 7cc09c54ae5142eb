"""`solver.petsc`: every sound choice gives the right answer, and no other gives a wrong one."""

import functools

import pytest

import dissipfem
from dissipfem.solvers.linear import options as petsc_options
from tests.support import (
    assert_same_history,
    bar,
    block,
    both_schemes,
    cracking_plate,
    history,
    long,
    mistakes,
    run,
    run_on,
    slow,
    uniaxial,
)

LINEAR = [
    {"ksp_type": "gmres", "pc_type": "gamg"},
    {"ksp_type": "preonly", "pc_type": "gamg"},
    {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 0.5},
    {"pc_type": "ilu"},
    *map(
        slow,
        [
            {"ksp_type": "fgmres", "pc_type": "gamg"},
            {"ksp_type": "bcgs", "pc_type": "ilu"},
            {"ksp_type": "minres", "pc_type": "jacobi"},
            {"ksp_type": "gmres", "pc_type": "jacobi"},
            {"ksp_type": "richardson", "pc_type": "gamg"},
            {"ksp_type": "gmres"},
            {"ksp_type": "cg"},
            {"pc_type": "asm"},
            {"pc_type": "bjacobi"},
            {"pc_type": "icc"},
            {"pc_type": "sor"},
            {"pc_type": "lu"},
            {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
            {"pc_type": "redundant"},
        ],
    ),
]


def plate(scheme, **petsc):
    """Until it has yielded and is damaged, but has no choice of cracks."""
    return cracking_plate(solver={"scheme": scheme, "petsc": petsc}, time={"end": 0.4, "step": 0.2})


@functools.cache
def by_factorisation():
    return history(plate("accelerated"))


def pulled(**solver):
    material = {"elasticity": {"young": 100, "poisson": 0}}
    return uniaxial(block("triangle", [20, 10], [2, 1]), material, "0.01*t", solver=solver)


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize("options", LINEAR, ids=str)
def test_a_sound_linear_solver_gives_the_right_answer(scheme, options):
    found = history(pulled(scheme=scheme, petsc={"u": options}))
    assert found["force_right_x"][-1] == pytest.approx(0.5, rel=1e-4)
    assert_same_history(history(plate(scheme, u=options, v=options)), by_factorisation())


@pytest.mark.parametrize(
    ("subproblem", "options"),
    [
        ("u", {"snes_type": "newtonls", "pc_type": "gamg", "ksp_type": "preonly"}),
        ("v", {"snes_linesearch_type": "bt"}),
        ("v", {"snes_convergence_test": "skip", "snes_max_it": 1}),
        ("p", {"snes_convergence_test": "skip", "snes_max_it": 1}),
        ("p", {"snes_rtol": 0.5}),
    ],
    ids=str,
)
def test_a_snes_that_stops_early_is_repeated(subproblem, options):
    assert_same_history(history(plate("alternate", **{subproblem: options})), by_factorisation())


@pytest.mark.parametrize(
    ("subproblem", "options"),
    [("u", {"ksp_type": "preonly", "pc_type": "none"}), ("p", {"snes_atol": 1e3})],
    ids=str,
)
def test_a_solve_that_stays_inexact_is_no_solution(subproblem, options):
    data = plate("alternate", **{subproblem: options})
    data["solver"]["max_cuts"] = 0
    with pytest.raises(dissipfem.ConvergenceError):
        history(data)


def test_a_tolerance_that_is_not_used_is_named():
    (warning,) = run(plate("alternate", v={"snes_rtol": 0.1})).summary["warnings"]
    assert "solver.petsc.v.snes_rtol has no effect" in warning


SEMISMOOTH = {"snes_type": "vinewtonssls"}


@pytest.mark.parametrize("ranks", [1, slow(2)])
def test_the_semismooth_method_gives_the_same_run(ranks):
    found = run_on(ranks, plate("alternate", v=SEMISMOOTH, p=SEMISMOOTH)).history
    assert_same_history(found, by_factorisation())


@pytest.mark.long
@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("model", ["AT1", "AT2", "cohesive"])
def test_the_semismooth_method_breaks_a_bar_in_any_units(model, unit):
    fracture = {"model": model, "toughness": unit, "length": 0.2}
    fracture |= {"strength": unit} if model == "cohesive" else {}
    data = bar({"elasticity": {"young": 4 * unit}, "fracture": fracture}, "t", 2.4, 0.2, 60, 2)
    weaker = {"elasticity": {"young": 2 * unit}}
    data["regions"] = [{"where": {"x": [0.8, 0.87]}, "material": weaker}]
    solver = {"scheme": "alternate", "backtracking": False}
    found = history(data | {"solver": solver | {"petsc": {"v": SEMISMOOTH}}})
    assert found["v_min"][-1] < 0.2
    assert_same_history(found, history(data | {"solver": solver}))


def test_the_semismooth_method_refuses_a_solver_for_symmetric_matrices():
    assert "needs a symmetric" in mistakes(plate("alternate", v=SEMISMOOTH | {"ksp_type": "cg"}))


def cramped(kind):
    """With less workspace than MUMPS expects to need."""
    return {"pc_type": kind, "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": -90}


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize(("kind", "ranks"), [("lu", 1), long("lu", 2), long("cholesky", 2)])
def test_mumps_gets_the_workspace_that_it_lacks(scheme, kind, ranks):
    data = plate(scheme, u=cramped(kind), v=cramped(kind))
    data["solver"]["max_cuts"] = 0
    result = run_on(ranks, data)
    assert "MUMPS lacked workspace" in (result.folder / "run.log").read_text()
    assert_same_history(result.history, by_factorisation())


def test_the_workspace_of_mumps_does_not_grow_for_ever(monkeypatch):
    monkeypatch.setattr(petsc_options, "LARGEST_MARGIN", -90)
    with pytest.raises(MemoryError, match="MUMPS lacks memory for u"):
        history(plate("accelerated", u=cramped("lu")))
