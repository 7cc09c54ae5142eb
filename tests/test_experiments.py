"""The paper's experiments against an independent solver."""

import numpy as np
import pytest

from tests.reference import ENERGIES_AT, EVENTS
from tests.support import ENERGIES, SCHEMES, example, long, run

QUICK_ALTERNATE = ("bar_perfect_cracks", "bar_model1_cracks", "bar_model3_cracks")
CASES = [
    (name, scheme) if scheme == "accelerated" or name in QUICK_ALTERNATE else long(name, scheme)
    for name in EVENTS
    for scheme in SCHEMES
]


def assert_time(found, expected, step):
    assert found == (expected and pytest.approx(expected, abs=1.001 * step))


@pytest.mark.parametrize(("name", "scheme"), CASES)
def test_experiment_matches_the_independent_solver(name, scheme, verify):
    config = example(name, solver__scheme=scheme, output__every=0)
    result = run(config)
    yields, cracks, peak = EVENTS[name]
    assert_time(result.summary["first_yield_time"], yields, config.time.step)
    assert_time(result.summary["first_crack_time"], cracks, config.time.step)
    verify(f"{name}, {scheme}", peak, abs(result.summary["peak_force"]["value"]), 0.005)
    assert result.history["converged"].all()
    for time, energies in ENERGIES_AT[name].items():
        row = np.abs(result.history["time"] - time).argmin()
        found = [result.history[column][row] for column in ENERGIES]
        assert found == pytest.approx(energies, abs=0.02 * sum(energies))


def test_one_sweep_a_step_gives_the_papers_unconverged_figure():
    result = run(example("bar_perfect_single_sweep", output__every=0))
    assert_time(result.summary["first_yield_time"], 0.55, 0.025)
    assert_time(result.summary["first_crack_time"], 2.975, 0.025)
    assert not result.history["converged"].all()
    assert any("unconverged" in warning for warning in result.summary["warnings"])


@pytest.mark.slow
def test_plasticine_does_not_depend_on_the_mesh():
    summary = run(example("plasticine_unstructured", output__every=0)).summary
    assert_time(summary["first_crack_time"], EVENTS["plasticine"][1], 0.05)
    assert summary["energies"]["surface"] == pytest.approx(0.984, rel=0.02)
