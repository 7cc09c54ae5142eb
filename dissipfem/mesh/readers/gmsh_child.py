"""A program that meshes or reads a file with gmsh, and saves what it holds as arrays.

Its standard input is a JSON list: FOLDER SOURCE ARRAYS [MESH MEMORY PARAMETERS].
With MESH, SOURCE is a script, and its mesh is saved there first. This runs in a process of its own
because gmsh keeps global state, and a script or a damaged file can end the process.
"""

import json
import os
import re
import sys
import zipfile  # noqa: F401  (`np.savez` would import it while the parent waits.)
from typing import Any

import numpy as np

BYTES_PER_CELL = 400
MOST_WARNINGS = 10
EXIT = "dissipfem: exit"
# Only an options file gets this far with such an error.
HARMLESS_ERROR = re.compile(r"Unknown (?:number|string|color) option|View\[\d+\] does not exist")
SAVING = {"Format": 1, "MshFileVersion": 4.1, "Binary": 1, "PartitionSplitMeshFiles": 0}


def least_cells(gmsh: Any, dimension: int) -> float:
    """From the largest size that the script allows, if the body fills 1 % of its bounding box."""
    size = gmsh.option.getNumber("Mesh.MeshSizeMax")
    at_points = gmsh.model.mesh.getSizes(gmsh.model.getEntities(0))
    spread = ("Mesh.MeshSizeFromPoints", "Mesh.MeshSizeExtendFromBoundary")
    if len(at_points) and min(at_points) > 0 and all(map(gmsh.option.getNumber, spread)):
        size = min(size, max(at_points))
    extents = np.sort(np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0))
    size *= gmsh.option.getNumber("Mesh.MeshSizeFactor")
    return float(0.01 * np.prod(extents[-dimension:] / size))


def warnings(gmsh: Any) -> list[str]:
    """Of all that gmsh has said so far. An error that it went on after is raised."""
    found = []
    for line in dict.fromkeys(gmsh.logger.get()):
        level, _, message = line.partition(": ")
        if message == EXIT:
            continue
        if level == "Error" and not HARMLESS_ERROR.search(message):
            raise ValueError(message)
        if level in ("Warning", "Error"):
            found.append(message)
    # Meshing ends with a summary that repeats the first warning.
    summary = re.compile(
        r"-+$|Mesh generation error summary|\s*\d+ (warning|error)s?$|Check the full"
    )
    found = [f"gmsh warns: {each}" for each in found if not summary.match(each)]
    if (more := len(found) - MOST_WARNINGS) > 0:
        return [*found[:MOST_WARNINGS], f"gmsh gave more warnings: {more:,}."]
    return found


def open_script(gmsh: Any, script: str, parameters: dict[str, float]) -> None:
    for name, value in parameters.items():
        gmsh.onelab.setNumber(name, [value])
        gmsh.parser.setNumber(name, [value])
    try:
        gmsh.merge(script)  # `open` would stay locked after an exit.
    except Exception as error:
        if str(error) != EXIT:
            raise
        gmsh.model.occ.synchronize()
        gmsh.model.geo.synchronize()
    gmsh.option.setNumber("General.AbortOnError", 2)
    warnings(gmsh)
    overruled = [
        name for name, value in parameters.items() if list(gmsh.onelab.getNumber(name)) != [value]
    ]
    print("dissipfem: parsed", json.dumps(overruled), flush=True)


def unmeshed_parts(gmsh: Any, dimension: int) -> list[int]:
    """But for those that the script hides, or whose cells belong to a compound or a partition."""
    model, option = gmsh.model, gmsh.option.getNumber
    parts = model.getEntities(dimension)
    empty = [part for part in parts if len(model.mesh.getElementTypes(*part)) == 0]
    # A compound is a discrete part, and either it or its members stay empty.
    has_compound = any(model.getType(*part).startswith("Discrete") for part in empty)
    if has_compound or not option("Mesh.CompoundClassify") or model.getNumberOfPartitions():
        return []
    hides = option("Mesh.MeshOnlyVisible")
    return [tag for _, tag in empty if not hides or model.getVisibility(dimension, tag)]


