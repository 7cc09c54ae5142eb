"""Which laws combine, from what they declare. The table in the docs is made from this too."""

from collections.abc import Sequence

from dissipfem.laws.criteria import Criterion
from dissipfem.laws.friction import Frictional
from dissipfem.laws.splits import Split


def common_criterion(criteria: Sequence[type[Criterion]]) -> type[Criterion]:
    """That of the whole body: of those of its regions, the one that serves the most."""
    return max(criteria, key=lambda each: sum(map(each.serves, criteria)))


def law_for(criterion: type[Criterion]) -> type[Criterion]:
    """That which a region of a body with friction has for its `criterion`."""
    including = (each for each in Frictional.members().values() if criterion.name in each.includes)
    return next(including, criterion)


def obstacle(split: type[Split], criterion: type[Criterion] | None, dimension: int) -> str | None:
    """What a split "is not supported" with, if anything."""
    if dimension < split.least_dimension:
        return f"in {dimension}D"
    if criterion and (not criterion.has_energy or criterion.least_dimension > 1) and dimension == 1:
        return "in 1D"
    if split.is_whole or criterion is None or not criterion.has_energy:
        return None
    if not split.is_isotropic:
        return "with plasticity"
    return None if criterion.is_isochoric else f"with criterion: {criterion.name}"
