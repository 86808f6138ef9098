"""Columns that say a row is no main in service, or no break of one, in any language that we know."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pipeplan.base.errors import quoted
from pipeplan.tables.table import Table, fold

# Matched against values without case, accents, spaces or punctuation.
_GONE = re.compile(
    "aban|^abn|remov|retir|propos|plan[nt]|decom|inactiv|inakti|outof|notin|nonactiv|disuse|unused|delet|destroy|"
    "demol|replaced|future|design|underconstr|cancel|dead|desaffect|detruit|fictif|horsservice|projet|depose|"
    "stillgel|ausserbetrieb|ruckgebaut|aufgehoben|fueradeserv|desactiv|dismess|fuoriserv|buitengebruik|"
    "buitenbedrijf|verwijderd|vervallen|nedlagt|nieczynn|desativ"
)
_IN_SERVICE = re.compile(
    "a[ck]ti(v[eoa]?|f|ef)|act|ativo|attivo|in(service|use|operation|betrieb|gebruik|bedrijf|esercizio|servizio)|"
    "exist(ing|ant|ente)?|operati(ng|onal|vo)|live|current|enservic(e|io)|emservico|bestand|idrift|czynn[ay]"
)
_YES, _NO = ("1", "y", "yes", "true", "t"), ("0", "n", "no", "false", "f")
_NO_MAIN_BREAK = re.compile("cancel|duplicate|void|rejected|^false.|^service|^hydrant|^valve|annul|storn")
_CONNECTION = re.compile(
    "^service(?!d)|lateral|connection|hydrant|branchement|anschluss|acometida|aansluit|allacci"
)
_STATUS = re.compile(
    "status|statu[st]|^stat$|lifecycle|^(asset|pipe|service)?state$|^etat|estado|^stato|zustand|betrieb"
)
_FLAG = re.compile("(is)?(active|inservice|inuse)(flag|yn)?")
_KIND = re.compile("type$|typ$|^type|function|fonction|funktion|class|category|usage|^use$|^art$|purpose")
_OWNER = re.compile("^own(er|ed)|owner|eigent|eigenaar|propri|maint(ained)?by|betreiber")
_MOST_VALUES = 25  # a column with more holds no codes


class Verdict(NamedTuple):
    """On one column: how often each value occurs, and which ones do not belong."""

    header: str
    counts: Counter[str]
    unwanted: list[str]

    @property
    def wanted(self) -> list[str]:
        return [value for value, _ in self.counts.most_common() if value not in self.unwanted]

    def as_key(self) -> str:
        """The entry of `keep` that leaves the unwanted rows out."""
        return f"{quoted(self.header)} = [{', '.join(map(quoted, self.wanted))}]"

    def listed(self, values: list[str]) -> str:
        return ", ".join(f"{value or '(empty)'} ({self.counts[value]:,})" for value in values)


def is_status(header: str) -> bool:
    return bool(_STATUS.search(fold(header)) or _FLAG.fullmatch(fold(header)))


def _coded(table: Table, header_fits: re.Pattern[str]) -> Iterator[tuple[str, Counter[str]]]:
    for index, header in enumerate(table.header):
        if header_fits.search(fold(header)) and len(set(table.column(index, 500))) <= _MOST_VALUES:
            counts = Counter(table.column(index))
            if len(counts) <= _MOST_VALUES and any(counts):
                yield header, counts


def _matching(counts: Counter[str], pattern: re.Pattern[str]) -> list[str]:
    return [value for value, _ in counts.most_common() if pattern.search(fold(value))]


def statuses(table: Table) -> Iterator[Verdict]:
    """Columns are known by their header or by their values.

    Where most rows plainly say "in service", only those belong. Otherwise all do that are not plainly gone.
    """
    for index, header in enumerate(table.header):
        top = [fold(cell) for cell in table.column(index, 200)]
        if not header or not (
            is_status(header) or sum(bool(_IN_SERVICE.fullmatch(cell)) for cell in top) > len(top) / 4
        ):
            continue
        counts = Counter(table.column(index))
        if len(counts) > _MOST_VALUES or not any(counts):
            continue
        yes, no = (_YES, _NO) if _FLAG.fullmatch(fold(header)) else ((), ())
        live = [value for value in counts if _IN_SERVICE.fullmatch(fold(value)) or fold(value) in yes]
        gone = [
            value
            for value in counts
            if value not in live and (_GONE.search(fold(value)) or fold(value) in no)
        ]
        unclear = [value for value in counts if value not in (*live, *gone)]
        if sum(counts[value] for value in live) > sum(counts[value] for value in unclear):
            gone += unclear
        yield Verdict(
            header, counts, sorted(gone, key=lambda value: -counts[value]) if len(gone) < len(counts) else []
        )


def plainly_gone(verdict: Verdict) -> list[str]:
    return [value for value in verdict.unwanted if _GONE.search(fold(value)) or fold(value) in _NO]


def connections(table: Table) -> Iterator[Verdict]:
    for header, counts in _coded(table, _KIND):
        if 0 < len(found := _matching(counts, _CONNECTION)) < len(counts):
            yield Verdict(header, counts, found)


def other_owners(table: Table) -> Iterator[Verdict]:
    """All but the owner of most pipes."""
    for header, counts in _coded(table, _OWNER):
        if len(counts) > 1:
            yield Verdict(header, counts, [value for value, _ in counts.most_common()[1:]])


def no_main_breaks(table: Table) -> Iterator[Verdict]:
    for header, counts in _coded(table, re.compile(f"{_STATUS.pattern}|type$|^type")):
        found = _matching(counts, _NO_MAIN_BREAK)
        if is_status(header) or 0 < len(found) < len(counts):
            yield Verdict(header, counts, found if len(found) < len(counts) else [])
