"""YAML text as plain data, with the line of every key."""

import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from dissipfem.config import limits
from dissipfem.config.text import numerals
from dissipfem.runtime.errors import InputError, Key, Mistake, Mistakes

TAG = "tag:yaml.org,2002:"
# A group may be called 1.10, 007 or true: under these keys, scalars stay as they were typed.
TEXT_KEYS = ("where", "name", "file")
# Left empty by a slip of indentation, these would be off.
MECHANISMS = ("viscoelasticity", "plasticity", "fracture")


@dataclass
class Source:
    """Where each key of a config came from, and what reading it left in doubt."""

    name: str = ""
    places: dict[Key, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def place(self, key: Key) -> str:
        known = (key[:length] for length in range(len(key), 0, -1) if key[:length] in self.places)
        return self.places.get(next(known, ()), self.name)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and line to the mistakes that the block raises."""
        try:
            yield
        except InputError as error:
            raise InputError(
                *(
                    replace(each, place=self.place(each.key))
                    if each.key and not each.place
                    else each
                    for each in error.mistakes
                )
            ) from None


class Document:
    """`data`, its `source`, and the `mistakes` that do not keep the rest from being read."""

    def __init__(self, text: str, name: str, root: Key = ()) -> None:
        self.source = Source(name)
        self.mistakes = Mistakes()
        self.texts: list[str] = []
        """Every scalar that is text."""
        self._count = 0
        # Only aliases make more values than there are characters.
        self._most = max(limits.VALUES_AFTER_ALIASES, len(text))
        self._yaml = YAML(typ="safe", pure=True)
        self._yaml.max_depth = limits.NESTING
        try:
            with warnings.catch_warnings(action="ignore"):
                node = self._yaml.compose(text.replace("\xa0", " "))
        # Beside its own errors, ruamel raises these for an unknown version or a bad escape.
        except (
            YAMLError,
            RecursionError,
            AssertionError,
            KeyError,
            ValueError,
            OverflowError,
        ) as error:
            raise InputError(_syntax_mistake(error, name)) from None
        self.data = None if node is None else self._convert(node, root)

    def _convert(self, node: Node, key: Key) -> Any:
        self._count += 1
        if self._count > self._most or len(key) > limits.NESTING:
            message = (
                f"with its aliases expanded, the file passes the limit of "
                f"{self._most:,} values or of {limits.NESTING} levels"
            )
            raise InputError(Mistake(message, place=self._place(node)))
        if isinstance(node, MappingNode):
            return self._mapping(node, key)
        if isinstance(node, SequenceNode):
            return self._sequence(node, key)
        return self._scalar(node, key)

    def _mapping(self, node: MappingNode, key: Key) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        pairs = self._without_split_numbers(node, key) if node.flow_style else node.value
        for name, value in sorted(pairs, key=lambda pair: pair[0].tag != TAG + "merge"):
            if name.tag == TAG + "merge":
                for parent in value.value if isinstance(value, SequenceNode) else [value]:
                    if isinstance(parent, MappingNode):
                        inherited = self._inherit(parent, key) | inherited
                    else:
                        self._note(parent, key, "<< takes a section")
            elif not isinstance(name, ScalarNode):
                self._note(name, key, "a key must be a word")
            elif name.value in own:
                self._note(name, (*key, name.value), "this key is given twice")
            elif name.value in MECHANISMS and value.value == "":
                self._note(name, (*key, name.value), "is empty: give its keys, or write null")
            else:
                self.source.places[*key, name.value] = self._place(name)
                own[name.value] = self._convert(value, (*key, name.value))
        return inherited | own

    def _without_split_numbers(self, node: MappingNode, key: Key) -> list[tuple[Node, Node]]:
        """To YAML, `{young: 210,000}` has a second key, `000`."""
        pairs: list[tuple[Node, Node]] = []
        pieces: dict[int, list[str]] = {}
        for name, value in node.value:
            follows_scalar = pairs and all(isinstance(n, ScalarNode) for n in (*pairs[-1], name))
            if follows_scalar and value.value == "" and name.value[:1].isdigit():
                pieces.setdefault(len(pairs) - 1, [pairs[-1][1].value]).append(name.value)
            else:
                pairs.append((name, value))
        for index, words in pieces.items():
            name, text = pairs[index][0], ",".join(words)
            quotes = ". Put a formula with a comma in quotes" * ("(" in text)
            self._note(name, (*key, name.value), numerals.advice(text) + quotes)
        return pairs

    def _inherit(self, parent: MappingNode, key: Key) -> dict[str, Any]:
        try:
            values: dict[str, Any] = self._convert(parent, key)
        except RecursionError:
            raise InputError(Mistake("a section merges itself", key, self._place(parent))) from None
        return values

    def _sequence(self, node: SequenceNode, key: Key) -> list[Any]:
        if node.flow_style:
            self._doubt_commas(node, key)
        for index, item in enumerate(node.value):
            self.source.places[*key, index] = self._place(item)
        return [self._convert(item, (*key, index)) for index, item in enumerate(node.value)]

    def _doubt_commas(self, node: SequenceNode, key: Key) -> None:
        """A bare comma between digits may be inside a number, if others are spaced: `[0,5, 1]`."""
        runs = _runs_of_digits(node.value)
        spaced = any(not _touch(*pair) for pair in itertools.pairwise(node.value))
        for text in runs:
            message = f"{numerals.advice(text)}; between numbers, put a blank after the comma"
            if re.search(r"\d,0\d", text) or (
                spaced and re.search(r"(?<![.\d])\d+,\d++(?!\.)", text)
            ):
                self._note(node, key, message)
            elif spaced and numerals.readings(text):
                self._warn(node, key, f"is read as {len(node.value)} values, but {message}")

    def _scalar(self, node: Node, key: Key) -> Any:
        kind = str(node.tag).removeprefix(TAG)
        last_word = next((part for part in reversed(key) if isinstance(part, str)), "")
        if kind in ("str", "timestamp", "value") or (last_word in TEXT_KEYS and kind != "null"):
            self.texts.append(node.value)
            return node.value
        if kind not in ("int", "float", "bool", "null"):
            self._note(node, key, f"the tag {node.tag} is not supported")
            return node.value
        try:
            value = self._yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            return node.value
        octal = re.fullmatch(r"[-+]?0[\d_]+", node.value) and kind == "int"
        if ":" in node.value or (octal and value != float(node.value.replace("_", ""))):
            self._warn(node, key, f"under the line %YAML 1.1, {node.value} is read as {value}")
        return value

    def _place(self, node: Node) -> str:
        return f"{self.source.name}:{node.start_mark.line + 1}"

    def _note(self, node: Node, key: Key, message: str) -> None:
        self.mistakes.append(Mistake(message, key, self._place(node)))

    def _warn(self, node: Node, key: Key, message: str) -> None:
        self.source.warnings.append(str(Mistake(message, key, self._place(node))))


def _touch(left: Node, right: Node) -> bool:
    return bool(right.start_mark.index - left.end_mark.index == 1)


def _runs_of_digits(items: list[Node]) -> list[str]:
    """The stretches of a list in which only a comma stands between digits."""
    runs: list[list[str]] = [[]]
    for left, right in itertools.pairwise(items):
        scalars = isinstance(left, ScalarNode) and isinstance(right, ScalarNode)
        if (
            scalars
            and _touch(left, right)
            and left.value[-1:].isdigit()
            and right.value[:1].isdigit()
        ):
            runs[-1] += [right.value] if runs[-1] else [left.value, right.value]
        else:
            runs.append([])
    return [",".join(run) for run in runs if run]


def _syntax_mistake(error: Exception, name: str) -> Mistake:
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", None) or str(error).split("\n")[0]
    if isinstance(error, AssertionError | KeyError):
        problem = "%YAML must name version 1.2 or 1.1"
    elif "depth" in problem:
        problem = f"more than {limits.NESTING} levels of nesting"
    elif "'\\t'" in problem:
        problem = "indent with blanks, not tabs"
    elif opened := getattr(error, "context_mark", None):
        problem += f", {getattr(error, 'context', None) or 'starting'} from line {opened.line + 1}"
    return Mistake(f"not valid YAML: {problem}", place=f"{name}:{mark.line + 1}" if mark else name)
