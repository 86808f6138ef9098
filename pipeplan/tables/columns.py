"""Finds the column for each role, from what the user named or else from headers and content."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache

from pipeplan.base.errors import InputError, some
from pipeplan.tables.table import ESSENTIAL, KNOWN, IsHeader, Table, fold

_DBASE_NAME = 10
_LAST = 100  # a tier below all others


@dataclass(frozen=True)
class Role:
    """`tiers` are patterns for folded headers, the surest first. `suits` must accept a column's cells."""

    tiers: tuple[str, ...]
    suits: Callable[[list[str]], bool] = any
    hint: str = ""  # what such a column holds, for when none is found
    only_named: bool = False
    essential: bool = False  # a sheet with such a column is likelier the one that is meant
    words: tuple[str, ...] = ()  # what a header that was cut to ten letters may have ended in
    looks: Callable[[list[str]], float] | None = None  # from 0 to 1: how much cells look like this role's

    def tier(self, header: str) -> float | None:
        folded = fold(header)
        return next((k for k, pattern in enumerate(self.tiers) if re.fullmatch(pattern, folded)), None)

    def tier_if_cut(self, header: str) -> float | None:
        """dBase keeps ten letters, and numbers those that then clash: INSTALLY_1."""
        if len(header) != _DBASE_NAME:
            return None
        stem = fold(re.sub(r"_?\d\d?$", "", header))
        whole = (
            stem + word[k:] for word in self.words for k in range(3, len(word) + 1) if stem.endswith(word[:k])
        )
        return min((tier + 0.5 for name in whole if (tier := self.tier(name)) is not None), default=None)


def recogniser(roles: Mapping[str, Role], named: Mapping[str, str]) -> IsHeader:
    own = [re.escape(fold(header)) for header in named.values() if fold(header)]
    known = re.compile("|".join([*own, *(pattern for role in roles.values() for pattern in role.tiers)]))

    @cache
    def is_header(cell: str) -> int:
        if len(cell) >= 100 or not known.fullmatch(fold(cell)):
            return 0
        essential = any(role.essential and role.tier(cell) is not None for role in roles.values())
        return ESSENTIAL if essential else KNOWN

    return is_header


def candidates(table: Table, role: Role, cut: bool = True) -> list[int]:
    """The columns that fit a role best. More than one means that they differ and the choice is open."""
    fitting = []
    for k, header in enumerate(table.header):
        tier = role.tier(header)
        tier = role.tier_if_cut(header) if tier is None and cut else tier
        if tier is not None and role.suits(table.sample(k)):
            # A primary key yields to a field with as good a name, and one such as fid to any.
            handicap = _LAST if tier else 0.25
            fitting.append((tier + handicap if k == table.primary_key else tier, k))
    best = [k for tier, k in fitting if tier == min(fitting)[0]]
    return [k for k in best if k == best[0] or table.column(k) != table.column(best[0])]


def likeliest(table: Table, role: Role, taken: Collection[str] = ()) -> list[str]:
    """Headers of up to three columns whose values look like this role's, whatever they are called."""
    if role.looks is None:
        return []
    scores = {
        header: role.looks(table.sample(k))
        for k, header in enumerate(table.header)
        if header and header not in taken
    }
    return sorted((header for header in scores if scores[header] > 0.5), key=lambda header: -scores[header])[
        :3
    ]


def not_found(table: Table, name: str, role: Role) -> str:
    """Why no column has this role."""
    for index, header in enumerate(table.header):
        if role.tier(header) is not None:
            sample = some(dict.fromkeys(f"'{cell}'" for cell in table.column(index, 50)), 3)
            return f"{table.name}: found no usable {name} column; {header} holds values such as {sample}"
    hint = f" ({role.hint})" if role.hint else ""
    if likely := likeliest(table, role):
        return f"{table.name}: found no usable {name} column{hint}; by its values it could be {some(likely)}"
    headers = [header for header in table.header if header]
    return f"{table.name}: found no usable {name} column{hint} among {some(headers, 12)}"


def choose(
    table: Table,
    roles: Mapping[str, Role],
    named: Mapping[str, str],
    needed: Collection[str],
    key: str | None,
) -> dict[str, int]:
    """The column of each role that has one. `key` is where the user can name them; "" turns one off."""
    chosen, problems = {}, []
    for role, header in named.items():
        try:
            if header:
                chosen[role] = table.index(header, f"{key}.{role}")
            elif role in needed:
                problems.append(f"{table.name}: {key}.{role}: this scenario needs that column")
        except InputError as error:
            problems += error.problems
    for role in roles:
        if role in named or roles[role].only_named:
            continue
        # A scenario that names its columns gains none by guesswork.
        cut = role in needed or not named
        found = [k for k in candidates(table, roles[role], cut) if k not in chosen.values()]
        advice = f"name it in {key}.{role}" if key else f"call it '{role}'"
        if len(found) == 1:
            chosen[role] = found[0]
        elif found:
            message = (
                f"{table.name}: the {role} column could be {some(table.header[k] for k in found)}; {advice}"
            )
            (problems if role in needed or not key else table.warnings).append(message)
        elif role in needed:
            problems.append(f"{not_found(table, role, roles[role])}; {advice}")
    if problems:
        raise InputError(*problems)
    return chosen
