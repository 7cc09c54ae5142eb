"""The return at random states: against the conditions that define it, and against differences."""

import itertools

from mpi4py import MPI

import numpy as np
import pytest
from scipy.optimize import nnls

from dissipfem.discretisation.compiler import LinearForm, PointValues
from dissipfem.model.model import Model
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.local.response import response_of
from tests.support import as_config, block, history, long, slow, uniaxial
from tests.test_faults import FAULT, sheared_layer, sine
from tests.test_rock import CONE, COULOMB, GRANITE, rock, strength

CUT = {"dilation_angle": 15, "tensile_strength": 3}
CREEP = {"creep": {"prefactor": 1e-9, "exponent": 3}}
CRACK = {"fracture": {"model": "cohesive", "strength": 2, "toughness": 0.05, "length": 1}}


def strained(cell, material, degree=1):
    data = uniaxial(block(cell, 4 if "hedron" in cell else 10), material, degree=degree)
    model, random = Model(as_config(data), MPI.COMM_SELF), np.random.default_rng(1)
    response, start = response_of(model, Stopwatch()), model.at_rest()
    start = start.changed(phase_field=random.uniform(0.5, 1, len(start.phase_field)))
    model.begin_step(start, model.loads, 1.0)
    displacement = 1e-3 * random.normal(size=len(start.displacement))
    model.move(displacement)
    response.flow.solve()
    return model, response, displacement


def at_points(model, expression):
    return PointValues(expression, model.spaces.points, model.domain)()


@pytest.mark.parametrize(
    ("cell", "law", "others"),
    [
        ("quadrilateral", COULOMB | CUT, {}),
        ("quadrilateral", GRANITE | CUT, {}),
        long("hexahedron", COULOMB | CUT, {}),
        long("hexahedron", GRANITE | CUT, {}),
        long("quadrilateral", COULOMB | CUT, CREEP),
        long("quadrilateral", COULOMB | CUT, CRACK),
    ],
)
def test_the_flow_is_a_sum_of_those_of_the_planes_that_the_stress_lies_on(cell, law, others):
    model, *_ = strained(cell, rock(law, **others))
    energy, criterion = model.energy, model.energy.plasticity.criterion
    stresses, axes = np.linalg.eigh(at_points(model, energy.stress(energy.arguments)))
    state = model.current_state(model.start.force)
    flows = criterion.basis.rows(state["plastic_strain"]).reshape(-1, 3, 3)
    flows = axes.mT @ (flows + criterion.swelling(state)[:, None, None] * np.eye(3) / 3) @ axes
    counts, unit = set(), np.eye(3)
    for stress, flow in zip(stresses, flows, strict=True):
        planes = {(i,): (3 - stress[i], unit[i]) for i in range(3)}
        for i, j in itertools.permutations(range(3), 2):
            direction = (1 + sine(15)) * unit[i] - (1 - sine(15)) * unit[j]
            planes[i, j] = strength(law, -stress[i]) + stress[j], direction
        assert min(room for room, _ in planes.values()) > -1e-6
        active = [direction for room, direction in planes.values() if room < 1e-6]
        principal = np.linalg.eigvalsh(flow)
        assert nnls(np.transpose([*active, 0 * stress]), principal)[1] < 1e-11
        np.testing.assert_allclose(flow * stress, stress[:, None] * flow, atol=1e-9)
        counts.add(len(active))
    assert {0, 1, 2} <= counts


@pytest.mark.parametrize(
    ("cell", "degree", "law", "others"),
    [
        ("quadrilateral", 1, COULOMB | CUT, {}),
        ("quadrilateral", 1, GRANITE | CUT, {}),
        slow("quadrilateral", 1, CONE | CUT | {"isotropic_hardening": 3000}, {}),
        slow("quadrilateral", 2, COULOMB | CUT, {}),
        slow("hexahedron", 1, GRANITE | CUT, {}),
        slow("quadrilateral", 1, COULOMB | CUT, CREEP),
        slow("quadrilateral", 1, COULOMB | CUT, CRACK),
    ],
)
def test_the_tangent_is_the_slope_of_the_force(cell, degree, law, others):
    model, response, here = strained(cell, rock(law, **others), degree)
    response.softening.value = 1
    response.tangent.assemble()
    direction = np.random.default_rng(2).normal(size=len(here))
    force, forces = LinearForm(response.force, model.domain), []
    for sign in (1, -1):
        model.move(here + sign * 1e-10 * direction)
        response.flow.solve()
        forces.append(force())
    expected = (forces[0] - forces[1]) / 2e-10
    gap = response.tangent @ direction - expected
    assert np.linalg.norm(gap) < 1e-4 * np.linalg.norm(expected)


@pytest.mark.slow
@pytest.mark.parametrize("dilation", [0, 15, 35])
def test_a_narrow_fault_has_the_friction_that_check_gives(dilation):
    """The layer may thicken, under a normal stress of 2."""
    law = COULOMB | {"cohesion": 1, "dilation_angle": dilation}
    data = sheared_layer(rock(law, fracture=FAULT | {"toughness": 1e-4}), 2)
    data["mesh"], data["regions"] = block("quadrilateral", 1, [1e5, 1]), []
    data["boundary_conditions"] = [
        {"where": "bottom", "displacement": [0, 0], "intact": False},
        {"where": "top", "displacement": {"x": "t"}, "intact": False},
        {"name": "weight", "where": "top", "pressure": 2},
    ]
    cosine = (1 - sine(dilation) ** 2) ** 0.5
    expected = 2 * sine(35) * cosine / (1 - sine(35) * sine(dilation))
    assert history(data)["force_top_x"][-1] / 1e5 == pytest.approx(expected, rel=1e-3)
