"""A state, carried to a mesh that was laid anew."""

import numpy as np
from dolfinx import fem

from dissipfem.discretisation.functions import assign, owned
from dissipfem.kinematics.large_strain import LargeStrain
from dissipfem.laws.variable import Variable
from dissipfem.mesh.remeshing import simplices
from dissipfem.mesh.remeshing.body import Body
from dissipfem.mesh.remeshing.fitting import Fitting, Obstacle
from dissipfem.mesh.remeshing.layout import Layout, RemeshedDomain
from dissipfem.mesh.remeshing.projection import Projection
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.runtime.arrays import Floats

type WholeState = dict[str, Floats]
"""Of all cells: (cells, nodes or points, components). Its tensors are in the axes of space."""


def by_cell(space: fem.FunctionSpace, values: Floats) -> Floats:
    """From the values that this rank owns."""
    assign(function := fem.Function(space), values)
    return function.x.array.reshape(-1, space.dofmap.index_map_bs)[space.dofmap.list]


def gathered(model: Model, state: State) -> WholeState:
    """In a shear band the material's axes turn from point to point, so no mean is taken in them."""
    energy, whole = model.energy, {}
    for name, values in (
        state | large_strain(model).to_space(energy.as_seen(state), energy.internal.bases)
    ).items():
        if space := _space_of(model, model.variables[name]):
            values = by_cell(space, values)
        else:
            values = values.reshape(model.domain.cell_count, len(model.spaces.points), -1)
        whole[name] = model.domain.gathered(values)
    return whole


def scattered(model: Model, whole: WholeState) -> State:
    state, rest = State(), model.at_rest()
    for name, variable in model.variables.items():
        values = whole[name][model.domain.original_cells]
        if space := _space_of(model, variable):
            function = fem.Function(space)
            function.x.array.reshape(-1, space.dofmap.index_map_bs)[space.dofmap.list] = values
            values = owned(function).copy()
        state[name] = values.reshape(rest[name].shape)
    state["phase_field"] = np.minimum(state.phase_field, rest.phase_field)
    return state.changed(**large_strain(model).from_space(state, model.energy.internal.bases))


def moved(
    model: Model, whole: WholeState, old: Body, new: Body, corners: Floats
) -> tuple[Layout, WholeState]:
    """`new` has its `corners` from the mesher. It does not communicate."""
    given = model.domain.given if isinstance(model.domain, RemeshedDomain) else model.domain
    obstacles: list[Obstacle] = [each.overlaps for each in model.loading.contacts]
    fitting, points = Fitting(old, new, corners, obstacles), model.spaces.points
    projection, result = Projection(old, new, points), {}
    for name, variable in model.variables.items():
        if variable.place == "points":
            result[name] = projection.at_points(whole[name], variable.lower, variable.upper)
        elif variable.place == "nodes":
            only_falls = variable.start == variable.upper  # So no fault heals.
            result[name] = projection.at_corners(whole[name][..., 0], only_falls)[..., None]
        else:
            values = fitting.interpolated(old.at_nodes(whole[name]))
            result[name] = values.clip(variable.lower, variable.upper)[new.cells]
    # Where a node has left the old body a little, it stands for the nearest material.
    initial = fitting.interpolated(old.points - old.at_nodes(whole["displacement"]))
    initial = initial.clip(*(each[: old.dimension] for each in (given.lower, given.upper)))
    result["displacement"] = (new.points - initial)[new.cells]
    swellings = np.exp(large_strain(model).dilatations(result))
    return Layout(
        new.points[: new.corner_count],
        new.skeleton,
        initial[new.cells],
        _bulges(new, simplices.barycentric(points), model.spaces.is_axisymmetric) / swellings,
    ), result


def large_strain(model: Model) -> LargeStrain:
    assert isinstance(model.energy.kinematics, LargeStrain)
    return model.energy.kinematics


def _bulges(body: Body, weights: Floats, is_axisymmetric: bool) -> Floats:
    """The volume of the curved cells over that of the straight ones, at these places in each."""

    def volumes(nodes: Floats) -> Floats:
        radii = nodes[..., 0] @ simplices.shapes(weights, nodes.shape[1]).T
        return simplices.determinants(simplices.jacobians(nodes, weights)) * radii**is_axisymmetric

    return volumes(body.points[body.cells]) / volumes(body.points[body.skeleton[-1].corners])


def _space_of(model: Model, variable: Variable) -> fem.FunctionSpace | None:
    spaces = {"nodes": model.domain.node_space, "displacement": model.spaces.displacement_space}
    return spaces.get(variable.place)
