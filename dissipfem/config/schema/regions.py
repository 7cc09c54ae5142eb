"""The `regions` section, and what a region inherits from the base material."""

from typing import Any

from dissipfem.config.schema.fracture import crack_model_of
from dissipfem.config.schema.material import Material
from dissipfem.config.schema.mechanisms import without_alternatives
from dissipfem.config.schema.section import Section
from dissipfem.config.schema.softening import GIVEN_BY_TABLE, is_table
from dissipfem.config.schema.where import Where
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.elasticity import CONSTANTS


class Region(Section):
    where: Where
    """The cells: a group, or ranges that hold their centres. A later region wins."""
    material: Material
    """Values that replace the base material's. A section set to `null` is off here."""


def merged(base: Any, changes: Any) -> Any:
    """The raw material of a region: `base` with `changes`."""
    if isinstance(base, Section):
        base = base.model_dump(exclude_none=True)
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    material = base | changes
    for name, section in changes.items():
        inherited = base.get(name) if name not in ("density", "axes") else None
        if isinstance(inherited, dict | Section) and isinstance(section, dict):
            material[name] = _without_other_law(dict(inherited), section) | section
            drop_replaced(material[name], section)
            without_alternatives(name, material[name], section)
    return material


def _without_other_law(inherited: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A region that names another law inherits no key that belongs to the base's alone."""
    dropped: set[str] = set()
    old, new = crack_model_of(inherited), crack_model_of(inherited | changes)
    if old and new and old is not new:
        dropped = {*old.defaults, *old.parameters()} | ({"strength"} if old.has_strength else set())
        dropped |= {"degradation"} if new.has_strength else set()
    before, after = (Criterion.named(each.get("criterion")) for each in (inherited, changes))
    if before and after:
        dropped = before.taken_keys() - after.taken_keys()
    return {key: value for key, value in inherited.items() if key not in dropped}


def drop_replaced(section: dict[str, Any], changes: dict[str, Any]) -> None:
    """Take from a raw section the keys that say in another way what `changes` now says."""
    law = crack_model_of(section)
    lengths = {"epsilon", "length"} | (set() if law and law.has_strength else {"strength"})
    given = {key for key, value in changes.items() if value is not None}
    for keys, needed in ((lengths, 1), (set(CONSTANTS), 2)):
        if len(keys & given) >= needed:
            for key in keys - given:
                section.pop(key, None)
    if is_table(changes.get("softening")):
        for key in {*GIVEN_BY_TABLE} - given:
            section.pop(key, None)
