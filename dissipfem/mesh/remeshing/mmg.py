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

from dissipfem.mesh.remeshing.simplices import determinants, nearest
from dissipfem.mesh.remeshing.skeleton import PLAIN, Part, Skeleton
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import ConvergenceError

PROGRAM = Path(__file__).with_name("mmg_child.py")
# In the finest size: the shortest edge, and how far a straight one may leave the boundary.
SHORTEST, DEVIATION = 0.6, 0.1


class Mesher:
    """Its process starts at the first call, and serves until it fails."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def __call__(
        self, points: Floats, skeleton: Skeleton, sizes: Floats, finest: float, kept: Indices
    ) -> tuple[Floats, Skeleton]:
        """`sizes` are by node, and the `kept` cells stay. Raises `ConvergenceError` if it fails."""
        parts = [tuple(each) for each in skeleton]
        parts[-1] = _upright(points, skeleton[-1].corners), skeleton[-1].labels
        options = {"hmin": SHORTEST * finest, "hmax": sizes.max(), "hausd": DEVIATION * finest}
        # The skeleton has the corners and ridges. Any other kink is the flow's, and may go.
        options |= {"angle": 0, "opnbdy": 1, "hgrad": 1.6, "hgradreq": -1, "nosizreq": 1}
        new_points, new_parts = self._ask(np.ascontiguousarray(points), parts, sizes, kept, options)
        lone = skeleton[0].only(skeleton[0].labels != PLAIN)
        nodes = nearest(new_points[:, None], 0, points[lone.corners[:, 0]]).simplices
        higher = (Part(*(np.asarray(array, np.int64) for array in each)) for each in new_parts)
        return new_points, [
            Part(nodes[:, None], lone.labels),
            *(each.only(each.labels >= PLAIN) for each in higher),
        ]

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


def _close(child: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
    with errors, suppress(BrokenPipeError), child:
        child.kill()


def _upright(points: Floats, cells: Indices) -> Indices:
    swapped = cells[:, [1, 0, *range(2, cells.shape[1])]]
    is_upright = determinants(points[cells[:, 1:]] - points[cells[:, :1]]) > 0
    return np.where(is_upright[:, None], cells, swapped)
