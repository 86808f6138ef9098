"""A target as the form holds it, and as `[[targets]]` does."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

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
    """The scenario's own targets have their place as `key`, and new ones a larger number."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    key: int = Field(ge=0)
    name: str = ""
    measure: str = ""
    at_least: str = ""
    at_most: str = ""
    per: str = "year"
    years: str = ""
    each: str = ""
    where: tuple[tuple[str, str], ...] = ()  # each column and its values

    @classmethod
    def of(cls, key: int, keys: Mapping[str, Any]) -> Self:
        texts = {name: as_text(kind, keys[name]) for name, kind in _KINDS.items() if name in keys}
        where = tuple((column, as_text("word", values)) for column, values in keys.get("where", {}).items())
        return cls.model_validate({"key": key, "where": where, **texts})

    def content(self, own: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """What was not changed stays as the scenario's `own` targets spell it."""
        keys = dict(own[self.key]) if self.key < len(own) else {}
        before = self.of(self.key, keys)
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
