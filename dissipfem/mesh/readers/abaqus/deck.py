"""The order in which the cards of a file are read: parts once for each of their instances."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

from dissipfem.mesh.raw import RawMesh
from dissipfem.mesh.readers.abaqus import definitions, generators, keywords, omissions
from dissipfem.mesh.readers.abaqus.cards import Card, split_cards
from dissipfem.mesh.readers.abaqus.conversion import as_raw_mesh
from dissipfem.mesh.readers.abaqus.coordinates import Placement, instance_placement, local_system
from dissipfem.mesh.readers.abaqus.includes import with_includes
from dissipfem.mesh.readers.abaqus.model import Model, Scope
from dissipfem.runtime.errors import InputError

READERS: dict[str, Callable[[Model, Card, Scope], None]] = {
    "NODE": definitions.read_nodes,
    "ELEMENT": definitions.read_elements,
    "USER ELEMENT": definitions.declare_user_element,
    "NSET": definitions.read_set,
    "ELSET": definitions.read_set,
    "NGEN": generators.generate_nodes,
    "NFILL": generators.fill_nodes,
    "ELGEN": generators.generate_elements,
    "ELCOPY": generators.copy_elements,
}


def read_inp(path: Path) -> RawMesh:
    text = with_includes(path)
    cards, model = split_cards(text), Model()
    _refuse_open_blocks(cards)
    for card in cards:  # A declaration holds for the whole file, wherever it stands.
        if card.keyword == "USER ELEMENT":
            definitions.declare_user_element(model, card, model.scopes[""])
    placed = list(_in_scopes(model, cards))
    for card, scope in placed:
        _read(model, card, scope)
    raw = as_raw_mesh(model)
    sections = [(card, scope) for card, scope in placed if card.keyword in keywords.SECTIONS]
    notes = [
        *_notes_on_ends(text, cards),
        *omissions.keyword_notes(card for card, _ in placed),
        *omissions.element_notes(model, sections),
        *model.notes,
    ]
    raw.notes += [f"{path.name}: {note}" for note in dict.fromkeys(notes)]
    raw.idealisation = omissions.idealisation(model, sections)
    raw.copy = {"mesh.inp": text.encode()}
    return raw


def _refuse_open_blocks(cards: list[Card]) -> None:
    names = [card.keyword for card in cards]
    for opening in ("PART", "ASSEMBLY", "INSTANCE"):
        if names.count(opening) > names.count(f"END {opening}"):
            raise InputError(f"it is truncated: there is no *End {opening.title()}")
        if names.count(opening) < names.count(f"END {opening}"):
            raise InputError(f"it has an *End {opening.title()} without an *{opening.title()}")


def _notes_on_ends(text: str, cards: list[Card]) -> Iterator[str]:
    if not text.lstrip().startswith("*"):
        yield "the lines before the first keyword are not read."
    ends_in_mesh = cards and cards[-1].keyword in (*READERS, "SURFACE")
    if ends_in_mesh and not text.rstrip(" \t").endswith("\n"):
        yield "it ends without a line end. Is it truncated?"


def _in_scopes(model: Model, cards: list[Card]) -> Iterator[tuple[Card, Scope]]:
    parts: dict[str, list[Card]] = {}
    remaining = iter(cards)
    for card in remaining:
        if card.keyword == "PART":
            if (name := keywords.squeezed(card.option("NAME"))) in parts:
                raise InputError(f"the part '{card.option('NAME')}' is defined twice")
            parts[name] = _block(card, remaining)
        elif card.keyword == "INSTANCE":
            if "INSTANCE" in card.options or "LIBRARY" in card.options:
                raise card.unsupported("imported from another analysis,")
            if (name := keywords.squeezed(card.option("PART"))) not in parts:
                raise InputError(f"the part '{card.option('PART')}' is used but not defined")
            scope = model.add_instance(card.option("NAME"), instance_placement(card))
            yield from ((each, scope) for each in parts[name] + _block(card, remaining))
        else:
            yield card, model.scopes[""]
    if len(model.scopes) == 1:  # Parts without an assembly stay where they are.
        for content in parts.values():
            scope = model.add_instance(content[0].option("NAME"), Placement())
            yield from ((each, scope) for each in content)


def _block(opening: Card, cards: Iterator[Card]) -> list[Card]:
    content = list(
        itertools.takewhile(lambda card: card.keyword != f"END {opening.keyword}", cards)
    )
    if any(card.keyword in ("PART", "INSTANCE") for card in content):
        raise InputError(f"{opening} lacks its *End {opening.keyword.title()}")
    return [opening, *content]


def _read(model: Model, card: Card, scope: Scope) -> None:
    if card.keyword in keywords.REFUSED:
        raise card.unsupported()
    if card.keyword in READERS:
        READERS[card.keyword](model, card, scope)
    elif card.keyword == "SYSTEM":
        scope.system = local_system(card)
    elif card.keyword == "SURFACE":
        model.surfaces.append((card, scope))
    elif card.keyword == "ASSEMBLY":
        model.assembly_name = keywords.squeezed(card.options.get("NAME", ""))
