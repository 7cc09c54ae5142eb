"""Families of laws, whose members a config chooses by name."""

from typing import ClassVar, Self


class Law:
    name: ClassVar[str]
    """What a config calls it. A class without one of its own cannot be chosen."""

    @classmethod
    def members(cls) -> dict[str, type[Self]]:
        found = {cls.name: cls} if "name" in vars(cls) else {}
        for kind in cls.__subclasses__():
            found |= kind.members()
        return found

    @classmethod
    def named(cls, name: object) -> type[Self] | None:
        """In any letter case."""
        return {each.lower(): law for each, law in cls.members().items()}.get(str(name).lower())
