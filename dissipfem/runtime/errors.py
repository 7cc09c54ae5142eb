"""The errors that users see."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

type Key = tuple[str | int, ...]

# The library prints nothing unless the application adds a handler.
logging.getLogger("dissipfem").addHandler(logging.NullHandler())


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


@dataclass(frozen=True)
class Mistake:
    """One thing wrong in the input: what, under which config key, and in which file and line."""

    message: str
    key: Key = ()
    place: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, dotted(self.key), self.message) if part)


class InputError(Exception):
    """The config, the mesh or the command cannot be used. The message lists every mistake."""

    def __init__(self, *mistakes: Mistake | str) -> None:
        super().__init__(*mistakes)
        self.mistakes = [Mistake(each) if isinstance(each, str) else each for each in mistakes]

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


class CompilerError(InputError, RuntimeError):
    """The C compiler is missing, or fails."""


class ConvergenceError(Exception):
    """A time step could not be solved."""


class InadmissibleState(ConvergenceError):  # noqa: N818 (mostly handled, not reported)
    """A trial point has no energy, as with a cell inside out. All ranks raise it together."""


class OutOfRange(InadmissibleState):
    """The temperature has taken a material's value out of its range."""


class LongStepError(Exception):
    """A step was solved, but is too long to be accurate. It should be this share of itself."""

    def __init__(self, share: float) -> None:
        super().__init__(share)
        self.share = share


class Mistakes(list[Mistake]):
    """Collects mistakes, so that the user sees them all at once."""

    def add(self, key: Key, message: str) -> None:
        self.append(Mistake(message, key))

    @contextmanager
    def under(self, *key: str | int) -> Iterator[None]:
        """Note an `InputError` of the block under `key`, and go on after the block."""
        try:
            yield
        except CompilerError:
            raise
        except InputError as error:
            self.extend(Mistake(each.message, key + each.key) for each in error.mistakes)

    def raise_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A question that offers the nearest of `choices`, or nothing."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
