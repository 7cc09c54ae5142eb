"""Config files: reading with overrides, and writing with every default filled in."""

import copy
import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from dissipfem.config import limits
from dissipfem.config.checks.compatibility import check_compatibility
from dissipfem.config.schema.conditions import condition_names
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.regions import drop_replaced
from dissipfem.config.schema.softening import GIVEN_BY_TABLE, is_table
from dissipfem.config.text.document import Document
from dissipfem.config.text.encodings import decode, doubt_encoding, read_bytes
from dissipfem.runtime.errors import InputError, Key, Mistake, Mistakes


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Config:
    """Read a YAML config. `overrides` maps dotted keys, such as `time.end`, to new values.

    Raises `InputError`, which lists every mistake with its file, line and key.
    """
    path = Path(path)
    document = read_document(path, overrides or {})
    mistakes = document.mistakes
    with document.source.locating():
        try:
            config = Config.model_validate(document.data, context={"folder": path.parent})
        except InputError as error:
            mistakes += _others(error.mistakes, document)
            raise InputError(*mistakes, *document.source.warnings) from None
        mistakes += _others(check_compatibility(config, config.mesh.cell), document)
        if config.time.step_is_unused and ("time", "step") in map(split_key, overrides or {}):
            mistakes.add(("time", "step"), "has no effect: set time.intervals.<index>.step")
        mistakes.raise_any()
    config._source = document.source
    return config


def _others(mistakes: list[Mistake], document: Document) -> list[Mistake]:
    """A value that YAML misread is wrong for that reason alone."""
    noted = {each.key for each in document.mistakes if each.key}
    return [each for each in mistakes if each.key not in noted]


def read_document(path: Path, overrides: Mapping[str, Any]) -> Document:
    is_written = path.name == "config.yaml" and os.path.lexists(path.with_name("summary.json"))
    content = read_bytes(path, limits.WRITTEN_BYTES if is_written else limits.CONFIG_BYTES)
    document = Document(decode(content), str(path))
    if doubt := doubt_encoding(content, document.texts):
        document.source.warnings.append(f"{path} {doubt}")
    if not isinstance(document.data, dict):
        needed = "mesh, material, boundary_conditions and time"
        raise InputError(Mistake(f"a config needs the sections {needed}", place=str(path)))
    # Keys that start with x- only hold anchors. An empty section is as good as none.
    document.data = {
        key: value
        for key, value in document.data.items()
        if key[:2] != "x-" and not (value is None and key in Config.model_fields)
    }
    if isinstance(document.data.get("time"), list):
        document.data["time"] = {"intervals": document.data["time"]}
    places = document.source.places
    changes: dict[Key, tuple[Any, dict[str, Any]]] = {}
    for name, value in overrides.items():
        key = split_key(name)
        try:
            section = override(document.data, key, value)
            if key[-2:-1] in (("fracture",), ("elasticity",)):
                changes.setdefault(key[:-1], (section, {}))[1][str(key[-1])] = value
        except (TypeError, IndexError, AttributeError):
            document.mistakes.append(Mistake("there is no such entry to set", key, "--set"))
        for stale in [known for known in places if known[: len(key)] == key]:
            del places[stale]
        places[key] = "--set"
    for section, changed in changes.values():
        drop_replaced(section, changed)
    return document


def split_key(name: str) -> Key:
    parts = re.sub(r"\[(\d+)\]", r".\1", name.strip()).split(".")
    if parts[0] == "time" and parts[1:2] and parts[1].isdecimal():
        parts.insert(1, "intervals")
    return tuple(int(part) if part.isdecimal() else part for part in parts)


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides from `KEY=VALUE` words, each value read as YAML."""
    overrides = {}
    mistakes = Mistakes()
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not (name and equals and text.strip()):
            raise InputError(f"--set takes KEY=VALUE, not '{setting}'")
        document = Document(text, f"--set {name}", split_key(name))
        overrides[name.strip()] = document.data
        mistakes += [*document.mistakes, *map(Mistake, document.source.warnings)]
    mistakes.raise_any()
    return overrides


def override(data: Any, key: Key, value: Any) -> Any:
    """Returns the section or list that holds the key."""
    *parents, last = key
    for part in parents:
        # A switch, such as mesh.adapt, may stand for a section too.
        if isinstance(data, dict) and isinstance(data.get(part), bool | None):
            data[part] = {}
        data = data[part]
    data[last] = copy.deepcopy(value)
    return data


def filled_in(config: Config) -> dict[str, Any]:
    """The config as plain data, with its defaults."""
    data = config.model_dump(mode="json", exclude_none=True)
    conditions = config.boundary_conditions
    for entry, condition, name in zip(
        data["boundary_conditions"], conditions, condition_names(conditions), strict=True
    ):
        if name.isprintable():  # A group's name need not be, and then follows from `where` again.
            entry["name"] = name
        entry["intact"] = condition.holds_intact
    if config.mesh.rectangle and config.mesh.rectangle.cell == "triangle":
        data["mesh"]["rectangle"].setdefault("pattern", "crossed")
    # What follows from other keys is left out, so that it still follows when those are changed.
    base = config.material.model_dump(mode="json")
    for entry, region in zip(data["regions"], config.regions, strict=True):
        entry["material"] = _differences(base, changed := region.material.model_dump(mode="json"))
        if "density" in entry["material"]:  # It is a value, where the others are sections.
            entry["material"]["density"] = changed["density"]
        if is_table((fracture := entry["material"].get("fracture") or {}).get("softening")):
            # Beside a table of its own, a region inherits neither.
            fracture |= {key: changed["fracture"][key] for key in GIVEN_BY_TABLE}
    for last in data["time"]["intervals"][-1:]:
        data["time"] = _differences({key: last[key] for key in ("end", "step")}, data["time"])
    return data


def _differences(base: Any, changed: Any, depth: int = 2) -> Any:
    """Down to the keys of sections. A table or a random field is one value."""
    if not (depth and isinstance(base, dict) and isinstance(changed, dict)):
        return changed
    differing = (key for key in changed if changed[key] != base.get(key))
    return {key: _differences(base.get(key), changed[key], depth - 1) for key in differing}


def as_yaml(data: Any) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.width = 100
    stream = io.StringIO()
    yaml.dump(data, stream)
    return stream.getvalue()
