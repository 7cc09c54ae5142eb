"""What `check` and `law` say at large strain, and of ductile cracks."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support import ROOT, bar, block, command, history, save, uniaxial

ELASTIC = {"young": 1000, "poisson": 0.3}
PLASTIC = {"criterion": "von_mises", "yield_stress": 10, "isotropic_hardening": 20}


def checked(material, **sections):
    return command("check", save(bar({"elasticity": ELASTIC} | material, **sections)))


def test_the_papers_models_have_small_strains():
    config = ROOT / "configs/bar_model2_yields.yaml"
    small, large = (command("check", config, "--set", f"strain={s}") for s in ("small", "large"))
    assert "This is the paper's Model 2." in small
    assert "snaps back" in small
    assert "the law of the paper's Model 2, but" in large
    assert "Kirchhoff" in large
    assert "snaps back" not in large


def test_a_stiff_brittle_bar_snaps_back_at_either_strain():
    crack = {"model": "AT1", "toughness": 1, "strength": 10}
    assert "snaps back" in checked({"fracture": crack}, strain="large")


@pytest.mark.slow
def test_hardening_reaches_the_strength_at_large_strain():
    material = {"plasticity": PLASTIC, "fracture": {"model": "AT1", "toughness": 1, "strength": 40}}
    assert "cannot crack" in checked(material)
    assert "cannot crack" not in checked(material, strain="large")
    material["plasticity"] = PLASTIC | {"isotropic_hardening": 0}
    assert "cannot crack" in checked(material, strain="large")


def test_the_failure_strain_is_given_in_three_states():
    crack = {"toughness": 10, "length": 0.5, "failure_strain": "2 - triaxiality + 0.1*lode"}
    said = checked({"plasticity": PLASTIC, "fracture": crack})
    assert "is 2 in shear, 1.77 in tension, 1.42 in plane-strain tension" in said
    assert "ψc = 3Gc/(16ℓ) = 3.75" in said
    assert not re.search("Warning|Strength|snap", said)


@pytest.mark.long
@pytest.mark.parametrize("strain", ["small", "large"])
@pytest.mark.parametrize(("toughness", "is_early"), [(10, False), (0.5, True)])
def test_a_bar_starts_to_crack_where_check_says(strain, toughness, is_early):
    crack = {"toughness": toughness, "length": 0.5, "failure_strain": 0.2}
    config = bar({"elasticity": ELASTIC, "plasticity": PLASTIC, "fracture": crack}, cells=1)
    config |= {"strain": strain, "time": {"end": 0.24, "step": 0.002}}
    for condition in config["boundary_conditions"]:
        condition["intact"] = False
    said, found = command("check", save(config)), history(config)
    start = float(re.search(r"starts to crack at a plastic strain of ([\d.]+)", said)[1])
    step = np.argmax(found["v_min"] < 1 - 1e-6)
    before, after = found["p_max"][step - 1 : step + 1] / 1.5**0.5
    assert before - 5e-4 < start < after + 5e-4
    assert ("long before its failure strain" in said) == is_early


@pytest.mark.long
@pytest.mark.parametrize("fracture", [None, {"toughness": 50, "length": 1, "failure_strain": 2}])
def test_law_gives_engineering_values_at_large_strain(fracture):
    material = {"elasticity": ELASTIC, "plasticity": PLASTIC, "fracture": fracture}
    config = save(uniaxial(block("quadrilateral"), material, strain="large"))
    said = command("law", config, "--strain", 0.3)
    kirchhoff = brentq(lambda stress: 10 + 20 * (np.log(1.3) - stress / 1000) - stress, 0, 50)
    assert "engineering" in said
    assert "Warning" not in said
    found = float(re.search(r"Tension: stress ([\d.]+)", said)[1])
    assert found == pytest.approx(kirchhoff / 1.3, rel=1e-5)
    assert "between -1 and 1" in command("law", config, "--strain", 1, status=2)
