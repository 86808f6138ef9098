"""A scenario's text with other values, and with its comments and its layout kept."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|' r"'''.*?'{3,5}|" r'"(?:\\.|[^"\\])*"|' r"'[^']*'|" r"(#[^\n]*)", re.DOTALL
)
_LONG_LIST = 10  # entries; with more, each gets a line
_MOST_ADDED = 200  # keys; adding one takes tomlkit as long as the table is, so with more it is written anew
_GROUPED = 10_000  # from here on a number is money, and no year


def rewritten(text: str, content: Mapping[str, Any], heading: Sequence[str] = ()) -> str:
    """`text` changed to hold `content`, below the comments in `heading`."""
    body, title = _edited(text, content), "# Comments on what was taken out:"
    if body is None:
        fresh = tomlkit.document()
        _update(fresh, {}, dict(sorted(content.items(), key=_sections_last)), is_top=True)
        body, title = fresh.as_string(), "# The scenario's comments, whose places could not be kept:"
    if lost := Counter(_comments(text)) - Counter(_comments(body)):
        body = "\n".join([body.rstrip("\n"), "", title, *lost.elements(), ""])
    top = ["# " + re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in heading]
    return "\n".join([*top, "", body]) if top else body


def _edited(text: str, content: Mapping[str, Any]) -> str | None:
    """None for the few layouts that tomlkit cannot change, such as a table that is given in two places."""
    try:
        document = tomlkit.parse(text if text.endswith("\n") else f"{text}\n")
        _update(document, tomllib.loads(text), content, is_top=True)
        body = document.as_string()
        return body if tomllib.loads(body) == content else None
    except (LookupError, TypeError, ValueError, TOMLKitError):
        return None


def _sections_last(entry: tuple[str, Any]) -> bool:
    return isinstance(entry[1], dict) or _is_tables(entry[1])


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _STRING_OR_COMMENT.findall(text) if comment]


def _update(table: Any, old: Mapping[str, Any], new: Mapping[str, Any], is_top: bool = False) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old and old[key] == value:
            continue
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            if len(value.keys() - old[key].keys()) <= _MOST_ADDED:
                _update(table[key], old[key], value)
            else:
                del table[key]
                table[key] = _inline(value)
        elif _is_tables(value) and isinstance(table.get(key), AoT):
            _update_tables(table[key], old[key], value)
        elif is_top and key not in old and isinstance(value, dict):
            table[key] = _section(value)
        elif is_top and key not in old and _is_tables(value):
            table[key] = AoT([_section(each) for each in value])
        else:
            table[key] = _inline(value)


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _update_tables(tables: Any, old: list[dict[str, Any]], new: list[dict[str, Any]]) -> None:
    """Where there are fewer, those go that are least like any of the new ones. So comments stay in place."""

    def likeness(own: dict[str, Any]) -> int:
        return max(sum(other.get(key) == value for key, value in own.items()) for other in new)

    old = list(old)
    while len(old) > len(new):
        gone = min(range(len(old)), key=lambda k: (old[k] in new, likeness(old[k])))
        del old[gone], tables[gone]
    for table, before, after in zip(tables, old, new, strict=False):
        _update(table, before, after)
    for added in new[len(old) :]:
        tables.append(_section(added))


def _section(content: Mapping[str, Any]) -> Any:
    table = tomlkit.table()
    for key, value in content.items():
        table[key] = _inline(value)
    return table


def _inline(value: Any) -> Item:
    return tomlkit.value(_written(value))


def _written(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_written(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list):
        entries = [_written(each) for each in value]
        if len(entries) > _LONG_LIST:
            return "".join(["[\n", *(f"  {entry},\n" for entry in entries), "]"])
        return f"[{', '.join(entries)}]"
    if type(value) is int and value >= _GROUPED:
        return f"{value:_}"
    return str(tomlkit.item(value).as_string())
