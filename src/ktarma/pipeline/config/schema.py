"""Checking a configuration against its schema, with one plain sentence for the first fault."""

import copy
import difflib
import itertools
import math
import reprlib
from functools import cache
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from ktarma.core.errors import InputError
from ktarma.core.paths import ROOT
from ktarma.pipeline.config.yaml_files import setting_name

_BRIEF = reprlib.Repr()
_BRIEF.maxstring, _BRIEF.maxlevel = 120, 2


@cache
def schema() -> dict[str, Any]:
    text = (ROOT / "workflow" / "schemas" / "config.schema.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def with_defaults(value: Any, node: dict[str, Any]) -> Any:
    """A copy with the schema's defaults filled in, and types and spellings as it has them."""
    if isinstance(value, list):
        return [with_defaults(item, node.get("items", {})) for item in value]
    if isinstance(value, dict):
        known = node.get("properties", {})
        defaults = {
            key: copy.copy(part["default"]) for key, part in known.items() if "default" in part
        }
        return {
            key: with_defaults(item, known.get(key, {})) for key, item in (defaults | value).items()
        }
    options = node.get("anyOf", [node])
    words = (word for each in options for word in each.get("enum", [each.get("const")]))
    spellings = {word.lower(): word for word in words if isinstance(word, str)}
    if isinstance(value, str) and value.lower() in spellings:
        return spellings[value.lower()]
    kinds = [option.get("type") for option in options]
    if isinstance(value, str) and ("integer" in kinds or "number" in kinds):
        try:  # Snakemake's --config hands over nested numbers as text
            value = float(value)
        except ValueError:
            return value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str) and "boolean" in kinds:
        return {"true": True, "false": False}.get(value.lower(), value)
    return (
        int(value) if isinstance(value, float) and "integer" in kinds and value % 1 == 0 else value
    )


def validate(settings: dict[str, Any]) -> None:
    faults = Draft202012Validator(schema()).iter_errors(settings)
    # A typo also causes "missing", so unknown keys are reported first. Of a list that is far too
    # long, every item may be at fault.
    fault = min(
        itertools.islice(faults, 100),
        key=lambda each: each.validator != "additionalProperties",
        default=None,
    )
    if fault is not None:
        raise InputError(_sentence(fault))


def _sentence(fault: ValidationError) -> str:
    node: Any = fault.schema
    value: Any = fault.instance
    path = list(fault.absolute_path)
    if fault.validator == "additionalProperties":
        known = list(node["properties"])
        key = next(str(key) for key in value if key not in known)
        close = difflib.get_close_matches(key.lower(), known, 1)
        advice = f"did you mean `{close[0]}`?" if close else f"use one of {', '.join(known)}."
        return f"`{setting_name([*path, key])}` is not a setting; {advice}"
    if fault.validator == "required":
        key = next(key for key in node["required"] if key not in value)
        wanted = _expected(node["properties"][key])
        return f"`{setting_name([*path, key])}` is missing; it is {wanted}."
    if fault.validator in ("maxItems", "maxLength"):
        count = f"{len(value):,} {'items' if isinstance(value, list) else 'characters'}"
        return f"`{setting_name(path)}` has {count}, above the limit of {fault.validator_value}."
    shown = "empty" if value is None else _BRIEF.repr(value)
    return f"`{setting_name(path)}` is {shown}, but must be {_expected(node)}."


def _expected(node: dict[str, Any]) -> str:
    if "description" in node:
        return node["description"]
    if "enum" in node:
        return f"one of {', '.join(map(str, node['enum']))}"
    return f"a mapping with keys among {', '.join(node['properties'])}"
