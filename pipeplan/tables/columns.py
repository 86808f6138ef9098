"""Finds the column for each role, from what the user named or else from headers and content."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache

from pipeplan.base.errors import InputError, quoted, some
from pipeplan.tables.table import ESSENTIAL, KNOWN, IsHeader, Table, fold

_DBASE_NAME = 10
_SHOWN = 30  # letters of a value
_LAST = 100  # a tier below all others


def _no_objection(cells: list[str]) -> str:
    return ""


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
    objection: Callable[[list[str]], str] = _no_objection  # why cells that suit it are hard to believe
    # Patterns for words that show a folded header, or the heading above it, to mean something else.
    others: str = ""
    other_headings: str = ""

    def is_other(self, header: str) -> bool:
        return bool(self.others and re.search(self.others, fold(header)))

    def is_under_another(self, heading: str) -> bool:
        return bool(self.other_headings and re.search(self.other_headings, fold(heading)))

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


def _tier(table: Table, index: int, role: Role, cut: bool = False) -> float | None:
    """By a column's header, read with the heading above it."""
    header, heading = table.header[index], table.headings.get(index, "")
    if heading:
        both = [
            tier for name in (heading + header, header + heading) if (tier := role.tier(name)) is not None
        ]
        if both or role.is_under_another(heading):
            return min(both, default=None)
    tier = role.tier(header)
    return role.tier_if_cut(header) if tier is None and cut else tier


def objection(table: Table, index: int, role: Role) -> str:
    """Why it is hard to believe that a column has this role, if it is."""
    header = table.header[index]
    by_name = "is named for something else" if role.tier(header) and role.is_other(header) else ""
    return role.objection(table.sample(index)) or by_name


def candidates(table: Table, role: Role, cut: bool = True) -> list[int]:
    """The columns that fit a role best. More than one means that they differ and the choice is open."""
    fitting = []
    for k in range(len(table.header)):
        if (tier := _tier(table, k, role, cut)) is not None and role.suits(table.sample(k)):
            # A primary key yields to a field with as good a name, and one such as fid to any.
            handicap = _LAST if tier else 0.25
            doubted = bool(objection(table, k, role))
            fitting.append(((doubted, tier + handicap if k == table.primary_key else tier), k))
    best = [k for rank, k in fitting if rank == min(fitting)[0]]
    return [k for k in best if k == best[0] or table.column(k) != table.column(best[0])]


def likeliest(table: Table, role: Role, taken: Collection[str] = ()) -> list[str]:
    """Headers of up to three columns whose values look like this role's, unless their names say otherwise."""
    if role.looks is None:
        return []
    scores = {
        header: role.looks([table.label(k, cell) for cell in table.sample(k)])
        for k, header in enumerate(table.header)
        if header
        and header not in taken
        and not (role.is_other(header) or role.is_under_another(table.headings.get(k, "")))
    }
    likely = [
        header
        for header, score in scores.items()
        if score > 0.5 and not objection(table, table.header.index(header), role)
    ]
    return sorted(likely, key=lambda header: -scores[header])[:3]


def examples(table: Table, index: int, most: int = 3) -> str:
    """A few of a column's values, for a message."""
    cells = [cell for cell in dict.fromkeys(table.sample(index)) if cell][:most]
    return (
        ", ".join(f"'{cell}'" if len(cell) <= _SHOWN else f"'{cell[:_SHOWN]}...'" for cell in cells)
        or "no values"
    )


def examples_under(table: Table, header: str) -> str:
    """Two, to set beside another file's."""
    return examples(table, table.header.index(header), 2)


def not_found(table: Table, name: str, role: Role, taken: Collection[str] = ()) -> str:
    """Why no column has this role, and which might."""
    hint = f" ({role.hint})" if role.hint else ""
    causes = [
        f"{header} {_unfit(table, index, role)}"
        for index, header in enumerate(table.header)
        if _tier(table, index, role) is not None and header not in taken
    ]
    if likely := likeliest(table, role, taken):
        causes.append(f"by its values it could be {some(likely)}")
    if not causes:
        hint += f" among {some((header for header in table.header if header), 12)}"
    return "; ".join([f"{table.name}: found no usable {name} column{hint}", *causes])


def _unfit(table: Table, index: int, role: Role) -> str:
    if not any(cells := table.column(index)):
        return "is empty"
    if (present := sum(map(bool, cells))) < len(cells) / 3:
        return f"is filled in only {present:,} of {len(cells):,} rows"
    return objection(table, index, role) or f"holds values such as {examples(table, index)}"


def remedy(table: Table, role: Role, how: Callable[[str], str], taken: Collection[str] = ()) -> str:
    """What to do about a role that is missing. `how` words the naming of a header.

    Only a column whose values fit is advised.
    """
    if likely := likeliest(table, role, taken):
        return how(likely[0])
    return f"export the file with that column filled in, or if another column holds it, {how('HEADER')}"


def by_key(key: str | None, name: str) -> Callable[[str], str]:
    """For `remedy`. Without a key, a header can only be changed in the file."""
    if key is None:
        return lambda header: f"rename {header} to '{name}'"
    return lambda header: f"set {key}.{name} = {quoted(header)}"


def doubts(table: Table, roles: Mapping[str, Role], chosen: Mapping[str, int], key: str) -> dict[str, str]:
    """By role, a warning for each chosen column whose values are hard to believe."""
    found, taken = {}, [table.header[index] for index in chosen.values()]
    for name, index in chosen.items():
        if why := objection(table, index, roles[name]):
            found[name] = f"{table.name}: {table.header[index]} was taken for the {name} column, but {why}"
            if likely := likeliest(table, roles[name], taken):
                found[name] += f"; if {likely[0]} is meant, {by_key(key, name)(likely[0])}"
    return found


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
        how, taken = by_key(key, role), [table.header[k] for k in chosen.values()]
        if len(found) == 1:
            chosen[role] = found[0]
        elif found:
            headers = [table.header[k] for k in found]
            message = (
                f"{table.name}: the {role} column could be {some(headers)}; for the first, {how(headers[0])}"
            )
            (problems if role in needed or not key else table.warnings).append(message)
        elif role in needed:
            problems.append(
                f"{not_found(table, role, roles[role], taken)}; {remedy(table, roles[role], how, taken)}"
            )
    if problems:
        raise InputError(*problems)
    return chosen
