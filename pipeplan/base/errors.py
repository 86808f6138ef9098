"""The errors that pipeplan raises on purpose."""

import json
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. `problems` holds one message for each fault found."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """The solver failed, so nothing is known about the problem."""


def nearest(word: str, known: Iterable[str]) -> str:
    """A 'did you mean' clause that names the closest known word."""
    spelt = {name.casefold(): name for name in known if name}
    match = get_close_matches(word.casefold(), spelt, n=1, cutoff=0)
    if not match:
        return ""
    close = get_close_matches(word.casefold(), match, cutoff=0.6)
    return f"; did you mean '{spelt[match[0]]}'?" + (
        "" if close else f" There are: {some(spelt.values(), 12)}"
    )


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def shown(name: str) -> str:
    """A file's name as text that can be saved. Python keeps bytes that are not UTF-8 as surrogates."""
    return "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in name)


def quoted(text: str) -> str:
    """As a TOML string, for scenarios and for advice on them."""
    return json.dumps(shown(text), ensure_ascii=False).replace("\x7f", "\\u007f")
