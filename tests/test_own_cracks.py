"""Crack models from outside the package, with numbers of their own."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support import ROOT, command, long, save, uniaxial
from tests.test_docs import BLOCK
from tests.test_own_laws import LAWS, run_with_laws


@pytest.fixture(autouse=True)
def power():
    blocks = BLOCK.findall((ROOT / "docs/tutorials/your-own-law.md").read_text(encoding="utf-8"))
    (text,) = (text for _, name, text in blocks if name == "power.py")
    Path("laws.py").write_text(text, encoding="utf-8")


def stretched(**fracture):
    fracture = {"model": "power", "toughness": 8, "length": 15} | fracture
    material = {"elasticity": {"young": 2}, "fracture": fracture}
    return uniaxial({"interval": {"size": 1, "cells": 4}}, material, "0.5*t", 1, 0.25, dimension=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("exponent", "n", "ranks"), [(3, 3, 1), long(None, 2, 1), long("5 - 2.5*t", 2.5, 2)]
)
def test_a_uniform_bar_follows_the_parameter(exponent, n, ranks):
    """Under the uniform strain ε, E ε² v = n (n + 2) (Gc/(8ℓ)) (1 − v)ⁿ⁻¹."""
    data = stretched(**{"exponent": exponent} if exponent else {})
    expected = brentq(lambda v: 0.5 * v - n * (n + 2) / 15 * (1 - v) ** (n - 1), 0, 1)
    found = run_with_laws(data, ranks=ranks).history
    assert found["v_min"][-1] == pytest.approx(expected, rel=1e-5)
    command("resume", "out", *LAWS, "--set", "time.end=1.125")


def test_the_strength_follows_the_parameter_in_each_region():
    """σ² = v³ (1 − v)ⁿ⁻¹ n (n + 2) E Gc/(8ℓ), which peaks at v = 3/(n + 2)."""
    data = stretched(exponent=4)
    data["regions"] = [{"where": {"x": [0, 0.5]}, "material": {"fracture": {"model": "AT1"}}}]
    checked = command("check", save(data), *LAWS)
    for strength in np.sqrt([0.5**6 * 3, 3 / 8]) * (16 / 15) ** 0.5:
        assert f"Strength of a uniform bar: {strength:.4g}." in checked


def test_the_schema_lists_the_parameter_of_an_installed_model():
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text("[dissipfem.laws]\nmine = laws\n")
    command("check", save(stretched(exponent=3)))
    keys = json.loads(command("schema"))["$defs"]["Fracture"]["properties"]
    assert keys["exponent"]["description"] == "With `model: power`. n in w = (1 − v)ⁿ."
    assert "power" in keys["model"]["enum"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fracture", "edit", "message"),
    [
        ({"exponent": 1}, ("", ""), "fracture.exponent: must be greater than or equal to 2"),
        ({"exponent": "3 - 2*x"}, ("", ""), "or equal to 2 (it is 1.25) at (0.875)"),
        ({"exponent": 3, "model": "AT2"}, ("", ""), "exponent: does not apply to model: AT2"),
        ({}, (", default=2", ""), "exponent: is required with model: power"),
        ({}, ("exponent", "split"), "a parameter cannot be called split"),
        ({}, ('"power"', '"at1"'), "another law has the name"),
        ({}, ("8 /", "4 /"), "normalisation is 1, and a crack costs Gc only with 2"),
        ({}, ("(1 - v) **", "v **"), "its wear must fall from 1 to 0"),
        ({}, ("(1 - v) **", "(1 - w) **"), "laws.py:14: NameError"),
    ],
)
def test_a_mistake_is_named(fracture, edit, message):
    Path("laws.py").write_text(Path("laws.py").read_text("utf-8").replace(*edit), "utf-8")
    assert message in command("check", save(stretched(**fracture)), *LAWS, status=2)
