"""Our own loops over cells and points, against DOLFINx's and NumPy's."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix

from dissipfem.discretisation import kernel, native
from dissipfem.discretisation.compiler import Integral, LinearForm, PointValues
from dissipfem.discretisation.spaces import Rule
from dissipfem.mesh import domain as domains
from dissipfem.model import derivatives
from dissipfem.model.model import Model
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.phase_field_matrix import PhaseFieldMatrix
from dissipfem.solvers.linear import matrices
from dissipfem.solvers.local.closed_return import ClosedReturn
from tests.support import as_config, assert_same_history, block, history, long, slow, uniaxial

MATERIAL = {
    "elasticity": {"young": 100, "poisson": 0.3},
    "plasticity": {"yield_stress": 1, "criterion": "frobenius", "kinematic_hardening": 20},
    "fracture": {"toughness": 0.05, "length": 0.3},
}
FRICTION = {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 30}


@pytest.fixture(autouse=True)
def with_several_batches(monkeypatch):
    monkeypatch.setattr(domains, "CELLS_AT_ONCE", 17)


@pytest.fixture
def programs(monkeypatch):
    """The names of the C files that are run."""
    names, function_of = set(), native.function_of

    def noted(*parts):
        names.add(parts[-1].name)
        return function_of(*parts)

    monkeypatch.setattr(native, "function_of", noted)
    return names


def random_model(cell):
    model = Model(as_config(uniaxial(block(cell, 3), MATERIAL)), MPI.COMM_SELF)
    generator, energy = np.random.default_rng(0), model.energy
    for function, size in ((energy.displacement, 0.006), (energy.phase_field, 1)):
        function.x.array[:] = size * generator.random(len(function.x.array))
    return model


def assert_same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13 * np.abs(expected).max())


def by_dolfinx(form):
    matrix = assemble_matrix(fem.form(form))
    matrix.assemble()
    return matrix[:, :]


@pytest.mark.parametrize("is_fused", [False, True])
def test_forms_and_expressions_are_those_of_dolfinx(is_fused, programs, monkeypatch):
    monkeypatch.setattr(kernel, "FUSED_CELLS", 0 if is_fused else np.inf)
    model = random_model("triangle")
    domain, u, v = model.domain, model.energy.displacement, model.energy.phase_field
    factor = fem.Constant(domain.mesh, 1.0)
    energy = factor * v * ufl.inner(ufl.grad(u), ufl.grad(u)) * model.spaces.rule.dx
    force, stress = ufl.derivative(energy, u), factor * v * ufl.grad(u)
    ours = (
        Integral(energy, domain),
        LinearForm(force, domain),
        PointValues(stress, model.spaces.points, domain),
    )
    factor.value = 3
    assert programs == {"fused_loop.c" if is_fused else "cell_loop.c"}
    assert_same(ours[0](), fem.assemble_scalar(fem.form(energy)))
    assert_same(ours[1](), fem.assemble_vector(fem.form(force)).array)
    cells = np.arange(domain.cell_count, dtype=np.int32)[::-2].copy()
    expected = fem.Expression(stress, model.spaces.points).eval(domain.mesh, cells)
    assert_same(ours[2](cells).ravel(), expected.ravel())


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_each_cell_of_a_fused_loop_gets_exactly_its_own_values(cell, programs, monkeypatch):
    model = random_model(cell)
    v, half = model.energy.phase_field, fem.Constant(model.domain.mesh, 0.5)
    root = ufl.sqrt(v - half)  # Not a number at about half of the points.
    conditions = [
        *(each(v, half) for each in (ufl.lt, ufl.le, ufl.gt, ufl.ge, ufl.eq, ufl.ne)),
        *(each(ufl.gt(v, 0.3), ufl.lt(half, 1)) for each in (ufl.And, ufl.Or)),
        ufl.Not(ufl.gt(root, 0.3)),
    ]
    entries = [
        *(ufl.conditional(each, v.dx(0), 2) for each in conditions),
        *(
            each(*pair)
            for each in (ufl.max_value, ufl.min_value)
            for pair in ((root, v), (v, root))
        ),
        *(abs(v - half), v**half, half**v, ufl.exp(v), ufl.atan2(v, half), ufl.sign(v - half), 3),
    ]
    found = []
    for cells in (np.inf, 0):
        monkeypatch.setattr(kernel, "FUSED_CELLS", cells)
        found.append(PointValues(ufl.as_vector(entries), model.spaces.points, model.domain)())
    assert "fused_loop.c" in programs
    np.testing.assert_array_equal(*found)


def test_values_at_points_are_read_directly_and_are_those_of_dolfinx(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    model = random_model("quadrilateral")
    spaces, domain = model.spaces, model.domain
    first, second = spaces.point_function(), spaces.point_function(3)
    for function in (first, second):
        function.x.array[:] = np.sin(np.arange(len(function.x.array)))
    density = first * second[2] + second[1] * model.energy.phase_field
    expected = fem.Expression(density, spaces.points).eval(domain.mesh, np.arange(9, dtype="i"))
    assert_same(PointValues(density, spaces.points, domain)(), expected.ravel())
    form = density * spaces.rule.dx
    assert_same(Integral(form, domain)(), fem.assemble_scalar(fem.form(form)))
    sources = [each.read_text() for each in tmp_path.glob("dissipfem/**/libffcx*.c")]
    assert sum("iq * 3 + 2" in each.replace("(iq)", "iq") for each in sources) == 2


@pytest.mark.parametrize("listed", [0, np.inf], ids=["large", "listed"])
@pytest.mark.parametrize("cell", ["triangle", slow("hexahedron")])
def test_matrices_of_any_shape_are_those_of_dolfinx(cell, listed, monkeypatch):
    monkeypatch.setattr(matrices, "LISTED_ENTRIES", listed)
    model = random_model(cell)
    u, v = model.energy.displacement, model.energy.phase_field
    trial, test = ufl.TrialFunction(u.function_space), ufl.TestFunction(u.function_space)
    scalar = ufl.TestFunction(v.function_space)
    for density in (v * ufl.div(trial) * test[0], v * ufl.div(trial) * scalar):
        matrix = matrices.Matrix(form := density * ufl.dx, model.domain, is_symmetric=False)
        matrix.assemble()
        matrix.assemble()
        assert_same(matrix.petsc[:, :], by_dolfinx(form))


@pytest.mark.parametrize(("cell", "degree"), [("quadrilateral", 2), slow("hexahedron", 1)])
def test_the_factored_matrix_of_a_large_cell_is_that_of_dolfinx(
    cell, degree, monkeypatch, tmp_path
):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    model = Model(as_config(uniaxial(block(cell), MATERIAL, degree=degree)), MPI.COMM_SELF)
    space, x = model.spaces.displacement_space, ufl.SpatialCoordinate(model.domain.mesh)
    trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
    density = ufl.inner(ufl.grad(trial) * x + trial, x[0] * ufl.grad(test).T * x + test)
    form = density * model.spaces.rule.dx
    matrix = matrices.Matrix(form, model.domain, is_symmetric=False)
    matrix.assemble()
    assert_same(matrix.petsc[:, :], by_dolfinx(form))
    assert any("column_0" in each.read_text() for each in tmp_path.glob("dissipfem/**/libffcx*.c"))


def test_the_matrix_of_v_is_its_fixed_part_and_a_weighted_mass():
    model = random_model("triangle")
    domain, weight = model.domain, fem.Function(model.spaces.cell_space())
    weight.x.array[:] = np.arange(domain.cell_count)
    trial, test = ufl.TrialFunction(domain.node_space), ufl.TestFunction(domain.node_space)
    fixed = ufl.dot(ufl.grad(trial), ufl.grad(test)) * ufl.dx
    matrix = PhaseFieldMatrix(fixed, domain)
    mass = (1 + np.eye(3)) / 12 / domain.cell_count
    matrix.assemble([(weight.x.array[:, None], mass.reshape(1, 9))])
    assert_same(matrix.fixed.petsc[:, :], by_dolfinx(fixed))
    assert_same(matrix.petsc[:, :], by_dolfinx(fixed + weight * trial * test * ufl.dx))


@pytest.mark.parametrize("cell", ["triangle", slow("quadrilateral"), slow("tetrahedron")])
def test_the_flow_meets_the_conditions_of_a_minimum(cell):
    model = random_model(cell)
    problem = derivatives.flow_problem(model.energy)
    values = PointValues(problem.as_vector(), model.spaces.points, model.domain)()
    size = len(model.energy.flow)
    force, stiffness, threshold = np.hsplit(values, [size, 2 * size])
    ClosedReturn(model, Stopwatch()).solve()
    flow = model.energy.flow.x.array.reshape(force.shape)
    flows = np.linalg.norm(force, axis=1) > threshold[:, 0]
    assert 0 < flows.sum() < len(flows)
    assert not flow[~flows].any()
    direction = flow[flows] / np.linalg.norm(flow[flows], axis=1, keepdims=True)
    assert_same((stiffness * flow)[flows] + threshold[flows] * direction, force[flows])


@pytest.mark.long
@pytest.mark.parametrize(
    ("cell", "changes"),
    [
        ("triangle", {}),
        ("tetrahedron", {}),
        ("triangle", {"plasticity": FRICTION}),
        long("quadrilateral", {"plasticity": FRICTION}),
        (
            "triangle",
            {
                "plasticity": None,
                "fracture": {"model": "cohesive", "toughness": 0.05, "length": 0.3, "strength": 1},
            },
        ),
    ],
    ids=["plastic", "solid", "friction", "quadrilaterals", "cohesive"],
)
def test_the_ways_for_large_meshes_give_the_same_run(cell, changes, programs, monkeypatch):
    data = uniaxial(block(cell, 3), MATERIAL | changes, end=0.012, step=0.004)
    data["cracks"] = [{"from": [0.3333, 0], "to": [0.3333, 0.34]}]
    expected = history(data)
    assert "fused_loop.c" not in programs
    monkeypatch.setattr(kernel, "FUSED_CELLS", 0)
    monkeypatch.setattr(matrices, "LISTED_ENTRIES", 0)
    assert_same_history(history(data), expected, 1e-8)
    assert "fused_loop.c" in programs


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_tangent_may_have_integrals_over_facets(is_listed, monkeypatch):
    monkeypatch.setattr(matrices, "LISTED_ENTRIES", 10**6 * is_listed)
    model = random_model("triangle")
    space, spaces = model.spaces.displacement_space, model.spaces
    trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
    springs = trial[0] * test[1] * spaces.ds(model.domain.boundary_facets[::2])
    form = ufl.inner(ufl.grad(trial), ufl.grad(test)) * ufl.dx + springs
    matrix = matrices.Matrix(form, model.domain, is_symmetric=False)
    matrix.assemble()
    matrix.assemble()
    assert_same(matrix.petsc[:, :], by_dolfinx(form))


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_samples_of_v_stay_in_its_range_and_have_its_mean_square(cell):
    model = Model(as_config(uniaxial(block(cell), MATERIAL)), MPI.COMM_SELF)
    rule = Rule(model.domain, 1)
    shapes = rule.sample_shapes()
    assert shapes.min() > -1e-15
    hessian = 2 * shapes.T @ shapes / len(shapes)
    np.testing.assert_allclose(hessian.ravel(), rule.square_hessians()[0], atol=1e-15)
