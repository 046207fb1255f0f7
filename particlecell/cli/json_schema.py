"""The JSON schema of a case file, for editors. It is generated from the classes that validate a case.

It follows draft 7, which editors support best, and has no references, so that each key has its own default.
"""

import inspect
import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from particlecell.case import versions
from particlecell.case.case import BPX, EXTENSIONS
from particlecell.case.composition import paper_sections
from particlecell.case.messages import brief
from particlecell.case.properties import MAX_TABLE_POINTS, read_property
from particlecell.case.protocol.profiles import read_profile
from particlecell.case.schema import FurtherMaterial
from particlecell.case.section import Section
from particlecell.case.value_types import AXES, read_path
from particlecell.geometry.imported.mesh_keys import REGIONS
from particlecell.geometry.voxels.scan_keys import EACH_A_PARTICLE, PHASES

_TEXT, _NUMBER, _WHOLE = {"type": "string"}, {"type": "number"}, {"type": "integer"}
_FORMS = "$comment"  # holds a type's own sentence, which the key's description would replace
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def _list(item: JsonSchemaValue, **limits: int) -> JsonSchemaValue:
    return {"type": "array", "items": item, **limits}


def _one_or_more(item: JsonSchemaValue, **limits: int) -> JsonSchemaValue:
    return {"anyOf": [item, _list(item, **limits)]}


def _table(members: dict[str, JsonSchemaValue], whole: bool = False) -> JsonSchemaValue:
    required = {"required": list(members)} if whole else {}
    return {"type": "object", "properties": members, "additionalProperties": False, **required}


_LABELS, _SETS = _one_or_more(_WHOLE), _one_or_more({"type": ["string", "integer"]})
# Keys whose own readers accept more forms than their annotations say.
_READ_FREELY = {
    "labels": _table(dict.fromkeys(PHASES, _LABELS) | {"active": {"anyOf": [_LABELS, {"const": EACH_A_PARTICLE}]}}),
    "crop": _table(dict.fromkeys(AXES, _list(_WHOLE | {"minimum": 0}, minItems=2, maxItems=2))),
    "image_shape": _list(_WHOLE | {"minimum": 1}, minItems=2, maxItems=3),
    "voxel_size": _one_or_more(_NUMBER | {"exclusiveMinimum": 0}, minItems=3, maxItems=3),
    "regions": _table(dict.fromkeys(REGIONS, _SETS)),
    "steps": {"anyOf": [_TEXT, _list(_one_or_more(_TEXT, minItems=1), minItems=1)]},
    "check_up": _one_or_more(_TEXT, minItems=1),
    "petsc": {"type": "object", "additionalProperties": {"type": ["string", "number", "boolean"]}},
}
_OUTSIDE_SECTIONS = {
    BPX: _TEXT | {"description": "A BPX file, whose values become this case's defaults."},
    versions.VERSION_KEY: _WHOLE
    | {"minimum": 1, "maximum": versions.VERSION, "description": "The version of the defaults to use."},
    EXTENSIONS: _one_or_more(_TEXT) | {"description": "The names of the Python extensions that this case needs."},
}


class _Generator(GenerateJsonSchema):
    """Pydantic's, taught the package's own validators."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        """TOML has no null."""
        return self.generate_inner(schema["schema"])

    def function_after_schema(self, schema: Any) -> JsonSchemaValue:
        """A range that `value_types.within` checks."""
        found, check = super().function_after_schema(schema), schema["function"]["function"]
        held = inspect.getclosurevars(check).nonlocals if inspect.isfunction(check) else {}
        if {"low", "high", "unit"} <= held.keys():
            found |= {"minimum": held["low"], "maximum": held["high"]}
        return found

    def function_plain_schema(self, schema: Any) -> JsonSchemaValue:
        reader = schema["function"]["function"]
        if getattr(reader, "func", None) is read_property:
            column = _list(_NUMBER, minItems=2, maxItems=MAX_TABLE_POINTS)
            variables = ", ".join(reader.keywords["variables"])
            return {
                "anyOf": [_NUMBER, _TEXT, _table({"x": column, "y": column}, whole=True)],
                _FORMS: f"Give a number, an expression of {variables}, or a table {{ x = [...], y = [...] }}.",
            }
        if reader is read_profile:
            return _table({"time": _list(_NUMBER), "current": _list(_NUMBER)}, whole=True)
        return _TEXT | {_FORMS: "A relative path starts from the folder of this case."} if reader is read_path else {}


def _section(model: type[Section], defaults: dict[str, Any]) -> JsonSchemaValue:
    """Every key is optional."""
    generated, keys = model.model_json_schema(schema_generator=_Generator)["properties"], {}
    for name, found in generated.items():
        if isinstance(inner := model.model_fields[name].default, Section):
            keys[name] = _section(type(inner), defaults[name])
            continue
        if name == "materials":
            found |= {"additionalProperties": _section(FurtherMaterial, {})}
        forms = _SETS if (model, name) == (FurtherMaterial, "labels") else _READ_FREELY.get(name, found)
        key = {_BOUNDS.get(word, word): value for word, value in forms.items()}
        sentences = [found[word] for word in ("description", _FORMS) if word in found]
        for word in ("title", "default", "description", _FORMS):
            key.pop(word, None)
        if defaults.get(name, {}) != {}:
            key["default"] = defaults[name]
            sentences.append(f"In an empty case it is {brief(defaults[name])}.")
        keys[name] = key | ({"description": " ".join(sentences)} if sentences else {})
    return _table(keys)


def case_schema() -> JsonSchemaValue:
    """A file that names `extensions` may have a further section of numbers for each."""
    names = _OUTSIDE_SECTIONS | {
        name: _section(type(one), one.model_dump(mode="json", exclude_none=True)) for name, one in paper_sections()
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A case of particlecell",
        "type": "object",
        "properties": names,
        "if": {"required": [EXTENSIONS]},
        "then": {
            "properties": {name: {} for name in names},
            "additionalProperties": {"type": "object", "additionalProperties": _NUMBER},
        },
        "else": _table({name: {} for name in names}),
    }


def schema_text() -> str:
    return json.dumps(case_schema(), indent=2) + "\n"
