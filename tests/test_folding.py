"""The example `folding`, against the growth rate of a thick plate."""

import numpy as np
import pytest

from tests.support import example, history, run_example, slow

SHORTENING = 0.35


def growth_rate(ratio, wavelength):
    """Of ln(amplitude) over the logarithmic shortening, for Newtonian fluids (Fletcher, 1974)."""
    r, k = 1 / ratio, 2 * np.pi / wavelength
    return 1 + 2 * (1 - r) / (((1 + r**2) * np.sinh(k) + 2 * r * np.cosh(k)) / k - (1 - r**2))


def growth(found, amplitude, length, first, last):
    """The same between two steps."""
    heights = amplitude + (found["displacement_crest_y"] - found["displacement_trough_y"]) / 2
    lengths = length + found["displacement_right_x"]
    return np.log(heights[last] / heights[first]) / np.log(lengths[first] / lengths[last])


@pytest.mark.parametrize(("ratio", "wavelength"), [slow(50, 14), slow(50, 6), slow(10, 8)])
def test_a_low_fold_grows_as_a_thick_plate_does(ratio, wavelength, verify):
    """Half a wave, in a deep matrix, with too little elasticity and shortening to tell."""
    amplitude, half = 0.01, wavelength / 2
    shape = {"wavelength": wavelength, "waves": 0.5, "amplitude": amplitude, "depth": wavelength}
    config = example(
        "folding",
        mesh__parameters=shape | {"along": 32, "across": 10},
        material__elasticity__young=5e7,
        regions__0__material__creep__viscosity=3 * ratio,
        boundary_conditions__2__displacement__x=f"-{SHORTENING * half}*t",
        probes__0__point=[0, 0.5 + amplitude],
        probes__1__point=[half, 0.5 - amplitude],
        time={"end": 1.2e-3, "step": 3e-4},
    )
    found = growth(history(config), amplitude, half, 2, 4)
    verify(f"Fold {ratio}, {wavelength}", growth_rate(ratio, wavelength), found, 0.01)


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_the_layer_folds(ranks):
    result = run_example("folding", ranks)
    found = result.history
    assert not result.summary["warnings"]
    assert found["displacement_right_x"][-1] == pytest.approx(-SHORTENING * 28)
    assert found["displacement_crest_y"][-1] - found["displacement_trough_y"][-1] > 2
    assert 0.2 < result.summary["peak_force"]["time"] < 0.6
    # Backward Euler's factor on the amplitude, in the fourth step, when the elastic start is over.
    strain = np.log((1 - SHORTENING * 0.075) / (1 - SHORTENING * 0.1))
    implicit = -np.log(1 - growth_rate(50, 14) * strain) / strain
    assert growth(found, 0.02, 28, 3, 4) == pytest.approx(implicit, rel=0.05)
