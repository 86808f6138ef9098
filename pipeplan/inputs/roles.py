"""Finds the column for each role, from what the user named or else from headers and content."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from pipeplan.base.errors import InputError, some
from pipeplan.tables import dates
from pipeplan.tables.table import IsHeader, Table, fold

_SAMPLE = 2000


def _mostly_distinct(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell]
    return len(present) >= len(cells) / 2 and len(set(present)) >= len(present) / 3


def _not_a_counter(cells: list[str]) -> bool:
    """A column that just numbers the rows would match some ids by accident."""
    counted = [int(cell) for cell in cells if cell.isdecimal()]
    in_step = len(counted) == len(cells) > 3 and len({b - a for a, b in pairwise(counted)}) == 1
    return any(cells) and not (in_step and counted[0] != counted[1])


def _dated(cells: list[str]) -> bool:
    return dates.share_readable(cells) > 0.1


def _mostly_positive(cells: list[str]) -> bool:
    return sum(bool(re.match(r"\D{0,3}[0., ]*[1-9]", cell)) for cell in cells) >= len(cells) / 3


@dataclass(frozen=True)
class Role:
    """`tiers` are patterns for folded headers, the surest first. `suits` must accept a column's cells."""

    tiers: tuple[str, ...]
    suits: Callable[[list[str]], bool] = any

    def tier(self, header: str) -> int | None:
        folded = fold(header)
        return next((k for k, pattern in enumerate(self.tiers) if re.fullmatch(pattern, folded)), None)


_PIPE = "(pipe|main|wat(er)?main|wm|asset|facility|unit|link|leitungs?)"
_NAMED_ID = f"{_PIPE}(id|no|nr|num|number|ref|code|key|tag)"
_UNIT = "(in)?(m|km|ft|lf|mi|feet|metres|meters|miles)?"
_WHEN = "(date|year|yr|dt|dat|da|d|on)"
_LOCATION = Role(
    (
        "location(id)?",
        "(road|street|st)seg(m|me|men|ment)?(id)?",
        "(street|road)(name|id)?|block(id)?|stra(ss)?e|straat|rue|calle",
    )
)
REGISTER = {
    "id": Role(
        (f"id|{_NAMED_ID}", "pipe|asset|segmentid|compkey", "objectid|fid|gid|oid", "globalid"),
        _mostly_distinct,
    ),
    "installed": Role(
        (
            f"{_WHEN}?(of)?(inst|install|installed|installat|installati|installation|laid|built){_WHEN}?",
            f"{_WHEN}?(const|constr|constructed|construction|inservice|lay){_WHEN}?|(ein)?baujahr|verlegejahr"
            "|aanlegjaar|jaarvanaanleg|(annee|date)(de)?pose|vintage",
            "year|yr|jahr|annee|ano",
        ),
        _dated,
    ),
    "length": Role(
        (
            f"{_PIPE}?(length|len|lange|laenge|lengte|longueur|longitud){_UNIT}",
            f"(shape|geom|gis|st|calc|measured|actual|seg|segment)(st)?(length|leng|len){_UNIT}",
            r"\w*length\w*|footage|feet|lf|miles|km|metres|meters",
        ),
        _mostly_positive,
    ),
    "material": Role((f"{_PIPE}?(material|matl|mat|werkstoff|materiaal|materiau)(type|code)?",)),
    "diameter": Role(
        (
            f"({_PIPE}|nominal|nom)?(diameter|diam|dia|dn|size|durchmesser|nennweite|diametre)(mm|in|inch|inches)?",
        ),
        _mostly_positive,
    ),
    "location": _LOCATION,
    "count": Role(("count|n|pipes|pipecount|npipes|numberofpipes|quantity|qty",), _mostly_positive),
    "failure_cost": Role(()),  # changes the money, so it is only used when named
}
BREAKS = {
    "pipe": Role((f"pipe|{_NAMED_ID}", "asset|id"), _not_a_counter),
    "date": Role(
        (
            f"(break|incident|failure|event|burst|leak){_WHEN}|date(of)?(break|failure)?",
            r"year|datum|\w*date",
        ),
        _dated,
    ),
}
ROAD_WORKS = {
    "year": Role(("year|yr|jahr",), lambda cells: True),
    "discount": Role(("discount",), lambda cells: True),
    "location": Role(_LOCATION.tiers, lambda cells: True),
    "announced": Role(("(year)?announced(in|year)?|announcement(year)?",), lambda cells: True),
}
PLAN = {
    name: Role((pattern,), lambda cells: True)
    for name, pattern in {
        "year": "year",
        "id": f"id|pipe|{_NAMED_ID}",
        "row": "row",
        "age": "age",
        "count": "count",
    }.items()
}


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
    hint = " (a date or a four-digit year, not an age)" if name == "installed" else ""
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
        if role in named:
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


def unit_in(header: str) -> str | None:
    """The length unit that a header such as LENGTH_FT states."""
    for unit, pattern in (
        ("km", "km"),
        ("ft", "ft|feet|lf|footage"),
        ("mi", "mi|miles"),
        ("m", "m|metres|meters"),
    ):
        if re.search(f"(^|len|leng|length|lange|laenge)(in)?({pattern})$", fold(header)):
            return unit
    return None
