"""The JSON Schema of a case file, for completion in editors."""

from typing import Any

from pydantic import TypeAdapter

from pardist._case.schema import Case
from pardist._case.stack import Stack

_PYTHON_ONLY = ("gt", "ge", "le")


def json_schema() -> dict[str, Any]:
    schema = _lenient(TypeAdapter(Case | Stack).json_schema())
    condition = schema["$defs"]["Condition"]
    bare_word = {"enum": ["adiabatic", "periodic"]}
    schema["$defs"]["Condition"] = {"anyOf": [condition, bare_word]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _lenient(node: Any) -> Any:
    """Let the schema take a single value for a list of one, as the reader does."""
    if isinstance(node, list):
        return [_lenient(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _lenient(value) for key, value in node.items() if key not in _PYTHON_ONLY}
    if "oneOf" in node:  # a single value may then fit twice
        node["anyOf"] = node.pop("oneOf")
    if node.get("type") == "array" and node.get("minItems", 0) <= 1:
        about = {key: node.pop(key) for key in ("title", "description") if key in node}
        return {**about, "anyOf": [node, node["items"]]}
    return node
