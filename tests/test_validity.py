"""Warnings that a run has left small strains, or has not done what its material is for."""

import pytest

import dissipfem
from tests.support import bar, block, command, run, run_on, uniaxial

STEEL = {"elasticity": {"young": 2e5, "poisson": 0.3}, "plasticity": {"yield_stress": 250}}
MISES = {"criterion": "von_mises", "yield_stress": 1.7}


def said(data):
    return " ".join(run(data, overwrite=True).summary["warnings"])


@pytest.mark.parametrize(("strain", "is_large"), [(0.08, False), (0.15, True), (-0.15, True)])
def test_a_metal_bar_at_a_large_strain(strain, is_large):
    material = STEEL | {"plasticity": {"yield_stress": "250 + 1000*p"}}
    assert ("small strains" in said(bar(material, f"{strain}*t"))) == is_large


def test_a_polymer_is_not_taken_for_scaled_units():
    flow = {"yield_stress": 60, "isotropic_hardening": 100}
    assert "small strains" in said(
        bar({"elasticity": {"young": 2000}, "plasticity": flow}, "0.3*t")
    )


def test_a_stiff_block_that_is_tilted_has_no_relief():
    data = loaded_layer(5e10, mesh=block("quadrilateral", 4), initial_stress=None)
    assert not said(
        data | {"boundary_conditions": [{"where": "bottom", "displacement": [0, "0.01*t*x"]}]}
    )


def punched(travel):
    return {
        "mesh": block("quadrilateral", 10),
        "material": {
            "elasticity": {"young": 100, "poisson": 0.25},
            "plasticity": MISES | {"residual_yield_stress": 0.2},
            "fracture": {"toughness": 0.02, "length": 0.2, "weakens": "strength"},
        },
        "boundary_conditions": [
            {"where": "top", "displacement": [0, 0], "intact": False},
            {"where": "left", "displacement": {"x": 0}, "intact": False},
            {"where": {"y": 0, "x": [0.1, 0.3]}, "displacement": {"y": "t"}, "intact": False},
        ],
        "time": {"end": travel, "step": 0.01},
    }


def test_a_punch_that_is_pushed_through_the_cells_of_a_fault():
    assert "inside out" in said(punched(0.3))
    assert "inside out" not in said(punched(0.04))


@pytest.mark.slow
def test_inverted_cells_on_two_ranks():
    assert "inside out" in " ".join(run_on(2, punched(0.3)).summary["warnings"])


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
def test_sound_cells_that_are_squeezed_through_themselves(cell):
    elastic = {"elasticity": {"young": 1, "poisson": 0}}
    assert "inside out" in said(uniaxial(block(cell), elastic, "-1.1*t"))
    assert "inside out" not in said(uniaxial(block(cell), elastic, "-0.9*t"))


def loaded_layer(young, **sections):
    return {
        "mesh": block("quadrilateral", [8, 4], [4e5, 1e5]),
        "material": {"density": 3300, "elasticity": {"young": young, "poisson": 0.25}},
        "gravity": [0, -10],
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), "-33000*(1e5 - y)"),
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0]},
            {"name": "walls", "where": ["left", "right"], "displacement": {"x": 0}},
            {"where": "top", "pressure": "3e7*t*cos(pi*x/4e5)"},
        ],
        "time": {"end": 1, "step": 1},
        **sections,
    }


def test_relief_is_heavy_on_a_soft_layer_only():
    """Its weight over the load is about ρgH/E."""
    assert "relief" in said(loaded_layer(2e9))
    assert not said(loaded_layer(1e11))


def test_a_body_that_sinks_as_a_whole_has_no_relief():
    data = loaded_layer(2e9)
    data["boundary_conditions"][0]["displacement"] = [0, "-1e4*t"]
    data["boundary_conditions"].pop()
    assert not said(data)


def test_a_metal_that_flows_and_never_cracks():
    crack = {"toughness": 100, "length": 0.6, "model": "AT1"}
    data = bar(STEEL | {"fracture": crack}, "0.05*t")
    assert "never cracked" in said(data)
    assert "degraded: true" in said(data)
    assert not said(data | {"time": {"end": 0.01, "step": 0.01}})


def test_a_fault_that_weakens_everywhere_has_not_localised():
    data = uniaxial(block("quadrilateral", 4), punched(1)["material"], "t", 0.2, 0.01)
    data["material"]["fracture"]["length"] = 1
    assert "no fault has localised" in said(data)
    assert "localised" not in said(punched(0.1))


def test_a_resume_takes_back_what_was_said_of_the_end():
    material = {
        "elasticity": {"young": 1000},
        "plasticity": {"yield_stress": 1, "isotropic_hardening": 300},
        "fracture": {"toughness": 0.002, "length": 0.05, "model": "AT1"},
    }
    data = bar(material, "t", 0.004, 0.0005, cells=50, solver={"backtracking": False})
    assert "never cracked" in said(data)
    command("resume", "out", "--set", "time.end=0.04", "--no-report")
    summary = dissipfem.Result("out").summary
    assert summary["first_crack_time"]
    assert not any("never cracked" in each for each in summary["warnings"])


@pytest.mark.parametrize(("step", "is_off"), [(1, True), (0.02, False)])
def test_a_large_defect_is_said(step, is_off):
    """In one step from rest, the trapezoid rule finds half of the plastic work."""
    assert ("balance is off by -4" in said(bar(STEEL, "0.05*t", step=step))) == is_off
