"""Choices made on the map, and the constraints that they are in a scenario file."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from pipeplan.base.errors import some
from pipeplan.inputs.scenario_file.schema import ConstraintsSection
from pipeplan.model.network import Network
from pipeplan.tables.values.lookup import Lookup

Kind = Literal["replace_in", "replace_by", "leave_alone"]
Constraints = dict[Kind, dict[str, int | None]]  # the year of each id


class Choice(BaseModel):
    """`label` says which pipes `ids` are, such as a street."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Kind
    ids: tuple[str, ...] = Field(min_length=1)
    year: int | None = None
    label: str = Field(default="", max_length=500)

    @model_validator(mode="after")
    def _has_its_year(self) -> Self:
        if (self.year is None) != (self.kind == "leave_alone"):
            raise ValueError("replace_in and replace_by take a year, and leave_alone takes none")
        return self

    def sentence(self) -> str:
        which = self.label or f"{'pipe' if len(self.ids) == 1 else 'pipes'} {some(self.ids, 3)}"
        if self.kind == "leave_alone":
            return f"Leave alone {which}"
        return f"Replace {which} {self.kind.removeprefix('replace_')} {self.year}"


class OwnChoice(Choice):
    """One that the scenario has. It never equals one that is made on the map."""


def own_choices(section: ConstraintsSection) -> tuple[Choice, ...]:
    """The scenario's constraints, as one choice for each kind and year."""
    ids: dict[tuple[Kind, int | None], list[str]] = {}
    for kind, years in _of(section).items():
        for name, year in years.items():
            ids.setdefault((kind, year), []).append(name)
    return tuple(OwnChoice(kind=kind, year=year, ids=tuple(names)) for (kind, year), names in ids.items())


def _of(section: ConstraintsSection) -> Constraints:
    return {
        "replace_in": dict(section.replace_in),
        "replace_by": dict(section.replace_by),
        "leave_alone": dict.fromkeys(section.leave_alone),
    }


class Chooser:
    """A later choice takes the place of all earlier ones for its pipes. The scenario's own stand together."""

    def __init__(self, section: ConstraintsSection, network: Network) -> None:
        self._section, self.own = section, own_choices(section)
        self._lookup = Lookup(() if network.ids is None else network.ids)

    def in_force(self, choices: Sequence[Choice]) -> list[list[str]]:
        """The ids for which each of them still holds."""
        taken: set[int | str] = set()
        left = []
        for choice in reversed(choices):
            left.append([name for name in choice.ids if self._pipe(name) not in taken])
            if choice not in self.own:
                taken.update(map(self._pipe, choice.ids))
        return left[::-1]

    def _pipe(self, name: str) -> int | str:
        row = self._lookup.find(name.strip())
        return name if row is None else row

    def write(self, content: dict[str, Any], choices: Sequence[Choice]) -> None:
        before = _of(self._section)
        after: Constraints = {kind: {} for kind in before}
        for choice, ids in zip(choices, self.in_force(choices), strict=True):
            after[choice.kind].update(dict.fromkeys(ids, choice.year))
        for kind, years in after.items():
            if years != before[kind]:
                table = content.setdefault("constraints", {})
                table[kind] = list(years) if kind == "leave_alone" else years
                if not years:
                    del table[kind]
