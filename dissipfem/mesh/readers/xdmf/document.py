"""The XML of an XDMF file, with its inclusions and references followed."""

import errno
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dissipfem.config.text.encodings import decode
from dissipfem.runtime.errors import InputError

STEP = re.compile(r"(//?)([\w*]+)((?:\[[^\]]*\])*)")
# References can multiply without end. No sound file visits an element this often on average.
VISITS = 1000


def option(element: Element, *names: str, default: str = "") -> str:
    """The first of these attributes that is given, in lower case."""
    given = (element.attrib[name] for name in names if name in element.attrib)
    return next(given, default).strip().lower()


class Document:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._tops: dict[Path, Element] = {}
        """For each file, an element above its root, where paths start."""
        self._sources: dict[Element, Path] = {}
        self._targets: dict[str, Element] = {}
        self._visits_left = 0
        self.top = self._parse(path)

    def children(self, parent: Element, *tags: str) -> Iterator[Element]:
        return (self._referent(each) for each in self._included(parent) if each.tag in tags)

    def text(self, element: Element) -> str:
        parts = [element.text or ""]
        for child in element:
            if _is_inclusion(child) and child.get("parse") == "text":
                parts.append(decode(self.file(child, child.attrib["href"]).read_bytes()))
            parts.append(child.tail or "")
        return "".join(parts).strip()

    def file(self, element: Element, name: str) -> Path:
        """The file that an element names. meshio gives paths from where it ran, not from here."""
        given = Path(name.strip().replace("\\", "/"))
        folder = self._sources[element].parent
        for path in (folder / given, self._path.parent / given, folder / given.name):
            if path.is_file():
                return path
        problem = f"there is no such file, and {self._path.name} needs it"
        raise FileNotFoundError(errno.ENOENT, problem, str(folder / given))

    def _parse(self, path: Path) -> Element:
        if path not in self._tops:
            try:
                root = ElementTree.fromstring(path.read_bytes().lstrip(b" \t\r\n"))
            except ElementTree.ParseError as error:
                raise ValueError(f"{path.name}: {error}") from None
            self._tops[path] = Element("")
            self._tops[path].append(root)
            elements = dict.fromkeys(root.iter(), path)
            self._sources |= elements
            self._visits_left += VISITS * len(elements)
        return self._tops[path]

    def _included(self, elements: Iterable[Element]) -> Iterator[Element]:
        for element in elements:
            self._visits_left -= 1
            if self._visits_left < 0:
                raise ValueError("its references go round in circles")
            if not _is_inclusion(element):
                yield element
            elif element.get("parse") != "text":
                yield from self._included(self._inclusion(element))

    def _inclusion(self, element: Element) -> list[Element]:
        name, pointer = element.get("href"), element.get("xpointer", "element(/1)").strip()
        top = self._parse(self.file(element, name) if name else self._sources[element])
        if match := re.fullmatch(r"element\(([/\d]+)\)", pointer):
            path = re.sub(r"\d+", r"*[\g<0>]", match[1])
        else:
            path = pointer.removeprefix("xpointer(").removesuffix(")")
        found = _select(top, path, iter)
        # DOLFINx points at a geometry even in a file that has only tags.
        if not found and not path.endswith("/Geometry"):
            raise InputError(f"it includes {pointer}, which is not there")
        return found

    def _referent(self, element: Element) -> Element:
        if (reference := element.get("Reference")) is None:
            return element
        path = self.text(element) if reference.upper() == "XML" else reference.strip()
        if path not in self._targets:
            own = self._tops[self._sources[element]]
            found = _select(self.top, path, self._included) or _select(own, path, self._included)
            if not (found := [each for each in found if each is not element]):
                raise InputError(f"it refers to {path}, which is not there")
            self._targets[path] = self._referent(found[0])
        return self._targets[path]


def _is_inclusion(element: Element) -> bool:
    return element.tag.endswith("}include")


def _select(
    top: Element, path: str, children: Callable[[Element], Iterable[Element]]
) -> list[Element]:
    """The part of XPath that XDMF files use. ElementTree's lacks `or`, and counts otherwise."""
    if not path or STEP.sub("", path):
        raise InputError(f"the path '{path}' is not supported")
    found = [top]
    for slashes, tag, tests in STEP.findall(path):
        parents = found if slashes == "/" else [each for one in found for each in one.iter()]
        found = []
        for parent in dict.fromkeys(parents):
            matches = [each for each in children(parent) if tag in ("*", each.tag)]
            for test in re.findall(r"\[([^\]]*)\]", tests):
                matches = _passing(matches, test.strip())
            found += matches
    return found


def _passing(elements: list[Element], test: str) -> list[Element]:
    if test.isdigit():
        return elements[int(test) - 1 : int(test)]
    if match := re.fullmatch(r"""@(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""", test):
        return [each for each in elements if each.get(match[1]) == (match[2] or match[3])]
    if re.fullmatch(r"self::\w+(\s+or\s+self::\w+)*", test):
        return [each for each in elements if each.tag in re.findall(r"::(\w+)", test)]
    raise InputError(f"the test [{test}] in a path is not supported")
