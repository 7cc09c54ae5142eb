"""Conditions of heat or fluid that do not fit the materials on the mesh."""

from collections.abc import Iterator

import numpy as np

from dissipfem.loads.placed import Instant
from dissipfem.mesh.description import label_pieces
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.quality import format_point
from dissipfem.model.diffusion import Diffusion
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import Mistake


def check_diffusion(diffusion: Diffusion, domain: Domain) -> Iterator[Mistake]:
    kind, ports = diffusion.kind, diffusion.exchange.ports
    for port in ports:
        is_outside = port.nodes & diffusion.is_absent
        is_lost = not port.fixes and parallel.anywhere(domain.comm, is_outside)
        if is_lost or not parallel.anywhere(domain.comm, port.nodes & ~is_outside):
            problem = f"selects nodes of a material that has no {kind.section}"
            yield Mistake(problem, (*port.key, "where"))
    if diffusion.field.starts_steady and (place := _loose_place(diffusion, domain)):
        problem = (
            f"has no steady state at {place}: nothing that conducts joins that place to a "
            f"condition with {' or '.join(kind.anchors)}"
        )
        yield Mistake(problem, (kind.initial,))
    if diffusion.is_locked and not any(port.fixes for port in ports):
        problem = (
            "is required, as nothing else determines the pressure of a sealed body whose "
            "supports fix its volume. Or give some condition a pore_pressure"
        )
        yield Mistake(problem, ("material", kind.section, "biot_modulus"))


def _loose_place(diffusion: Diffusion, domain: Domain) -> str | None:
    diffusion.exchange.move_to(Instant(0.0), 0.0)
    anchors = np.any([port.anchors() for port in diffusion.exchange.ports], axis=0)
    cells = domain.gathered(domain.original_nodes[domain.cell_nodes])
    pieces = label_pieces(cells[domain.gathered(diffusion.conducting_cells())], cells.max() + 1)
    own = pieces[domain.original_nodes[: domain.owned_nodes]]
    anchored = np.concatenate(domain.comm.allgather(own[anchors]))
    loose = np.flatnonzero(~np.isin(own, anchored) & ~diffusion.is_absent)
    places = [format_point(each) for each in domain.points[loose[:1], : domain.dimension]]
    return next((each for found in domain.comm.allgather(places) for each in found), None)
