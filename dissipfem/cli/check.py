"""`dissipfem check`: a problem in words and in a drawing, with nothing solved."""

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

import numpy as np

from dissipfem.cli.terminal import say
from dissipfem.config.schema.config import Config, keyed_materials, materials
from dissipfem.config.schema.diffusion import TRANSPORTS
from dissipfem.evolution.problem import Problem
from dissipfem.loads.conditions import Condition
from dissipfem.mesh.domain import marked_anywhere
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.sizing import wanted_sizes
from dissipfem.model.model import Model
from dissipfem.observers.contact import closest_approach
from dissipfem.observers.material_description import MaterialDescription, mechanisms, paper_model
from dissipfem.observers.tensile_description import tensile_test_of
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.errors import InputError, dotted
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.runtime.wording import counted

log = logging.getLogger(__name__)

VECTORS = "displacement", "traction", "force"


def check(config: Config, plot: Path | None, overwrite: bool) -> None:
    if plot and not overwrite and parallel.anywhere(MPI.COMM_WORLD, os.path.lexists(plot)):
        raise InputError(f"{plot} exists. Choose another name, or replace it with --overwrite")
    problem = Problem(config, MPI.COMM_WORLD, Stopwatch())
    model = problem.model
    for line in (*_mesh(config, problem), *_conditions(config, model), *_materials(config, model)):
        say(line)
    for line in _rigid_bodies(model):
        say(line)
    if config.strain == "large":
        say("Strain: large. Places and sizes are those of the initial shape.")
    say(f"Unknowns: {model.unknowns:,}, with a displacement of degree {config.degree}")
    if ratios := model.materials.resolution:
        say(f"Resolution: h/ℓ = {_span(ratios)}")
    steps = len(model.loading.times) - 1
    say(f"Time: {counted(steps, 'step')} to t = {config.time.end:g}. {problem.backtracking}")
    if plot:
        _draw(config, model, plot)
        say(f"The drawing is in {plot}")


def _mesh(config: Config, problem: Problem) -> Iterator[str]:
    model = problem.model
    domain, size = model.domain, model.domain.dimension
    if isinstance(domain, RefinedDomain):
        domain = domain.given.domain
    plane = f", {'plane ' * (config.plane != 'axisymmetric')}{config.plane}" * (size == 2)
    nodes = domain.node_space.dofmap.index_map.size_global
    cells = counted(domain.total_cells, "cell")
    yield f"Mesh: {size}D{plane}, {cells} ({domain.shape}), {nodes:,} nodes"
    low, high = format_point(domain.lower[:size]), format_point(domain.upper[:size])
    yield f"  Bounding box: {low} to {high}"
    if domain.piece_count > 1:
        yield f"  It has {domain.piece_count} separate pieces"
    members = {1: "edge", size - 1: "facet", 0: "node", size: "cell"}
    for group in domain.groups:
        yield f"  Group {group.label}: {counted(len(group.members), members[group.dimension])}"
    if config.mesh.adapt:
        yield from _adaptation(config, model)
    if remesher := problem.remesher:
        yield (
            f"  It is laid anew when it grows poor, with h = {remesher.size:.3g} where the body "
            f"deforms and up to {remesher.largest:.3g} elsewhere"
        )


def _adaptation(config: Config, model: Model) -> Iterator[str]:
    lengths = np.array(model.materials.extremes("fracture.length"))
    sizes = _span(wanted_sizes(config.mesh.adapt, lengths))
    kind = "fault" if model.materials.has_faults else "crack"
    yield f"  It is refined to h = {sizes} wherever a {kind} is, or is about to be"
    if config.cracks:
        cells, kind = model.domain.total_cells, kind + "s" * (len(config.cracks) > 1)
        yield f"  Refined around the initial {kind}, it starts with {cells:,} cells"


def _span(ends: Iterable[float], digits: int = 3) -> str:
    return " to ".join(dict.fromkeys(f"{each:.{digits}g}" for each in ends))


def _label(condition: Condition) -> str:
    section = condition.section
    axes = f" ({', '.join(section.components)})" * (section.kind in VECTORS)
    others = ["foundation"] * (section.foundation is not None)
    others += [name for kind in TRANSPORTS for name in section.keys_of(kind)]
    further = "".join(f" and {name}" for name in others if name != section.kind)
    return f"{condition.name}: {section.kind}{axes}{further}"


def _nodes(model: Model, selected: Mask) -> str:
    domain = model.domain
    owned = domain.owned_nodes
    points = domain.points[:owned][selected[:owned], : domain.dimension]
    low = np.array([parallel.smallest(model.comm, axis) for axis in points.T])
    high = np.array([parallel.largest(model.comm, axis) for axis in points.T])
    if (count := int(parallel.total(model.comm, len(points)))) == 1:
        return f"1 node at {format_point(low)}"
    return f"{count:,} nodes from {format_point(low)} to {format_point(high)}"


