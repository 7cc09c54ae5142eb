"""A JSON Schema of the config file, for editors."""

import ast
import inspect
import itertools
import json
from typing import Any

from dissipfem.config.schema.config import Config
from dissipfem.config.schema.mechanisms import parameters_of, section_of
from dissipfem.config.schema.section import Section
from dissipfem.laws.cracks import CrackModel
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.mechanism import Mechanism


def json_schema() -> str:
    """Pydantic's, widened by the short forms that `Section.expand` allows."""
    schema = Config.model_json_schema()
    definitions = schema["$defs"]
    for kind in _sections(Section):
        node = schema if kind is Config else definitions.get(kind.__name__, {})
        for key, text in _descriptions(kind).items() if node else ():
            node["properties"][key]["description"] = text
    for name, law in Mechanism.members().items():
        section = section_of(name).model_json_schema()
        section.pop("$defs", None)
        definitions[name.title()], reference = section, {"$ref": f"#/$defs/{name.title()}"}
        forms = [
            reference,
            *[{"type": "array", "items": reference}] * law.may_repeat,
            {"type": "null"},
        ]
        definitions[law.section.title()]["properties"][name] = {
            "anyOf": forms,
            "description": section["description"],
        }
        definitions[law.section.title()]["additionalProperties"] = False
    _add_parameters(definitions["Fracture"], "model", CrackModel)
    _add_parameters(definitions["Plasticity"], "criterion", Criterion)
    schema |= {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "dissipfem config",
    }
    schema["patternProperties"] = {"^x-": {}}
    # A region names only the values that differ.
    sections = dict(definitions["Material"]["properties"])
    for name in [each for each in sections if each.title() in definitions]:
        partial = {
            key: value for key, value in definitions[name.title()].items() if key != "required"
        }
        sections[name] = partial | {
            "type": ["object", "null", *["array"] * (name in Mechanism.members())]
        }
    definitions["Region"]["properties"]["material"] |= {
        "properties": sections,
        "additionalProperties": False,
    }
    del definitions["Region"]["properties"]["material"]["$ref"]
    time = definitions["Time"]
    time["anyOf"] = [{"required": time.pop("required")}, {"required": ["intervals"]}]
    reference = {"$ref": schema["properties"]["time"].pop("$ref")}
    schema["properties"]["time"]["anyOf"] = [reference, time["properties"]["intervals"]]
    return json.dumps(_in_standard_words(schema), indent=1, ensure_ascii=False)


def _add_parameters(section: dict[str, Any], choice: str, family: Any) -> None:
    section["additionalProperties"] = False
    for name, law in family.members().items():
        for key, node in parameters_of(law).model_json_schema()["properties"].items():
            node["description"] = f"With `{choice}: {name}`. {node['description']}"
            section["properties"].setdefault(key, node)


def _sections(family: type[Section]) -> list[type[Section]]:
    return [each for kind in family.__subclasses__() for each in (kind, *_sections(kind))]


def _descriptions(kind: type[Section]) -> dict[str, str]:
    """The strings below its keys. Pydantic can read them, but would do so in every run."""
    if kind is Section:
        return {}
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    found = _descriptions(kind.__mro__[1])
    for statements in itertools.pairwise(definition.body):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str() as text)):
                if field := kind.model_fields.get(name):
                    found[field.alias or name] = " ".join(text.split())
    return found


def _in_standard_words(node: Any) -> Any:
    """Where a validator wraps a number, pydantic leaves its own names for the bounds."""
    words = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
    if isinstance(node, dict):
        return {words.get(key, key): _in_standard_words(value) for key, value in node.items()}
    return [*map(_in_standard_words, node)] if isinstance(node, list) else node
