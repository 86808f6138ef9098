"""Finds the column for each role, from what the user named or else from headers and content."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache

from pipeplan.base.errors import InputError, some
from pipeplan.tables.table import IsHeader, Table, fold

_SAMPLE = 2000


@dataclass(frozen=True)
class Role:
    """`tiers` are patterns for folded headers, the surest first. `suits` must accept a column's cells."""

    tiers: tuple[str, ...]
    suits: Callable[[list[str]], bool] = any
    hint: str = ""  # what such a column holds, for when none is found
    only_named: bool = False

    def tier(self, header: str) -> int | None:
        folded = fold(header)
        return next((k for k, pattern in enumerate(self.tiers) if re.fullmatch(pattern, folded)), None)


def recogniser(roles: Mapping[str, Role], named: Mapping[str, str]) -> IsHeader:
    own = [re.escape(fold(header)) for header in named.values() if fold(header)]
    known = re.compile("|".join([*own, *(pattern for role in roles.values() for pattern in role.tiers)]))
    return cache(lambda cell: len(cell) < 100 and known.fullmatch(fold(cell)) is not None)


def candidates(table: Table, role: Role) -> list[int]:
    """The columns that fit a role best. More than one means that they differ and the choice is open."""
    step = max(len(table) // _SAMPLE, 1)
    sample = Table(table.name, table.header, table.rows[::step], table.lines[::step])
    ranked = [(tier, k) for k, header in enumerate(table.header) if (tier := role.tier(header)) is not None]
    fitting = [(tier, k) for tier, k in ranked if role.suits(sample.column(k))]
    best = [k for tier, k in fitting if tier == min(fitting)[0]]
    return [k for k in best if k == best[0] or table.column(k) != table.column(best[0])]


def not_found(table: Table, name: str, role: Role) -> str:
    """Why no column has this role."""
    for index, header in enumerate(table.header):
        if role.tier(header) is not None:
            sample = some(dict.fromkeys(f"'{cell}'" for cell in table.column(index, 50)), 3)
            return f"{table.name}: found no usable {name} column; {header} holds values such as {sample}"
    hint = f" ({role.hint})" if role.hint else ""
    return f"{table.name}: found no usable {name} column{hint} among {some(filter(None, table.header), 12)}"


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
        found = [k for k in candidates(table, roles[role]) if k not in chosen.values()]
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
