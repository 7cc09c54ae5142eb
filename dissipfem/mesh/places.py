"""The `where` entries of a config, all together."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from dissipfem.config.schema.config import Config
from dissipfem.config.schema.where import Where
from dissipfem.mesh.description import UsedNames
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.regions import select_cells
from dissipfem.mesh.selection import select
from dissipfem.runtime.errors import Mistakes

SELECTORS = {"regions": select_cells, "boundary_conditions": select, "cracks": select}


def used_names(config: Config) -> UsedNames:
    def names(entries: Iterable[Any]) -> set[str]:
        lists = (each.where if isinstance(each.where, list) else [each.where] for each in entries)
        return {part.strip().casefold() for each in lists for part in each if isinstance(part, str)}

    return UsedNames(names(config.regions), names([*config.boundary_conditions, *config.cracks]))


def misplaced(domain: Domain, data: dict[str, Any]) -> Mistakes:
    """For a config that has other mistakes too. `data` is laid out as the file is."""
    mistakes, where = Mistakes(), TypeAdapter[Where](Where)
    for section, selector in SELECTORS.items():
        entries = data.get(section)
        for index, entry in enumerate(entries if isinstance(entries, list) else []):
            with suppress(ValidationError), mistakes.under(section, index, "where"):
                if isinstance(entry, dict):
                    selector(domain, where.validate_python(entry.get("where")))
    return mistakes
