"""The program that runs Mmg: it answers each pickled job on its input. It imports none of ours."""

import os
import pickle
import signal
import sys
from contextlib import suppress
from typing import Any

import mmgpy
import numpy as np

KINDS = ("vertices", "edges", "triangles", "tetrahedra")


def remesh(
    points: np.ndarray, parts: list[Any], sizes: np.ndarray, inner: np.ndarray, options: Any
) -> tuple[np.ndarray, list[Any]]:
    """`parts` are the corners and the labels for each dimension. The nodes' are not returned."""
    kinds = KINDS[1 : len(parts)]
    mesh: Any = mmgpy.MmgMesh2D() if len(kinds) == 2 else mmgpy.MmgMesh3D()
    counts = {kind: len(labels) for kind, (_, labels) in zip(kinds, parts[1:], strict=True)}
    mesh.set_mesh_size(vertices=len(points), **counts)
    mesh.set_vertices(points)
    for kind, (corners, labels) in zip(kinds, parts[1:], strict=True):
        if len(labels):
            getattr(mesh, f"set_{kind}")(corners.astype(np.int32), labels.astype(np.int64))
    mesh.set_corners(nodes := parts[0][0].ravel().astype(np.int32))
    mesh.set_required_vertices(nodes)
    if len(kinds) == 3:
        mesh.set_ridge_edges(np.arange(counts["edges"], dtype=np.int32))
    else:
        mesh.set_required_edges(inner.astype(np.int32))
    mesh["metric"] = sizes[:, None]
    mesh.remesh(verbose=-1, **options)
    return mesh.get_vertices(), [getattr(mesh, f"get_{kind}_with_refs")() for kind in kinds]


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Mmg prints.
    with suppress(EOFError, BrokenPipeError):
        while True:
            seconds, *job = pickle.load(sys.stdin.buffer)
            signal.setitimer(signal.ITIMER_PROF, seconds)  # Its signal ends the process.
            pickle.dump(remesh(*job), answers)
            answers.flush()


if __name__ == "__main__":
    main()