def mesh_script(gmsh: Any, target: str, memory: int) -> list[str]:
    dimension = gmsh.model.getDimension()
    if dimension < 1:
        raise ValueError("it defines no geometry")
    if len(gmsh.model.mesh.getElementTypes(dimension)) == 0 or unmeshed_parts(gmsh, dimension):
        if (cells := least_cells(gmsh, dimension)) * BYTES_PER_CELL > memory:
            raise ValueError(f"its sizes give over {cells:.0e} cells, too many for the memory")
        gmsh.model.mesh.generate(dimension)
    notes = []
    if empty := unmeshed_parts(gmsh, dimension):
        notes.append(f"gmsh made no cells in {len(empty)} of the body's parts, as in {empty[0]}.")
    # With groups on the boundary alone, gmsh would leave the body out.
    if not gmsh.model.getPhysicalGroups(dimension):
        gmsh.option.setNumber("Mesh.SaveAll", 1)
    parts = gmsh.model.getEntities(dimension)
    left_out = sum(len(gmsh.model.getPhysicalGroupsForEntity(*part)) == 0 for part in parts)
    if left_out and not gmsh.option.getNumber("Mesh.SaveAll"):
        notes.append(f"gmsh leaves out what is in no group: {left_out} of the body's parts.")
    for option, value in SAVING.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(target)
    gmsh.clear()
    return notes


def is_of_partitioning(gmsh: Any, dimension: int, entity: int) -> bool:
    """A border between partitions, which inherits the body's groups, or a layer of ghost cells."""
    kind = gmsh.model.getType(dimension, entity)
    if kind.startswith("Partition"):
        return bool(gmsh.model.getParent(dimension, entity)[0] > dimension)
    return bool(kind.startswith("Ghost"))


def missing_partitions(gmsh: Any) -> list[str]:
    model, count = gmsh.model, gmsh.model.getNumberOfPartitions()
    held = {
        int(partition)
        for part in model.getEntities(model.getDimension())
        if model.getType(*part).startswith("Partition") and len(model.mesh.getElementTypes(*part))
        for partition in model.getPartitions(*part)
    }
    note = f"The mesh file holds only {len(held)} of the body's {count} partitions."
    return [note] * (0 < len(held) < count)


def extract(gmsh: Any) -> dict[str, Any]:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    arrays = {"tags": tags.astype(np.int64), "points": coordinates.reshape(-1, 3)}
    for dimension, entity in gmsh.model.getEntities():
        if is_of_partitioning(gmsh, dimension, entity):
            continue
        numbers = gmsh.model.getPhysicalGroupsForEntity(dimension, entity)
        for kind, _, nodes in zip(*gmsh.model.mesh.getElements(dimension, entity), strict=True):
            name, _, _, count, _, _ = gmsh.model.mesh.getElementProperties(kind)
            key = f"{name.split()[0].lower()} {dimension} {entity} {kind}"
            arrays[f"nodes {key}"] = nodes.astype(np.int64).reshape(-1, count)
            arrays[f"groups {key}"] = np.abs(numbers)
    return arrays


def work(
    gmsh: Any, source: str, arrays: str, mesh: str = "", memory: str = "", values: str = "{}"
) -> None:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.logger.start()
    notes = []
    if mesh:
        open_script(gmsh, source, json.loads(values))
        notes = mesh_script(gmsh, mesh, int(memory))
    gmsh.open(mesh or source)
    notes = [*warnings(gmsh), *notes, *missing_partitions(gmsh)]
    np.savez(arrays, notes=np.array(notes, dtype=str), **extract(gmsh))


if __name__ == "__main__":
    try:
        import gmsh

        folder, *arguments = json.load(sys.stdin)
        os.chdir(folder)
        work(gmsh, *arguments)
    except Exception as error:
        sys.exit(str(error))
