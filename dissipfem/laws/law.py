"""Families of laws, whose members a config chooses by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import ufl
from ufl.core.expr import Expr


@dataclass(frozen=True)
class Parameter:
    """A material number, which may be a formula. On an instance it is a UFL expression."""

    meaning: str
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    default: float | None = None

    def __get__(self, instance: object, owner: type) -> Expr:
        return self


class Law:
    name: ClassVar[str]
    """What a config calls it. A class without one of its own cannot be chosen."""

    @classmethod
    def members(cls) -> dict[str, type[Self]]:
        return {each.name: each for each in cls._with_names()}

    @classmethod
    def _with_names(cls) -> list[type[Self]]:
        below = (each for kind in cls.__subclasses__() for each in kind._with_names())
        return [*[cls] * ("name" in vars(cls)), *below]

    @classmethod
    def declared[Kind](cls, kind: type[Kind]) -> dict[str, Kind]:
        found = {name: each for base in cls.__mro__[::-1] for name, each in vars(base).items()}
        return {name: each for name, each in found.items() if isinstance(each, kind)}

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return cls.declared(Parameter)

    @classmethod
    def refuse_taken_name(cls, family: "type[Law]") -> None:
        """But running a class's definition again, as in a notebook, replaces it."""
        for each in family._with_names() if "name" in vars(cls) else ():
            if (
                str(each.name).lower() == str(cls.name).lower()
                and each.__module__ != cls.__module__
            ):
                raise TypeError(f"another law has the name {cls.name!r}")

    @classmethod
    def named(cls, name: object) -> type[Self] | None:
        """In any letter case."""
        return {each.lower(): law for each, law in cls.members().items()}.get(str(name).lower())


def by_region[Kind](
    laws: Sequence[tuple[Kind, Expr]], values: Callable[[Kind], Sequence[Expr]]
) -> Sequence[Expr]:
    """Each law comes with 1 where it holds, else 0. Elsewhere its values need not be finite."""
    chosen = values(laws[0][0])
    for law, present in laws[1:]:
        pairs = zip(values(law), chosen, strict=True)
        chosen = [ufl.conditional(ufl.gt(present, 0), *pair) for pair in pairs]
    return chosen
