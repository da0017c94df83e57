"""YAML 1.2 to plain data and back, with line numbers and within limits."""

import io
import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, YAMLError, events

from pardist._case.origin import Origin, fold
from pardist._case.units import NUMBER
from pardist._errors import InputError, Key

MAX_BYTES = 2 << 20
MAX_DEPTH = 20
MAX_VALUES = 200_000  # with aliases expanded

_WORDS = {"~": None, "null": None, "true": True, "false": False}
_WORDS_FOR_NUMBERS = {".inf": float("inf"), ".nan": float("nan")}
# The contents of a file within a stored case. They bypass the library, which takes a second a MiB.
_LONG_FILE = re.compile(r"'data:[\w/]+;base64,[A-Za-z0-9+/=]{1000,}+'")
_LONG_TABLE = 3  # rows, from which one bypasses the writer too, as a band's spectrum does
_STAND_IN = re.compile(r"pardist-inline-file-(\d+)")


def parse_yaml(text: str, path: Path | None = None) -> tuple[Any, Origin]:
    builder = _Builder(text, Origin(path))
    try:
        return builder.document(), builder.origin
    except YAMLError as error:
        raise _syntax_error(error, text, path) from None


def dump_yaml(data: Any) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.default_flow_style = None
    yaml.width = 10_000
    stream = io.StringIO()
    texts: list[str] = []
    yaml.dump(_for_writer(texts, data), stream)
    return _STAND_IN.sub(lambda match: texts[int(match[1])], stream.getvalue())


def load_own_yaml(text: str) -> Any:
    """Read what `dump_yaml` wrote, which may hold more bands than a case file's limits admit."""
    files: list[str] = []
    short = _LONG_FILE.sub(lambda match: _set_aside(files, match[0]), text)

    def restored(value: Any) -> Any:
        match = _STAND_IN.fullmatch(value) if isinstance(value, str) else None
        return files[int(match[1])].strip("'") if match else value

    return _with_leaves(YAML(typ="safe", pure=True).load(short), restored)


def _for_writer(texts: list[str], data: Any) -> Any:
    """Return data with Python's numbers for NumPy's, and stand-ins for long files and tables."""
    if isinstance(data, dict):
        return {key: _for_writer(texts, value) for key, value in data.items()}
    if _is_long_table(data):
        return _set_aside(texts, json.dumps(data))
    if isinstance(data, list | tuple):
        return [_for_writer(texts, item) for item in data]
    if isinstance(data, str) and data.startswith("data:") and _LONG_FILE.fullmatch(f"'{data}'"):
        return _set_aside(texts, f"'{data}'")
    return data.item() if isinstance(data, np.generic) else data


def _is_long_table(data: Any) -> bool:
    """Tell whether data are many rows of finite numbers, which JSON writes as YAML would."""
    if not isinstance(data, list) or len(data) < _LONG_TABLE:
        return False
    return all(isinstance(row, list) and all(map(_is_finite_float, row)) for row in data)


def _is_finite_float(value: Any) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def _set_aside(texts: list[str], text: str) -> str:
    """Add a text to `texts`, and return the word that stands for it."""
    texts.append(text)
    return f"pardist-inline-file-{len(texts) - 1}"


def _with_leaves(data: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(data, dict):
        return {key: _with_leaves(value, change) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_with_leaves(item, change) for item in data]
    return change(data)


class _Builder:
    """Builds data from the parser's events, so a limit strikes before anything large exists."""

    def __init__(self, text: str, origin: Origin) -> None:
        self.origin = origin
        self._events = YAML(typ="safe", pure=True).parse(text)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, events.NodeEvent):
                documents.append(self._value(event, ()))
        documents = [document for document in documents if document not in (None, "")]
        if len(documents) > 1:
            raise self.origin.error((), "holds several YAML documents; keep one")
        return documents[0] if documents else None

    def _value(self, event: Any, key: Key) -> Any:
        self.origin.lines.setdefault(fold(key), event.start_mark.line + 1)
        if len(key) > MAX_DEPTH:
            raise self.origin.error(key[:2], f"is nested deeper than the limit of {MAX_DEPTH}")
        before = self._count
        self._count += 1
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.origin.error(key, f"the alias *{event.anchor} has no anchor before it")
            value, size = self._anchors[event.anchor]
            self._count += size
        elif event.tag not in (None, "!"):
            raise self.origin.error(key, "YAML tags are not supported; remove the '!' word")
        elif isinstance(event, events.ScalarEvent):
            value = event.value if event.style else _plain_scalar(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), events.SequenceEndEvent):
                value.append(self._value(item, (*key, len(value))))
        else:
            value = self._mapping(key)
        if self._count > MAX_VALUES:
            raise self.origin.error(
                key[:1], f"exceeds the limit of {MAX_VALUES} values, counting expanded aliases"
            )
        if event.anchor and not isinstance(event, events.AliasEvent):
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.origin.error(key, "a key must be a plain word")
            name, child = event.value, (*key, event.value)
            first = self.origin.lines.get(fold(child))
            self.origin.lines[fold(child)] = event.start_mark.line + 1
            if name in mapping:
                raise self.origin.error(child, f"duplicate key, first given on line {first}")
            mapping[name] = self._value(next(self._events), child)
        if isinstance(mapping.get("<<"), dict):
            return mapping.pop("<<") | mapping
        return mapping


def _plain_scalar(text: str) -> Any:
    if re.fullmatch(r"[+-]?[0-9]{1,18}", text):
        return int(text)
    if re.fullmatch(NUMBER, text):
        return float(text)
    return (_WORDS | _WORDS_FOR_NUMBERS).get(text.lower(), text)


def _syntax_error(error: YAMLError, text: str, path: Path | None) -> InputError:
    mark = getattr(error, "problem_mark", None)
    line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    problem = getattr(error, "problem", None) or str(error).splitlines()[0]
    opened = getattr(error, "context_mark", None)
    if "\t" in "".join(text.split("\n")[line : line + 1]):
        problem = "YAML does not allow a tab here; use spaces"
    elif opened and opened.line != line:
        problem += f"; check the indentation and brackets from line {opened.line + 1} on"
    place = f"{path}:{line + 1}" if path else f"'{text[:60]}'"
    return InputError(f"{place}: not valid YAML: {problem}")
