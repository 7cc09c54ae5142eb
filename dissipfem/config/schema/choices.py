"""Keys that name a law."""

from dataclasses import dataclass
from typing import Any

from pydantic_core import CoreSchema, core_schema

from dissipfem.laws.law import Law


@dataclass(frozen=True)
class MemberOf:
    """Annotates the name of one of a family's laws, in any letter case."""

    family: type[Law]

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._spelt)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return {"enum": list(self.family.members()), "type": "string"}

    def _spelt(self, given: Any) -> str:
        if isinstance(given, str) and (law := self.family.named(given)):
            return law.name
        *others, last = self.family.members()
        choices = f"{', '.join(map(repr, others))} or {last!r}"
        raise ValueError(f"must be {choices} (it is {repr(given)[:60]})")
