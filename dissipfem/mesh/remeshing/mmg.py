"""Mmg, which adapts triangles and tetrahedra in place (Dapogny, Dobrzynski and Frey, 2014).

It runs in a process of its own: it takes over the signal handlers, and may exit or crash.
"""

import pickle
import subprocess
import sys
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from dissipfem.mesh.description import as_keys
from dissipfem.mesh.remeshing.simplices import determinants, nearest, qualities
from dissipfem.mesh.remeshing.skeleton import PLAIN, Part, Skeleton, borders_of
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import ConvergenceError

PROGRAM = Path(__file__).with_name("mmg_child.py")
# In the finest size: the shortest edge, and how far a straight one may leave the boundary.
SHORTEST, DEVIATION = 0.6, 0.1
FLAT = 1e-4
"""A quality."""
# Of the processor, after which it is taken to be in an endless loop. It needs under a hundredth.
LEAST_SECONDS, SECONDS_A_CELL = 20, 0.01


class Mesher:
    """Its process starts at the first call, and serves until it fails."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def __call__(
        self, points: Floats, skeleton: Skeleton, sizes: Floats, finest: float
    ) -> tuple[Floats, Skeleton]:
        """`sizes` are by node. Raises `ConvergenceError` if it fails.

        No cell is required to stay: Mmg leaves slivers beside such cells, and in 3D may not end.
        """
        parts, cells = [tuple(each) for each in skeleton], skeleton[-1].corners
        volumes = determinants(points[cells[:, 1:]] - points[cells[:, :1]])
        swapped = cells[:, [1, 0, *range(2, cells.shape[1])]]
        parts[-1] = np.where(volumes[:, None] > 0, cells, swapped), skeleton[-1].labels
        options = {"hmin": SHORTEST * finest, "hmax": sizes.max(), "hausd": DEVIATION * finest}
        # The skeleton has the corners and ridges. Any other kink is the flow's, and may go.
        options |= {"angle": 0, "opnbdy": 1, "hgrad": 1.6, "hgradreq": -1, "nosizreq": 1}
        work = len(cells) + np.sum(np.abs(volumes) / sizes[cells].min(axis=1) ** points.shape[1])
        seconds = LEAST_SECONDS + int(SECONDS_A_CELL * work)
        # Mmg would drop an edge of a plane body that is no border.
        borders = as_keys(borders_of(skeleton[-1]))
        inner = np.flatnonzero(~np.isin(as_keys(skeleton[-2].corners), borders))
        new_points, new_parts = self._ask(seconds, points.copy(), parts, sizes, inner, options)
        lone = skeleton[0].only(skeleton[0].labels != PLAIN)
        nodes = nearest(new_points[:, None], 0, points[lone.corners[:, 0]]).simplices
        higher = [Part(*(np.asarray(array, np.int64) for array in each)) for each in new_parts]
        # It lists the edges inside a plane body once for each side.
        higher = [each.only(each.labels >= PLAIN).distinct() for each in higher]
        if not _is_sound(new_points, *higher[-2:]):
            raise ConvergenceError("Mmg has made a mesh with flat cells or gaps")
        for before, after in zip(skeleton[1:], higher, strict=True):
            if np.setdiff1d(before.labels, [PLAIN, *after.labels]).size:
                raise ConvergenceError("Mmg has lost a region, or the place of a condition")
        return new_points, [Part(nodes[:, None], lone.labels), *higher]

    def _ask(self, *job: object) -> tuple[Floats, list[tuple[Indices, Indices]]]:
        child = self._child or self._start()
        assert child.stdin and child.stdout
        try:
            pickle.dump(job, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            child.wait()
            self._errors.seek(0)
            words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            self._child = self._stop()
            raise ConvergenceError(f"Mmg failed: {words or f'status {child.returncode}'}") from None

    def _start(self) -> subprocess.Popen[bytes]:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._child = subprocess.Popen(
            [sys.executable, "-P", PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,  # Ctrl-C is for the run, which stops at a safe moment.
        )
        self._stop = weakref.finalize(self, _close, self._child, self._errors)
        return self._child


def _is_sound(points: Floats, facets: Part, cells: Part) -> bool:
    if not np.array_equal(np.unique(cells.corners), np.arange(len(points))):
        return False
    spokes = points[cells.corners[:, 1:]] - points[cells.corners[:, :1]]
    is_closed = np.isin(as_keys(borders_of(cells)), as_keys(facets.corners)).all()
    return bool(is_closed and qualities(spokes).min() > FLAT)


def _close(child: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
    with errors, suppress(BrokenPipeError), child:
        child.kill()
