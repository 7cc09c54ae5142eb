"""The search for earlier steps that a crack beats."""

import numpy as np
import pytest

from tests.support import assert_same_history, both_schemes, cracking_bar, history, long, run

AT1 = {"toughness": 1, "length": 0.3, "model": "AT1"}
MATERIALS = {
    "viscous": {
        "viscoelasticity": {"viscosity": 1e-4},
        "plasticity": {"yield_stress": 0.7, "kinematic_hardening": 1, "viscosity": 0.05},
    },
    "isotropic": {"plasticity": {"yield_stress": 0.6, "isotropic_hardening": 1.5}},
    "degraded": {
        "plasticity": {"yield_stress": 0.6, "isotropic_hardening": 0.5, "degraded": True},
        "fracture": AT1,
    },
}


def every_step(model, records, tolerance):
    scales = records.column("load_factor")[1:-1] / (records[-1].load_factor or 1)
    return 1 + np.arange(len(scales)), scales


@pytest.mark.slow
@pytest.mark.parametrize("name", ["degraded", long("viscous"), long("isotropic")])
def test_lower_bounds_clear_no_step_that_is_beaten(name, monkeypatch):
    data = cracking_bar()
    data["material"] |= MATERIALS[name]
    bounded = run(data, "bounded")
    monkeypatch.setattr("dissipfem.evolution.backtracking.suspects", every_step)
    exhaustive = run(data, "exhaustive")
    assert bounded.summary["backtracks"] == exhaustive.summary["backtracks"] != []
    assert_same_history(bounded.history, exhaustive.history)
    reads = [each.summary["counts"]["backtracking_reads"] for each in (bounded, exhaustive)]
    assert reads[0] < reads[1]


@both_schemes
def test_a_long_bar_cracks_when_its_energy_reaches_the_toughness(scheme):
    material = {"elasticity": {"young": 4}, "fracture": AT1}
    time = {"end": 0.7, "step": 0.01}
    found = history(cracking_bar(material=material, time=time, solver={"scheme": scheme}))
    # ½ E t² L = Gc (1 + 3h/(8ℓ))
    griffith = np.sqrt(2 * (1 + 3 * 0.05 / (8 * 0.3)) / (4 * 10))
    assert found["time"][found["v_min"] < 0.1][0] == pytest.approx(griffith, abs=0.0101)