def _conditions(config: Config, model: Model) -> Iterator[str]:
    yield "Conditions:" if model.loading.placed else "Conditions: none"
    for condition in model.loading.placed:
        section, selection = condition.section, condition.selection
        facets = int(parallel.total(model.comm, len(selection.boundary_facets)))
        intact = ", holds v = 1" * bool(section.holds_intact and model.energy.fracture)
        yield (
            f"  {_label(condition)} on {_nodes(model, selection.nodes)}, "
            f"{counted(facets, 'boundary facet')}{intact}"
        )
    for each in model.diffusions:
        values = model.start[each.kind.unknown]
        ends = parallel.smallest(model.comm, values), parallel.largest(model.comm, values)
        state = "Steady" if each.field.starts_steady else "Initial"
        yield f"{state} {each.kind.title.lower()}: {_span(ends, digits=5)}"
    if config.cracks:
        kind = "faults" if model.materials.has_faults else "cracks"
        yield f"Initial {kind}: {_nodes(model, model.cracked)}"


def _rigid_bodies(model: Model) -> Iterator[str]:
    contacts = model.loading.contacts
    if contacts:
        yield "Rigid bodies" + ", without which the body is loose" * contacts[0].holds_body + ":"
    for contact in contacts:
        section, gap = (
            contact.section,
            parallel.smallest(model.comm, closest_approach(model, contact)),
        )
        is_apart = gap > model.domain.tolerance
        reach = f"stays {gap:.3g} from the nodes of" if is_apart else "reaches"
        kind = f"{section.kind}, friction {section.friction:g}"
        yield f"  {contact.name}: {kind}, {reach} the body at rest"
        is_far = gap > parallel.largest(model.comm, contact.rim.sizes)
        is_steered = any("load" in part.load.variables for part in contact.parts)
        if (is_far or (is_apart and section.displacement)) and not is_steered:
            log.warning(
                f"The rigid body {contact.name} never touches the body, unless that moves by "
                f"{gap:.3g} towards it."
            )


def _materials(config: Config, model: Model) -> Iterator[str]:
    for index, material in enumerate(materials(config)):
        cells = int(parallel.total(model.comm, np.count_nonzero(model.materials.regions == index)))
        name = f"Material of regions.{index - 1}" if index else "Material"
        yield f"{name}, in {counted(cells, 'cell')}: {', '.join(mechanisms(material))}"
        yield f"  This is {paper_model(material, config.strain == 'large')}."
        if not cells:
            continue
        description = MaterialDescription(model, index)
        yield from (f"  {line}" for line in description.lines())
        for warning in description.warnings():
            log.warning(f"{name} {warning}")


def _draw(config: Config, model: Model, path: Path) -> None:
    from dissipfem.report.sketch import draw_sketch

    domain = model.domain

    def gathered(points: Floats) -> Floats:
        return np.concatenate(model.comm.gather(points) or [points])

    edges = domain.entity_nodes(1)
    if domain.dimension == 3:
        outside = domain.entity_nodes(2, domain.boundary_facets).ravel()
        edges = edges[marked_anywhere(domain.node_space, outside)[edges].all(axis=1)]
    marks = {
        f"regions.{index}": domain.centres[model.materials.regions == index + 1]
        for index in range(len(config.regions))
    }
    for each in model.loading.placed:
        marks[_label(each)] = domain.points[each.selection.nodes]
    if config.cracks:
        marks["initial cracks"] = domain.points[model.cracked]
    lines, marks = (
        gathered(domain.points[edges]),
        {name: gathered(each) for name, each in marks.items()},
    )
    tests = {
        dotted(key): test
        for key, material in keyed_materials(config)
        if (test := tensile_test_of(material))
    }
    rigid = _rigid_outlines(model)
    parallel.on_root(
        model.comm, lambda: draw_sketch(lines, marks, domain.dimension, path, tests, rigid)
    )


def _rigid_outlines(model: Model) -> dict[str, list[Floats]]:
    """At t = 0, and out to the farthest of them."""
    from dissipfem.report.rigid_bodies import outlines, window

    domain, contacts = model.domain, model.loading.contacts
    gaps = [parallel.smallest(model.comm, each.past(model.start).touch.gap) for each in contacts]
    reach = max([0, *gaps])
    corners = window(domain.lower - reach, domain.upper + reach, model.spaces.is_axisymmetric)
    shapes = [replace(each.shape, origin=each.shape.origin + each.travel) for each in contacts]
    return {
        f"{contact.name}: rigid {contact.section.kind}": list(outlines(shape, *corners))
        for contact, shape in zip(contacts, shapes, strict=True)
    }
