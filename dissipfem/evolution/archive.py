"""States on disk, for backtracking and checkpoints. Any number of ranks can read them."""

import re
from collections.abc import Collection
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from dolfinx import fem
from dolfinx.la.petsc import create_vector
from petsc4py import PETSc

from dissipfem.evolution.packing import DamagedFileError, read_arrays, write_arrays
from dissipfem.evolution.problem import Problem
from dissipfem.mesh.domain import Domain
from dissipfem.model.state import State
from dissipfem.runtime import disk, parallel
from dissipfem.runtime.arrays import Indices
from dissipfem.runtime.errors import InputError

FILE_NAME = re.compile(r"state-(\d+)\.(\d+)of(\d+)\.npz")
# Which keys number the rows of a variable, by its place.
KEYS = {"displacement": "displacement_keys", "nodes": "node_keys", "points": "point_keys"}


class Archive:
    """Each state has a serial number and a file for each rank, and is never written twice."""

    def __init__(self, folder: Path, problem: Problem) -> None:
        """A state is saved from the mesh that `problem` is on, and can be loaded only on that."""
        self.folder = folder
        self._problem, model = problem, problem.model
        self._known_keys: WeakKeyDictionary[Domain, dict[str, Indices]] = WeakKeyDictionary()
        self._comm = model.comm
        self._parts: dict[int, int] = parallel.on_root(self._comm, self._scan)
        self._unsynced: set[int] = set()
        self._fields = {name: KEYS[each.place] for name, each in model.variables.items()}
        self._arrays = {*self._fields, *KEYS.values()}

    def __contains__(self, serial: int) -> bool:
        return serial in self._parts

    def save(self, serial: int, state: State) -> None:
        if serial in self:
            return
        arrays = {name: state[name] for name in self._fields} | self._keys
        self._parts[serial] = self._comm.size
        self._unsynced.add(serial)
        with parallel.together(self._comm):
            write_arrays(self._path(serial, self._comm.rank), arrays)

    def load(self, serial: int) -> State:
        template = self._problem.model.at_rest()
        fields = {name: np.full_like(template[name], np.nan) for name in self._fields}
        keys, rank = self._keys, self._comm.rank
        with parallel.together(self._comm):
            if serial not in self:
                raise DamagedFileError(f"state {serial} is missing from {self.folder}")
            # With the same partition, this rank's own file has everything.
            for part in sorted(range(self._parts[serial]), key=lambda part: part != rank):
                stored = self._read(serial, part)
                if all(np.array_equal(stored[name], keys[name]) for name in keys):
                    fields = {name: stored[name] for name in self._fields}
                    break
                for name, kind in self._fields.items():
                    _, mine, theirs = np.intersect1d(keys[kind], stored[kind], True, True)
                    if len(mine):
                        rows = stored[name].reshape(len(stored[kind]), -1)[theirs]
                        fields[name].reshape(len(keys[kind]), -1)[mine] = rows
            if any(np.isnan(values).any() for values in fields.values()):
                raise DamagedFileError(f"state {serial} in {self.folder} does not cover the mesh")
        return State(fields)

    def verify(self, serials: Collection[int]) -> None:
        """Raise `DamagedFileError` unless these states are whole."""
        with parallel.together(self._comm):
            for serial in serials:
                for part in range(self._comm.rank, self._parts.get(serial, 1), self._comm.size):
                    self._read(serial, part)

    def sync(self) -> None:
        """Get what was saved onto the disk, so that it outlives the machine."""
        with parallel.together(self._comm):
            serials = self._unsynced & self._parts.keys()
            disk.sync(*(self._path(serial, self._comm.rank) for serial in serials), self.folder)
        self._unsynced.clear()

    def keep_only(self, serials: Collection[int]) -> None:
        with parallel.together(self._comm):
            for serial in self._parts.keys() - serials:
                for part in range(self._comm.rank, self._parts[serial], self._comm.size):
                    self._path(serial, part).unlink(missing_ok=True)
                del self._parts[serial]

    def _read(self, serial: int, part: int) -> dict[str, np.ndarray]:
        """Formats 1 and 2 have empty arrays for the variables that a material lacks."""
        stored = read_arrays(path := self._path(serial, part))
        found = {name for name, values in stored.items() if values.size or name in self._arrays}
        if different := found ^ self._arrays:
            raise InputError(
                f"{path} is of other laws than this run's: they differ in the variables "
                f"{', '.join(sorted(different))}. Resume with the laws that it was written with"
            )
        return stored

    def _path(self, serial: int, part: int) -> Path:
        return self.folder / f"state-{serial:07d}.{part}of{self._parts.get(serial, 1)}.npz"

    def _scan(self) -> dict[int, int]:
        matches = (FILE_NAME.fullmatch(path.name) for path in self.folder.iterdir())
        return {int(match[1]): int(match[3]) for match in matches if match}

    @property
    def _keys(self) -> dict[str, Indices]:
        if (domain := self._problem.model.domain) not in self._known_keys:
            self._known_keys[domain] = self._find_keys()
        return self._known_keys[domain]

    def _find_keys(self) -> dict[str, Indices]:
        model = self._problem.model
        points = len(model.spaces.points) if model.energy.internal.declared else 0
        return {
            "displacement_keys": self._dof_keys(model.spaces.displacement_space),
            "node_keys": self._dof_keys(model.domain.node_space),
            "point_keys": self._slots(points).ravel(),
        }

    def _slots(self, count: int) -> Indices:
        """A number for each of `count` places in each cell, from the mesh's own cell numbers."""
        cells = self._problem.model.domain.original_cells.astype(np.int64)
        return cells[:, None] * count + np.arange(count)

    def _dof_keys(self, space: fem.FunctionSpace) -> Indices:
        """For each owned dof, the highest of its slots, which no partition changes."""
        cell_dofs = space.dofmap.list
        vector = create_vector([(space.dofmap.index_map, 1)])
        with vector.localForm() as local:
            local.set(0)
            np.maximum.at(
                local.array,
                cell_dofs.ravel(),
                self._slots(cell_dofs.shape[1]).ravel().astype(float),
            )
        vector.ghostUpdate(PETSc.InsertMode.MAX, PETSc.ScatterMode.REVERSE)
        keys = vector.array_r.astype(np.int64)
        vector.destroy()
        return np.asarray(keys)
