"""The cells of each region."""

from collections.abc import Sequence

import numpy as np

from dissipfem.config.schema.regions import Region
from dissipfem.config.schema.where import Where
from dissipfem.mesh import inheritance
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.lookup import bounds_in_words, inside, names_in_words, resolve
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.remeshing.layout import RemeshedDomain, mark_of_region
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Indices, Mask
from dissipfem.runtime.errors import InputError, Mistakes


def select_cells(domain: Domain, where: Where) -> Mask:
    """For a region: groups of cells, or the cells whose centres lie in the given ranges."""
    if isinstance(domain, RefinedDomain):
        return inheritance.cells(domain, select_cells(domain.given.domain, where))
    selected = np.zeros(domain.cell_count, dtype=bool)
    for part in where if isinstance(where, list) else [where]:
        found = resolve(domain, part)
        if isinstance(found, dict):
            cells = inside(domain, found, domain.centres)
        else:
            members = [group.members for group in found if group.dimension == domain.dimension]
            cells = np.isin(domain.original_cells, np.concatenate([[], *members]))
        if not parallel.anywhere(domain.comm, cells):
            raise InputError(f"selects no cell. {bounds_in_words(domain)} {names_in_words(domain)}")
        selected |= cells
    return selected


def assign_regions(domain: Domain, regions: Sequence[Region], mistakes: Mistakes) -> Indices:
    """For each cell: 0 for the base material, or 1 + the index of its region."""
    indices = np.zeros(domain.cell_count, dtype=np.int32)
    for index, region in enumerate(regions):
        if isinstance(domain, RemeshedDomain):
            indices[domain.marked_cells(mark_of_region(index))] = index + 1
            continue
        with mistakes.under("regions", index, "where"):
            indices[select_cells(domain, region.where)] = index + 1
    return indices
