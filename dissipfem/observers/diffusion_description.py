"""How fast heat and pore fluid spread in a material, in words."""

from collections.abc import Iterator

import numpy as np

from dissipfem.laws.elasticity import moduli
from dissipfem.model.model import Model
from dissipfem.observers.ductile_description import span
from dissipfem.runtime.arrays import Floats


def describe_diffusion(model: Model, index: int) -> Iterator[str]:
    """Of the material with that index."""
    materials, cells = model.materials, model.materials.regions == index

    def values(key: str, absent: float = 0.0) -> Floats:
        return materials.by_cell(key, absent)[cells]

    if materials.used[index].heat:
        yield _spreading(
            model, "Heat", values("heat.conductivity") / values("heat.capacity"), index
        )
    if materials.used[index].pores:
        bulk, shear = moduli(values("elasticity.young"), values("elasticity.poisson"), 3)
        alpha, storage = values("pores.biot_coefficient"), 1 / values("pores.biot_modulus", np.inf)
        diffusivity = values("pores.mobility") / (storage + alpha**2 / (bulk + 4 * shear / 3))
        yield _spreading(model, "Pore pressure", diffusivity, index)
        skempton = span(model.comm, alpha / (bulk * storage + alpha**2), 3)
        if not materials.used[index].elasticity.is_orthotropic:
            yield f"Undrained, the fluid takes the share B = {skempton} of a mean stress."


def _spreading(model: Model, subject: str, diffusivity: Floats, index: int) -> str:
    domain, comm = model.domain, model.comm
    if (ends := span(comm, diffusivity, 3)) == "0":
        return f"{subject} does not spread."
    with np.errstate(divide="ignore"):
        cell = domain.cell_sizes[model.materials.regions == index] ** 2 / diffusivity
        body = np.max(domain.upper - domain.lower) ** 2 / diffusivity
    return (
        f"{subject} has the diffusivity {ends}. It crosses a cell's diameter in a time of about "
        f"{span(comm, cell, 2)}, and the body in {span(comm, body, 2)}."
    )
