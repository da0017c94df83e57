"""What all sections of a case share. Each key is declared once, with its default and its help."""

import ast
import inspect
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from pardist._case.expressions import Expression
from pardist._case.material_values import Following
from pardist._case.text import suggest
from pardist._errors import Key


class SectionError(ValueError):
    """A fault found by a section's own checks, at a key below that section."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


def _add_help(schema: dict[str, Any], section: type) -> None:
    """Take each key's help from the string below it. Pydantic would do so at every start."""
    for source in section.__mro__[: section.__mro__.index(Section)]:
        (definition,) = ast.parse(inspect.getsource(source)).body
        for key, below in itertools.pairwise(ast.iter_child_nodes(definition)):
            match key, below:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    schema["properties"][name].setdefault("description", inspect.cleandoc(text))


class Section(BaseModel):
    """A part of a case: read-only, and with no keys but its own."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        arbitrary_types_allowed=True,
        defer_build=True,
        json_schema_extra=_add_help,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = {}
        for written, value in data.items():
            key = str(written).strip().lower()
            if key in known:
                raise SectionError((key,), "is given twice")
            if key not in cls.model_fields:
                remedy = suggest(key, cls.model_fields)
                if key[:1].isdigit() and _is_blank(value):
                    remedy = "write decimals with a point, not a comma"
                elif ":" in key:
                    remedy = "put a space after the colon"
                raise SectionError((key,), f"unknown key; {remedy}")
            known[key] = value
        for key, value in known.items():
            field = cls.model_fields[key]
            # A section may be left blank. Elsewhere a blank is more likely a slip than a wish.
            is_unset = value is None and field.default is not None
            if field.default_factory is None and (is_unset or _is_blank(value)):
                raise SectionError((key,), "has no value; give one or remove the key")
        return {
            k: value for k, value in known.items() if value is not None and not _is_blank(value)
        }

    def _at_most_one(self, *keys: str) -> None:
        if len(named := given(self, *keys)) > 1:
            raise SectionError((named[1],), f"conflicts with {named[0]}; give only one of them")

    def parts(self) -> Iterator[tuple[Key, Any]]:
        """Yield every section, list and value in or below this section, with its key."""

        def walk(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
            yield key, value
            if isinstance(value, Section | list | dict):
                parts = vars(value) if isinstance(value, Section) else value
                for name, item in enumerate(parts) if isinstance(parts, list) else parts.items():
                    if item is not None:
                        yield from walk((*key, name), item)

        return walk((), self)

    def expressions(self) -> Iterator[tuple[Key, Expression]]:
        """Yield every value in or below this section that may vary, with its key."""
        for key, part in self.parts():
            if isinstance(part, Expression):
                yield key, part
            elif isinstance(part, Following) and part.formula:
                yield key, part.formula


def with_values(section: Any, values: Mapping[Key, Any]) -> Any:
    """Return a copy of a section with other values at some keys below it, unchecked."""
    if () in values or not values:
        return values.get((), section)
    items = dict(enumerate(section) if isinstance(section, list) else section)
    changes = {
        name: with_values(items[name], {k[1:]: x for k, x in values.items() if k[0] == name})
        for name in {key[0] for key in values}
    }
    if isinstance(section, Section):
        return section.model_copy(update={str(name): x for name, x in changes.items()})
    return list((items | changes).values()) if isinstance(section, list) else items | changes


def given(section: Section, *keys: str) -> list[str]:
    return [key for key in keys if getattr(section, key) is not None]


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()
