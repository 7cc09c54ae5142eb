"""The `initial_stress` section."""

from typing import Self

from pydantic import model_validator

from dissipfem.config.schema.material_values import PlaceValue
from dissipfem.config.schema.section import Section


class InitialStress(Section):
    xx: PlaceValue | None = None
    """A number or a formula in `x, y, z`. Tension is positive, and one that is left out is 0."""
    yy: PlaceValue | None = None
    """The same."""
    zz: PlaceValue | None = None
    """Also normal to a body in plane strain, and the hoop stress of an axisymmetric one."""
    xy: PlaceValue | None = None
    """A shear stress."""
    xz: PlaceValue | None = None
    """In 3D."""
    yz: PlaceValue | None = None
    """In 3D."""

    @property
    def components(self) -> dict[str, float | str]:
        return {name: value for name, value in self if value is not None}

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.components:
            raise ValueError(f"give some of {', '.join(type(self).model_fields)}")
        return self
