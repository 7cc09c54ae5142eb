"""Writes the config reference, the JSON Schema, and the tables of splits and of what combines."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dissipfem.config.schema.json_schema import json_schema
from dissipfem.laws.combinations import obstacle
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.splits import Split
from tests.pairings import table

ROOT = Path(__file__).parents[1]
HEADING = """# Config reference

Generated from the schema by `.venv/bin/python scripts/write_reference.py`.
[Configs](configs.md) explains `where`, load values and units.
"""
BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
NAMES = {
    "number": "number",
    "integer": "whole number",
    "boolean": "true or false",
    "string": "text",
}
# These are described once, under the first key that takes them.
SHARED = {
    "Table": "load table",
    "YieldTable": "hardening table",
    "SofteningTable": "softening table",
    "TensileTest": "tensile test",
    "RandomField": "random field",
    "Coordinates": "coordinates",
    "Components": "components",
}


def kinds(node: dict[str, Any]) -> Iterator[str]:
    if options := node.get("anyOf") or node.get("oneOf"):
        yield from (kind for option in options for kind in kinds(option))
    elif "$ref" in node:
        yield SHARED.get(node["$ref"].split("/")[-1], "section")
    elif "enum" in node:
        yield from (f"`{json.dumps(choice).strip(chr(34))}`" for choice in node["enum"])
    elif node.get("type") in NAMES:
        bounds = [f"{sign} {node[word]:.12g}" for word, sign in BOUNDS.items() if word in node]
        yield f"{NAMES[node['type']]} {' and '.join(bounds)}".strip()
    elif node.get("type") != "null":
        yield "list" if node.get("type") == "array" else "section"


def referenced(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and "$ref" in node:
        yield node["$ref"].split("/")[-1]
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from referenced(child)


def tables(section: dict[str, Any], path: str, waiting: dict[str, Any]) -> Iterator[str]:
    yield f"\n## {path or 'Top level'}\n\n| Key | Takes | Default | Meaning |\n|---|---|---|---|"
    required = section.get("required") or section.get("anyOf", [{}])[0].get("required", [])
    for key, node in section["properties"].items():
        default = (
            "" if node.get("default") is None else f"`{json.dumps(node['default']).strip(chr(34))}`"
        )
        cells = [
            f"`{key}`",
            ", ".join(dict.fromkeys(kinds(node))),
            "required" if key in required else default,
        ]
        yield f"| {' | '.join(cells)} | {node['description'].replace('|', chr(92) + '|')} |"
    for key, node in section["properties"].items():
        for name in referenced(node):
            if name in waiting:
                title = SHARED.get(name, "").capitalize() or f"{path}.{key}".lstrip(".")
                yield from tables(waiting.pop(name), title, waiting)


def split_table() -> Iterator[str]:
    """From what the laws declare."""
    criteria = {"Without plasticity": None} | {f"`{n}`": c for n, c in Criterion.members().items()}
    yield f"| `split` | ψ⁺, which a crack degrades | {' | '.join(criteria)} |"
    yield "|---" * (2 + len(criteria)) + "|"
    for name, split in Split.members().items():
        cells = [f"`{name}`", split.summary]
        for criterion in criteria.values():
            allowed = [f"{size}D" for size in (1, 2, 3) if not obstacle(split, criterion, size)]
            cells.append(", ".join(allowed) or "Refused")
        yield f"| {' | '.join(cells)} |"


def with_split_table(page: str) -> str:
    return re.sub(
        r"^\| `split` \|.*?\n\n", "\n".join(split_table()) + "\n\n", page, flags=re.M | re.S
    )


def generated() -> dict[Path, str]:
    schema = json.loads(json_schema())
    models = ROOT / "docs/theory/models.md"
    return {
        models: with_split_table(models.read_text(encoding="utf-8")),
        ROOT / "docs/reference/combinations.md": table.page(),
        ROOT / "docs/config.schema.json": json_schema() + "\n",
        ROOT / "docs/reference/config-reference.md": HEADING
        + "\n".join(tables(schema, "", schema["$defs"]))
        + "\n",
    }


if __name__ == "__main__":
    for file, text in generated().items():
        file.write_text(text, encoding="utf-8")
