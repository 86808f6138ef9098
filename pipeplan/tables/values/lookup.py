"""Matches ids and locations across files, which spreadsheets like to respell."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from pipeplan.tables.table import plain


def loosely(name: str) -> str:
    name = " ".join(plain(name).split()).removeprefix("'")
    number = re.fullmatch(r"0*(\d+)([.,]0+)?", name)
    return number[1] if number else name


class Lookup:
    """An exact match first. Failing that, 7.0 finds 007 and 'main st' finds 'Main St', if only one fits."""

    def __init__(self, names: Iterable[str], loose: Callable[[str], str] = loosely) -> None:
        self._loose = loose
        self._exact = {name: index for index, name in enumerate(names) if name}

    @cached_property
    def _similar(self) -> dict[str, int | None]:
        similar: dict[str, int | None] = {}
        for name, index in self._exact.items():
            key = self._loose(name)
            similar[key] = None if key in similar else index
        return similar

    def find(self, name: str) -> int | None:
        return self._exact[name] if name in self._exact else self._similar.get(self._loose(name))
