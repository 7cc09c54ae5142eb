"""Von Mises plasticity, against limit loads and closed-form loops."""

import numpy as np
import pytest

import dissipfem
from tests.support import bar, block, both_schemes, example, history, long, run, slow, uniaxial

CYCLE = {"table": [[0, 0], [1, 0.02], [3, -0.02], [5, 0.02]]}
LIMIT_PRESSURE = 2 / np.sqrt(3) * 250 * np.log(1.3)


def uniaxial_loop(strains, young, threshold, kinematic, isotropic):
    """The stress and p̄ of the textbook return mapping, which is exact for linear hardening."""
    plastic = accumulated = 0.0
    rows = []
    for strain in strains:
        relative = young * (strain - plastic) - kinematic * plastic
        excess = max(abs(relative) - threshold - isotropic * accumulated, 0)
        accumulated += excess / (young + kinematic + isotropic)
        plastic += np.sign(relative) * excess / (young + kinematic + isotropic)
        rows.append((young * (strain - plastic), accumulated))
    return np.transpose(rows)


@pytest.mark.slow
@pytest.mark.parametrize(("kinematic", "isotropic"), [(0, 0), (20, 0), (0, 15), (20, 15)])
@pytest.mark.parametrize(
    ("cell", "scheme"),
    [
        ("hexahedron", "accelerated"),
        ("triangle", "accelerated"),
        ("interval", "accelerated"),
        long("hexahedron", "alternate"),
        long("triangle", "alternate"),
        long("tetrahedron", "accelerated"),
        long("quadrilateral", "accelerated"),
    ],
)
def test_uniaxial_cycles(cell, scheme, kinematic, isotropic, verify):
    plasticity = {"criterion": "von_mises", "yield_stress": 1}
    plasticity |= {"kinematic_hardening": kinematic, "isotropic_hardening": isotropic}
    material = {"elasticity": {"young": 200, "poisson": 0.3}, "plasticity": plasticity}
    common = {"end": 5, "step": 0.2, "solver": {"scheme": scheme, "tolerance": 1e-9}}
    if cell == "interval":
        data = bar(material, CYCLE, cells=1, **common)
    else:
        data = uniaxial(block(cell, 1), material, CYCLE, **common)
        data |= {"plane": "stress"} if "rectangle" in data["mesh"] else {}
    result = run(data)
    found = result.history
    stress, accumulated = uniaxial_loop(
        found["displacement_right_x"], 200, 1, 1.5 * kinematic, isotropic
    )
    np.testing.assert_allclose(found["force_right_x"], stress, atol=1e-6)
    np.testing.assert_allclose(found["plastic"], accumulated, atol=1e-7)
    assert result.fields()["accumulated_plastic_strain"].mean() == pytest.approx(accumulated[-1])
    case = f"Cycle, {cell}, k = {kinematic}, H = {isotropic}, {scheme}"
    verify(case, stress[-1], found["force_right_x"][-1], 1e-6)


@pytest.mark.slow
def test_thick_cylinder_is_elastic_as_lame_says_and_then_collapses(verify):
    with pytest.raises(dissipfem.ConvergenceError, match="beyond the limit load"):
        run(example("thick_cylinder", time__end=80))
    result = dissipfem.Result("out")
    grid, pressure = result.fields(1), result.field_times[1]
    radius = np.linalg.norm(grid.points, axis=1)
    lame = 1.3 * pressure / (70000 * (1.3**2 - 1)) * (0.4 * radius + 1.3**2 / radius)
    computed = np.linalg.norm(grid["displacement"], axis=1)
    np.testing.assert_allclose(computed, lame, rtol=1e-4)
    verify("Thick cylinder, elastic, u at the bore", lame.max(), computed.max(), 1e-4)
    verify("Thick cylinder, limit pressure", LIMIT_PRESSURE, result.history["time"][-1], 0.01)


def punch_pressure(cell, degree, cells):
    """Half of a smooth punch, of half-width 1, on a block that holds Prandtl's mechanism."""
    data = {
        "mesh": block(cell, [2 * cells, cells], [4, 2]),
        "degree": degree,
        "material": {
            "elasticity": {"young": 1000, "poisson": 0.3},
            "plasticity": {"criterion": "von_mises", "yield_stress": 1},
        },
        "boundary_conditions": [
            {"where": "left", "displacement": {"x": 0}},
            {"where": ["bottom", "right"], "displacement": [0, 0]},
            {"name": "punch", "where": {"y": 2, "x": [0, 1]}, "displacement": {"y": "-t"}},
        ],
        "time": {"end": 0.06, "step": 0.005},
    }
    forces = -history(data)["force_punch_y"]
    assert forces[-1] == pytest.approx(forces[-2], rel=2e-3), "the limit is not reached"
    return forces[-1]


@pytest.mark.parametrize(
    ("cell", "degree", "cells"), [("quadrilateral", 1, 32), slow("triangle", 2, 16)]
)
def test_flat_punch_nears_prandtls_load(cell, degree, cells, verify):
    prandtl = (2 + np.pi) / np.sqrt(3)
    coarse, fine = (punch_pressure(cell, degree, each) for each in (cells // 2, cells))
    verify(f"Flat punch, {cell}, {2 * cells} × {cells}", prandtl, fine, 0.05)
    assert abs(fine - prandtl) < 0.7 * abs(coarse - prandtl)


@both_schemes
def test_plane_strain_has_an_out_of_plane_plastic_strain(scheme):
    material = {
        "elasticity": {"young": 200, "poisson": 0.3},
        "plasticity": {"criterion": "von_mises", "yield_stress": 1},
    }
    data = uniaxial(block("quadrilateral", 1), material, "0.2*t", step=0.02)
    grid = run(data | {"solver": {"scheme": scheme}}).fields()
    limit = 2 / np.sqrt(3)
    np.testing.assert_allclose(grid["stress"][0, ::4], [limit, 0, limit / 2], atol=1e-4)
    # The total strain along z is zero, so p cancels the elastic strain there.
    assert grid["plastic_strain"][0, 8] == pytest.approx(-(0.5 - 0.3) * limit / 200, rel=1e-3)
    assert grid["plastic_strain"][0, ::4].sum() == pytest.approx(0, abs=1e-12)


def test_cells_that_lock_are_warned_of(caplog):
    material = {
        "elasticity": {"young": 200, "poisson": 0.3},
        "plasticity": {"criterion": "von_mises", "yield_stress": 1},
    }
    for cell, locks in (("quadrilateral", False), ("triangle", True)):
        dissipfem.Simulation(dissipfem.Config.model_validate(uniaxial(block(cell), material)))
        assert ("lock" in caplog.text) == locks
