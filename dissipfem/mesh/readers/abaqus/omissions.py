"""What a file means to Abaqus and does not mean here."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from dissipfem.mesh.idealisation import Idealisation
from dissipfem.mesh.readers.abaqus import keywords
from dissipfem.mesh.readers.abaqus.cards import Card
from dissipfem.mesh.readers.abaqus.element_types import USER
from dissipfem.mesh.readers.abaqus.model import Elements, Model, Scope, joined
from dissipfem.runtime.errors import InputError

# What becomes of elements that make the body, by the start of their type.
SIMPLIFIED = {
    r"CGAX": "can twist, but are solved without a twist",
    r"CPEG": "are in generalized plane strain, but are solved as plane ones",
    r"S\d|STRI": "are shells, but are solved as plane ones, without bending",
    r"B|PIPE|SAX|MG?AX": "are solved as bars",
    USER.pattern: "are user elements: their shape is read, and the config gives the law",
}
PLANES = {
    "stress": re.compile(r"CPS|M3D|S\d|STRI"),
    "strain": re.compile(r"CPE"),
    "axisymmetric": re.compile(r"D?CG?AX"),
}
# gmsh writes the facets of its physical groups as elements of these types.
MARKERS = re.compile(r"T3D|CPS|M3D9")
GMSH_SURFACE = re.compile(r"Surface\d+")
WITH_SIZE = ("SOLID SECTION", "SHELL SECTION", "MEMBRANE SECTION")
UNUSED_PARAMETERS = ("FILE", "OFFSET", "SOLID ELEMENT NUMBERING")


def keyword_notes(cards: Iterable[Card]) -> Iterator[str]:
    in_step = False
    for card in cards:
        in_step = card.keyword == "STEP" or (in_step and card.keyword != "END STEP")
        if card.keyword in keywords.NOT_APPLIED:
            yield f"{card} is not applied. Only the mesh is read."
        elif card.keyword in keywords.READ:
            if card.keyword == "NODE" and card.options.get("SYSTEM", "").upper().startswith("S"):
                yield "the second angle of spherical coordinates is taken from the xy plane."
            for name in card.options:
                if name not in keywords.READ[card.keyword] or name in UNUSED_PARAMETERS:
                    yield f"the parameter '{name.lower()[:40]}' of {card} is not read."
        elif card.keyword not in keywords.KNOWN and not in_step:
            yield f"{str(card)[:40]} is not read."


def body_of(model: Model) -> list[Elements]:
    dimension = max((block.dimension for block in model.elements), default=0)
    return [block for block in model.elements if block.shape and block.dimension == dimension]


def idealisation(model: Model, sections: list[tuple[Card, Scope]]) -> Idealisation:
    """Of a body of plane cells."""
    body = body_of(model)
    if not body or body[0].dimension != 2:
        return Idealisation()
    types = {block.type for block in body}
    planes = {plane for plane, pattern in PLANES.items() if any(map(pattern.match, types))}
    if any(GMSH_SURFACE.fullmatch(each.name) for each in model.sets.values()):
        planes.discard("stress")  # gmsh writes every plane mesh so.
    labels, thicknesses = joined(block.labels for block in body), set()
    for card, scope in sections:
        elements = model.find("ELSET", card.options.get("ELSET", ""), scope)
        is_of_body = not elements or np.isin(elements.members(), labels).any()
        if is_of_body and isinstance(size := _size(card), float):
            thicknesses.add(size)
    return Idealisation(frozenset(planes), frozenset(thicknesses))


def element_notes(model: Model, sections: list[tuple[Card, Scope]]) -> Iterator[str]:
    body = body_of(model)
    body_nodes = joined(block.nodes.ravel() for block in body)
    sets = (model.find("ELSET", card.options.get("ELSET", ""), scope) for card, scope in sections)
    with_section = joined(each.members() for each in sets if each)
    for block in model.elements:
        subject = f"elements of type {block.type}"
        if block.shape is None:
            cause = " They have no standard shape." if USER.match(block.type) else ""
            yield f"{subject} are left out.{cause}"
        elif block.dimension == body[0].dimension:
            for pattern, fate in SIMPLIFIED.items():
                if re.match(pattern, block.type):
                    yield f"{subject} {fate}."
        elif (
            not MARKERS.match(block.type)
            or np.isin(block.labels, with_section).any()
            or not np.isin(block.nodes, body_nodes).all()
        ):
            yield f"{subject} are no part of the body: they add no stiffness and hold nothing."
    for card, _ in sections if body else ():
        size = _size(card)
        word = f"{size:g}" if isinstance(size, float) else size
        if body[0].dimension == 1 and card.keyword == "SOLID SECTION" and size not in (1, None):
            yield f"{card} gives the size {word}, which is not read: forces are per unit area."
        elif body[0].dimension == 2 and isinstance(size, str):
            yield f"{card} gives the size {word}, which is not read: `thickness` decides."


def _size(card: Card) -> float | str | None:
    """A section's thickness or area, or the text in its place."""
    word = next((row[0] for row in card.rows()), "")
    if not word or card.keyword not in WITH_SIZE or "COMPOSITE" in card.options:
        return None
    try:
        return float(card.numbers([word])[0])
    except InputError:
        return word[:40]
