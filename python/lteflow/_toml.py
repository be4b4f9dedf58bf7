"""Python's values as TOML, so that the engine checks a dict as it does a file, and shows the line at fault."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ._native import Error

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
# No key lies this deep, and a dict that holds itself lies deeper.
_DEEPEST = 16


def document(tables: Mapping[str, Any]) -> str:
    """A flowgraph's text, with a line for each key of a cell or a block."""
    return "\n".join(_lines(tables, ()))


def _lines(table: Mapping[Any, Any], path: tuple[str, ...]) -> Iterable[str]:
    has_sections = path in ((), ("blocks",), ("cells",))
    sections = {key: item for key, item in table.items() if has_sections and isinstance(item, Mapping)}
    yield from _pairs({key: item for key, item in table.items() if key not in sections}, ".".join(path))
    for key, section in sections.items():
        inner = (*path, _key(key))
        yield f"[{'.'.join(inner)}]"
        yield from _lines(section, inner)


def _pairs(table: Mapping[Any, Any], within: str) -> Iterable[str]:
    for key, item in table.items():
        if item is not None:
            yield f"{_key(key)} = {value(item, f'{within}.{key}'.lstrip('.'))}"


def _key(key: object) -> str:
    return str(key) if _BARE_KEY.fullmatch(str(key)) else _string(str(key))


def _string(text: str) -> str:
    # JSON's escapes are TOML's too.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def value(item: Any, key: str) -> str:
    """One value on one line. `key` names it in an error."""
    if hasattr(item, "tolist"):
        item = item.tolist()
    match item:
        case bool():
            return str(item).lower()
        case int():
            if not -(2**63) <= item < 2**63:
                raise Error(f"`{key}` is {item}, but a whole number has at most 63 bits")
            return str(int(item))
        case float():
            return repr(float(item))
        case complex():
            return f"[{item.real!r}, {item.imag!r}]"
        case str() | os.PathLike():
            return _string(os.fsdecode(item))
        case Mapping() | list() | tuple() | range() if key.count(".") > _DEEPEST:
            raise Error(f"`{key}` is nested too deeply")
        case Mapping():
            return f"{{ {', '.join(_pairs(item, key))} }}"
        case list() | tuple() | range():
            return f"[{', '.join(value(each, f'{key}.{index}') for index, each in enumerate(item))}]"
    raise Error(f"`{key}` is of type {type(item).__name__}, but a flowgraph holds numbers, text, lists and dicts")
