"""The choice of a linear solver."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from dissipfem.mesh.domain import Domain
from dissipfem.solvers.linear.block_cholesky import BlockedCholesky
from dissipfem.solvers.linear.krylov import LinearSolver
from dissipfem.solvers.linear.matrices import Operator
from dissipfem.solvers.linear.multigrid import Multigrid
from dissipfem.solvers.linear.options import Options

# By dimension, the most unknowns that are factorised. Above, multigrid is faster and smaller.
DIRECT_UNKNOWNS = {1: np.inf, 2: 400_000, 3: 15_000}
# PETSc's own Cholesky solves several times faster than MUMPS, but factorises big fronts slower.
NATIVE_UNKNOWNS = {1: np.inf, 2: 60_000, 3: 1_500}
# A tangent without symmetry is Newton's, which is renewed after a solve or two.
NATIVE_LU_UNKNOWNS = NATIVE_UNKNOWNS | {2: 4_000}
# Up to so many, MUMPS's LU is faster with that ordering than with nested dissection.
MINIMUM_DEGREE_UNKNOWNS = 40_000
FACTORISATIONS = ("cholesky", "lu")
# Preconditioners that CG can use as PETSc sets them up. Others get GMRES.
SYMMETRIC = ("gamg", "hypre", "icc", "jacobi", "pbjacobi", "vpbjacobi", "sor", "none")
FACTOR_PREFIXES = ("", "sub_", "redundant_", "mg_coarse_sub_")


def linear_solver(tangent: Operator, domain: Domain, options: Options) -> LinearSolver:
    """For the displacement. The matrix need not be assembled yet."""
    matrix, unknowns = tangent.petsc, tangent.petsc.getSize()[0]
    if not tangent.is_symmetric:
        refuse_symmetric_methods(options, "friction or a load that follows the surface")
    elif _is_small(domain, unknowns) and domain.dimension > 1 and not options.given:
        return BlockedCholesky(matrix, options, _ordering(domain))
    defaults = linear_defaults(domain, unknowns, options, is_symmetric=tangent.is_symmetric)
    if defaults["pc_type"] == "gamg" and not options.given:
        return Multigrid(tangent, domain, options, defaults)
    return LinearSolver(matrix, options, defaults)


def refuse_symmetric_methods(options: Options, cause: str) -> None:
    if (kind := options.given.get("pc_type")) in ("cholesky", "icc") or (
        kind := options.given.get("ksp_type")
    ) in ("cg", "minres", "symmlq"):
        options.refuse(f"{kind} needs a symmetric matrix, and with {cause} it is not")


def linear_defaults(
    domain: Domain,
    unknowns: int,
    options: Options,
    preconditioner: str | None = None,
    is_symmetric: bool = True,
) -> dict[str, Any]:
    """A factorisation for small problems and GAMG for large ones, unless another is named."""
    direct = "cholesky" if is_symmetric else "lu"
    by_size = direct if unknowns <= DIRECT_UNKNOWNS[domain.dimension] else "gamg"
    kind = options.given.get("pc_type", preconditioner or by_size)
    # The default zero pivot is absolute, and so depends on the units.
    common = {"pc_type": kind} | {f"{each}pc_factor_zeropivot": 1e-300 for each in FACTOR_PREFIXES}
    if kind in FACTORISATIONS:
        return common | _direct(domain, unknowns, options, is_symmetric)
    method = options.given.get("ksp_type", "cg" if is_symmetric and kind in SYMMETRIC else "gmres")
    return common | {
        "ksp_type": method,
        **({"ksp_norm_type": "natural"} if method == "cg" else {}),
        "ksp_max_it": 20_000,
        "ksp_gmres_restart": 200,
        "pc_gamg_coarse_eq_limit": 500,
        "pc_gamg_threshold": 0.0,
        "mg_levels_pc_type": "jacobi",
    }


def _direct(domain: Domain, unknowns: int, options: Options, is_symmetric: bool) -> dict[str, Any]:
    lacks_mumps = domain.comm.size == 1 and not PETSc.Sys.hasExternalPackage("mumps")
    native = _is_small(domain, unknowns, is_symmetric) or lacks_mumps
    defaults: dict[str, Any] = {
        "ksp_type": "preonly",
        "pc_factor_mat_solver_type": "petsc" if native else "mumps",
    }
    if native and "pc_factor_mat_solver_type" not in options.given:
        defaults["pc_factor_mat_ordering_type"] = _ordering(domain)
    if not (native or is_symmetric) and domain.dimension == 2 and not options.given:
        defaults["mat_mumps_icntl_8"] = 0  # No scaling: all rows have one unit.
        if unknowns <= MINIMUM_DEGREE_UNKNOWNS:
            defaults["mat_mumps_icntl_7"] = 0
    return defaults


def _is_small(domain: Domain, unknowns: int, is_symmetric: bool = True) -> bool:
    most = (NATIVE_UNKNOWNS if is_symmetric else NATIVE_LU_UNKNOWNS)[domain.dimension]
    return bool(domain.comm.size == 1 and unknowns <= most)


def _ordering(domain: Domain) -> str:
    if domain.dimension == 1:
        return "rcm"
    return "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd"
