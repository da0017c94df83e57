"""Print docs/case-reference.md, which is made from the schema."""

from collections.abc import Iterator
from typing import Any

from pardist._case.json_schema import json_schema

_SOLIDS = "Box", "Cylinder", "Sphere", "Polygon", "Gds", "Stl", "Copies"
_TITLES = {
    "Case": "A case on a grid",
    "Stack": "A stack of layers",
    "Layer": "layers",
    "Measurement": "run, of a stack",
    "Trial": "material.bands_for",
    "Hole": "domain.holes",
    **{name: f"A shape's {name.lower()}" for name in _SOLIDS},
    "Band": "material.bands",
    "BandAngles": "angles.bands",
    "Condition": "A condition",
    "Refinement": "domain.refine",
    "Faces": "domain.faces",
    "Region": "regions",
    "Grains": "regions.grains",
    "Interface": "interfaces",
    "Source": "A term of a source",
    "Flux": "A term of a flux",
    "WeightedProbe": "A weighted probe",
}
_INTRODUCTION = """\
# Case reference

<!-- Made by: python scripts/case_reference.py > docs/case-reference.md -->

Every key of a case file. [Case files](case-files.md) explains units, expressions and limits.
The unit shown is that of a bare number. Keys marked *f* may vary in space, and all of those but
`where`, `weight` and `amplitude` in time."""


def main() -> None:
    schema = json_schema()
    sections = {name: body.get("anyOf", [body])[0] for name, body in schema["$defs"].items()}
    print(_INTRODUCTION)
    for name in dict.fromkeys(_mentioned(schema["anyOf"], sections)):
        print_section(_TITLES.get(name, name.lower()), sections[name])


def print_section(title: str, section: dict[str, Any]) -> None:
    print(f"\n## {title}\n")
    if section["description"]:
        print(section["description"].partition("\n\n")[0], end="\n\n")
    print("| key | unit or choices | meaning |\n| --- | --- | --- |")
    for key, field in section["properties"].items():
        parts = list(_parts(field))
        kinds = [part["x-unit"] for part in parts if part.get("x-unit")]
        kinds += [f"`{choice}`" for part in parts for choice in part.get("enum", [])]
        meaning = " ".join(field.get("description", "See below.").split())
        if key in section.get("required", []):
            meaning += " **Required.**"
        elif field.get("default") is not None:
            meaning += f" Default: `{str(field['default']).lower()}`."
        varies = " *f*" * any(part.get("x-expression", False) for part in parts)
        print(f"| `{key}`{varies} | {', '.join(dict.fromkeys(kinds))} | {meaning} |")


def _parts(node: Any) -> Iterator[dict[str, Any]]:
    """A node of the schema and all the nodes inside it."""
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node:
        if isinstance(child, dict | list):
            yield from _parts(child)


def _mentioned(node: Any, sections: dict[str, Any]) -> Iterator[str]:
    for part in _parts(node):
        if name := part.get("$ref", "").rpartition("/")[2]:
            yield name
            yield from _mentioned(sections[name], sections)


if __name__ == "__main__":
    main()
