"""Frees what finished problems and old meshes leave: memory, and MPI's few communicators.

On several ranks, PETSc only sets a dropped object aside, under its mesh's communicator.
So a mesh is kept until all ranks have freed those objects together.
"""

import gc
import weakref
from typing import Self

from mpi4py import MPI

from dolfinx.mesh import Mesh
from petsc4py import PETSc

from dissipfem.mesh.domain import Domain
from dissipfem.runtime import parallel

PROBLEMS_PER_COLLECTION = 16
"""On one rank. A collection takes as long as a small run."""
_KEY = MPI.Comm.Create_keyval()


class Leftovers:
    """Of one communicator, whose ranks call each method together."""

    def __init__(self) -> None:
        self._meshes: dict[weakref.ref[Domain], Mesh] = {}
        self._problems = 0

    @classmethod
    def before_a_problem(cls, comm: parallel.Communicator) -> Self:
        if (leftovers := comm.Get_attr(_KEY)) is None:
            comm.Set_attr(_KEY, leftovers := cls())
        assert isinstance(leftovers, cls)
        leftovers._problems += 1
        if leftovers._meshes or leftovers._problems % PROBLEMS_PER_COLLECTION == 0:
            leftovers.free()
        return leftovers

    def watch(self, domain: Domain) -> None:
        if domain.comm.size > 1:
            self._meshes[weakref.ref(domain)] = domain.mesh

    def free(self) -> None:
        gc.collect()
        for domain, mesh in list(self._meshes.items()):
            if not parallel.anywhere(mesh.comm, domain() is not None):
                del self._meshes[domain]
            PETSc.garbage_cleanup(mesh.comm)
