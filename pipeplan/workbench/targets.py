"""A target as the form holds it, and as `[[targets]]` does."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from pipeplan.workbench.typing_in import Kind, as_text, as_value

_KINDS: dict[str, Kind] = {
    "name": "word",
    "measure": "word",
    "at_least": "amount",
    "at_most": "amount",
    "per": "word",
    "years": "years",
    "each": "word",
}


class TargetText(BaseModel):
    """`origin` is its place among the scenario's own targets. `where` has columns and their values."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    origin: int | None = None
    name: str = ""
    measure: str = ""
    at_least: str = ""
    at_most: str = ""
    per: str = "year"
    years: str = ""
    each: str = ""
    where: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, origin: int | None, keys: Mapping[str, Any]) -> Self:
        texts = {name: as_text(kind, keys[name]) for name, kind in _KINDS.items() if name in keys}
        where = tuple((column, as_text("word", values)) for column, values in keys.get("where", {}).items())
        return cls.model_validate({"origin": origin, "where": where, **texts})

    def keys(self, own: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """What was not changed stays as the scenario's `own` targets spell it."""
        keys = dict(own[self.origin]) if self.origin is not None and 0 <= self.origin < len(own) else {}
        before = self.of(self.origin, keys)
        for name, kind in _KINDS.items():
            if getattr(self, name) != getattr(before, name):
                keys[name] = as_value(kind, getattr(self, name))
        if self.where != before.where:
            where: dict[str, list[Any]] = {}
            for column, text in self.where:
                # A value of the file's may itself hold a semicolon.
                values = keys["where"][column] if (column, text) in before.where else _values(text)
                where.setdefault(column.strip(), []).extend(values if isinstance(values, list) else [values])
            keys["where"] = where or None
        return {name: value for name, value in keys.items() if value is not None}


def _values(text: str) -> list[str]:
    return [value.strip() for value in text.split(";") if value.strip()]
