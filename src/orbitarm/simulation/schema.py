"""The JSON Schema of a scenario, made from the models that check one."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from orbitarm import __version__
from orbitarm.control.registry import controller_class, controller_types
from orbitarm.errors import InputError
from orbitarm.mission.registry import mission_class, mission_types
from orbitarm.settings import Settings, check_name
from orbitarm.simulation.scenario import CONTINUOUS, Scenario
from orbitarm.units import pattern_of, to_si

Schema = dict[str, Any]
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_NULL = {"type": "null"}


def scenario_schema() -> Schema:
    """The schema, with the keys of every mission and every installed controller."""
    missions = {name: mission_class(name).Parameters for name in mission_types()}
    laws = {}
    for name in controller_types():
        with suppress(InputError):  # One broken package must not take the others' keys away.
            laws[name] = controller_class(name).Parameters
    models: dict[Any, None] = dict.fromkeys((Scenario, *missions.values(), *laws.values()))
    references, schema = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_Generator
    )
    definitions = schema["$defs"]

    def keys_of(model: type[Settings]) -> Schema:
        found = definitions[references[model, "validation"]["$ref"].rpartition("/")[2]]
        return found.get("anyOf", [found])[0]

    definitions["controller"] = _choice({n: keys_of(m) for n, m in laws.items()}, tunings=True)
    definitions["mission"] = _choice({n: keys_of(m) for n, m in missions.items()}, tunings=False)
    root, controller = keys_of(Scenario), {"$ref": "#/$defs/controller"}
    root["properties"].update(
        controller=controller,
        controllers={"type": ["object", "null"], "additionalProperties": controller},
        mission={"$ref": "#/$defs/mission"},
        control_rate={"anyOf": [_quantity("frequency"), {"const": CONTINUOUS}, _NULL]},
    )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **root,
        "title": f"A scenario of orbitarm {__version__}",
        "$defs": definitions,
    }


def _choice(kinds: dict[str, Schema], *, tunings: bool) -> Schema:
    """A type's name, or a map whose `type` decides its other keys. A tuning can have any name."""
    name: Schema = {"enum": list(kinds)}
    name = {"anyOf": [name, {"type": "string"}]} if tunings else name
    cases = [
        {
            "if": {"properties": {"type": {"const": kind}}, "required": ["type"]},
            "then": {
                "properties": {"type": {}, **keys["properties"]},
                "additionalProperties": keys["additionalProperties"],
            },
        }
        for kind, keys in kinds.items()
    ]
    spelled_out = {"type": "object", "properties": {"type": name}, "required": ["type"]}
    return {"anyOf": [{**spelled_out, "allOf": cases}, name, _NULL]}


def _quantity(kind: str) -> Schema:
    return {"type": ["number", "string"], "pattern": pattern_of(kind)}


class _Generator(GenerateJsonSchema):
    """Describes what a file may say, where pydantic would describe what that becomes."""

    ignored_warning_kinds = {"non-serializable-default", "skipped-choice"}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate_inner(self, schema: Any) -> Schema:
        found = super().generate_inner(schema)  # A bound after a validator keeps pydantic's name.
        return {_BOUNDS.get(key, key): value for key, value in found.items()}

    def function_plain_schema(self, schema: Any) -> Schema:
        return {}

    def function_before_schema(self, schema: Any) -> Schema:
        check, inner = schema["function"]["function"], self.generate_inner(schema["schema"])
        function = getattr(check, "func", check)
        if function is to_si:
            return {**inner, **_quantity(check.keywords["kind"])}
        if function is check_name:
            return {"enum": list(check.keywords["names"])}
        if schema["schema"]["type"] in ("model", "model-fields") or function.__name__ == "_three":
            return inner
        return {"anyOf": [inner, {"type": ["number", "boolean"]}]}  # It may spell a scalar out.

    def model_schema(self, schema: Any) -> Schema:
        model, keys = schema["cls"], super().model_schema(schema)
        keys["additionalProperties"] = model.model_config.get("extra") == "allow"
        properties = keys["properties"]
        short_forms = _short_forms(model, properties)
        for key in filter(model._may_be_empty, properties):
            note = {k: v for k, v in properties[key].items() if k == "description"}
            properties[key] = {**note, "anyOf": [properties[key], _NULL]}
        if not short_forms:
            return keys
        keys.pop("required", None)  # One key may stand for another too.
        return {"anyOf": [keys, *short_forms]}


def _short_forms(model: type[Settings], properties: Schema) -> list[Schema]:
    """The schemas of the keys that a bare value can stand for, found by offering the model some."""
    options = (option for entry in properties.values() for option in entry.get("anyOf", [entry]))
    names = [name for option in options for name in option.get("enum", ())]
    forms = {}
    for sample in ("name", 0.5, True, *names):
        with suppress(InputError):
            if isinstance(spelled_out := model._spell_out(sample), dict):
                key = next((k for k, value in spelled_out.items() if value is sample), "")
                forms[key] = properties.get(key, {"const": sample})
    return list(forms.values())
