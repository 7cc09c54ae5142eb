"""Small problems, and ways to run them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.config.loader import as_yaml
from dissipfem.runtime.environment import matching_launcher
from tests.reference import CURVES

ROOT = Path(__file__).parents[1]
ENERGIES = ("elastic", "hardening", "surface", "plastic", "viscoelastic", "viscoplastic")
SCHEMES = ("accelerated", "alternate")
both_schemes = pytest.mark.parametrize("scheme", SCHEMES)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def example(name, **overrides):
    """A shipped config. In `overrides`, `__` stands for a dot."""
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return dissipfem.load(ROOT / "configs" / f"{name}.yaml", overrides)


def bar(material, load="t", end=1, step=0.1, cells=4, size=1, kind="displacement", **sections):
    return {
        "mesh": {"interval": {"size": size, "cells": cells}},
        "material": material,
        "boundary_conditions": [
            {"where": "left", "displacement": 0},
            {"where": "right", kind: load},
        ],
        "time": {"end": end, "step": step},
        **sections,
    }


def block(cell, cells=2, size=1):
    dimension = 3 if cell in ("tetrahedron", "hexahedron") else 2
    shape = {
        name: np.broadcast_to(value, dimension).tolist()
        for name, value in {"size": size, "cells": cells}.items()
    }
    return {"box" if dimension == 3 else "rectangle": shape | {"cell": cell}}


def uniaxial(mesh, material, load="t", end=1, step=1, dimension=2, **sections):
    """A block on rollers, whose right side is moved: the stress is uniform."""
    rollers = [
        {"where": side, "displacement": {"normal": 0}, "intact": False}
        for side in ("left", "bottom", "back")[: 3 if "box" in mesh else dimension]
    ]
    pull = {"where": "right", "displacement": {"x": load}, "intact": False}
    return {
        "mesh": mesh,
        "material": material,
        "boundary_conditions": [*rollers, pull],
        "time": {"end": end, "step": step},
        **sections,
    }


def cracking_bar(**sections):
    """Yields, cracks, and backtracks several times, in a fraction of a second."""
    material = {
        "elasticity": {"young": 4},
        "plasticity": {"yield_stress": 0.7, "kinematic_hardening": 0.5},
        "fracture": {"toughness": 1, "epsilon": 0.094},
    }
    return bar(material, "10*t", end=4, step=0.1, cells=200, size=10) | sections


def cracking_plate(**sections):
    """The paper's beam on a coarse mesh, which yields and cracks."""
    data = example("beam_model3").model_dump(exclude_none=True)
    data["mesh"]["rectangle"] |= {"cells": [13, 6], "pattern": "right"}
    return data | {"time": {"end": 1.5, "step": 0.1}} | sections


def as_config(config):
    return dissipfem.Config.model_validate(config) if isinstance(config, dict) else config


def steps(config):
    return dissipfem.Simulation(as_config(config)).steps()


def history(config):
    """The columns of the accepted steps."""
    rows = []
    for step in steps(config):
        rows[step.index :] = [step.history]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def last_step(config):
    *_, step = steps(config)
    return step


def run(config, output="out", **options):
    return dissipfem.run(as_config(config), output, **{"report": False} | options)


def mistakes(config):
    """The message with which a config is refused."""
    with pytest.raises(dissipfem.InputError) as refusal:
        history(dissipfem.load(config) if isinstance(config, str | Path) else config)
    return str(refusal.value)


def save(data, name="case.yaml"):
    Path(name).write_text(as_yaml(data), encoding="utf-8")
    return name


def python(*arguments, ranks=1):
    launcher = [matching_launcher(), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def environment(**variables):
    # Beside other tests, ranks that spin while they wait would starve each other.
    return os.environ | {"MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1"} | variables


def execute(arguments, status=0, variables=None, **options):
    """Run a program, assert its exit status, and return what it printed."""
    done = subprocess.run(
        arguments,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment(**variables or {}),
        timeout=1500,
        **options,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def command(*arguments, ranks=1, **options):
    output = execute(python("-m", "dissipfem", *arguments, ranks=ranks), **options)
    assert "Traceback" not in output, output
    return output


def run_on(ranks, data, output="out"):
    command("run", save(data), "-o", output, "--no-report", ranks=ranks)
    return dissipfem.Result(output)


def run_example(name, ranks=1):
    options = ("-o", "out", "--no-report", "--set", "output.every=0")
    command("run", ROOT / "configs" / f"{name}.yaml", *options, ranks=ranks)
    return dissipfem.Result("out")


def gap_to_reference(name, force):
    """The largest along the curve, over the peak."""
    expected = np.array(CURVES[name].split(), dtype=float)
    return np.abs(force[1:] - expected).max() / expected.max()


def assert_same_history(found, expected, tolerance=1e-4):
    """Energies against the largest total, forces against the largest force."""
    np.testing.assert_array_equal(found["time"], expected["time"])
    np.testing.assert_array_equal(found["step"], np.arange(len(expected["time"])))
    forces = [name for name in expected if name.startswith("force_")]
    for names in ((*ENERGIES, "total", "work"), forces, ["v_min"], ["p_max"]):
        scale = max(np.abs(expected[name]).max() for name in names)
        for name in names:
            np.testing.assert_allclose(
                found[name], expected[name], rtol=0, atol=tolerance * scale, err_msg=name
            )
