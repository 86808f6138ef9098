"""Columns that say a row is no main in service, no break of one, or no work that will be done.

Values are matched without case, accents, spaces or punctuation, in any language that we know.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from pipeplan.base.errors import quoted
from pipeplan.tables.table import Table, fold

_GONE = re.compile(
    "aban|^abn|remov|retir|propos|plan[nt]|decom|inactiv|inakti|outof|notin|nonactiv|disuse|unused|delet|destroy|"
    "demol|replaced|future|design|underconstr|cancel|dead|desaffect|detruit|fictif|horsservice|projet|depose|"
    "stillgel|ausserbetrieb|ruckgebaut|aufgehoben|fueradeserv|desactiv|dismess|fuoriserv|buitengebruik|"
    "buitenbedrijf|verwijderd|vervallen|nedlagt|nieczynn|desativ|obsolet"
)
_NOT_YET_GONE = re.compile(
    "temporar|^tobe(aban|remov|retir|replac|decom)|for(aban|remov|retir|replac|renew)|deadend"
)
_IN_SERVICE = re.compile(
    "a[ck]ti(v[eoa]?|f|ef)|act|ativo|attivo|in(service|use|operation|betrieb|gebruik|bedrijf|esercizio|servizio)|"
    "exist(ing|ant|ente)?|operati(ng|onal|vo)|live|current|enservic(e|io)|emservico|bestand|idrift|czynn[ay]"
)
_NONE_OF_THESE = re.compile("other|autre|sonstige?s?|andere|otro|altro|outro|overig")
_YES, _NO = ("1", "y", "yes", "true", "t"), ("0", "n", "no", "false", "f")
_CONNECTION = re.compile(
    "^service(?!d)|lateral|connection|hydrant|branchement|anschluss|acometida|aansluit|allacci"
)
_OTHER_ASSET = re.compile(  # not a pipe that leads to one, such as "conduite d'hydrant"
    r"(?!conduit|canalis|branchement|tuber|condott|ramal|acometida|\w*(main|pipe|line|lead)(to|for|in|with))"
    r"\w*(valve|hydrant|(?<!dia)meter|pump|station|tank|reservoir|manhole|chamber|fitting|junction|node)s?"
    r"|tee|bend|reducer|vanne\w*|poteau\w*|\w*schieber|schacht|valvula\w*|hidrante|idrante|afsluiter|brandkraan"
)
_PIPE = re.compile("main|pipe|line$|conduit|canalis|leitung|rohr|tuber|leiding|condott|ledning")
_OTHER_NETWORK = re.compile("sewer|sanitary|storm|wastewater|^gas|abwasser|assainiss|riool|alcantar")
_WATER = re.compile("water|potable|wasser|^eau|agua|acqua")
_NO_MAIN_BREAK = re.compile("cancel|duplicate|void|rejected|^false.|^service|^hydrant|^valve|annul|storn")
_ROUTINE = re.compile(
    "inspe[ck]|test|flush|prevent|routine|survey|paint|exercis|locat(e|ing)$|reading|sampl|clean|install|wartung|"
    "spulung|kontroll|control|entretien|noleak|nobreak"
)
_BREAK = re.compile("break|leak|burst|repair|fail|rupture|bruch|schaden|fuite|casse|rotura|fuga|^lek|breuk")
_CALLED_OFF = re.compile(
    "cancel|withdrawn|dropped|deleted|removed|rejected|void|annul|storn|abgesagt|geschrapt"
)
_IN_DOUBT = re.compile("hold|defer|postpon|unfunded|suspend|shelved")

_STATUS = re.compile(
    "status|statu[st]|^stat$|lifecycle|^(asset|pipe|service)?state$|^etat|estado|^stato|zustand|betrieb"
)
_FLAG = re.compile("(is)?(active|inservice|inuse)(flag|yn)?")
_KIND = re.compile("type$|typ$|^type|function|fonction|funktion|class|category|usage|^use$|^art$|purpose")
_TASK = re.compile(f"{_KIND.pattern}|activity|task|^work$|descr|problem")
_HOW_FOUND = re.compile("detect|discover|found|report|source|cause|method")
_AN_END = re.compile("^from|^to|^start|^end|^up|^down|node|connect")
_OWNER = re.compile("^own(er|ed)|owner|eigent|eigenaar|propri|maint(ained)?by|betreiber")
_MOST_VALUES = 25  # a column with more holds no codes
Fits = Callable[[str], object]  # a test of a value's meaning


class Verdict(NamedTuple):
    """On one column: how often each value occurs, and which ones do not belong.

    Only where that is `sure` does `init` leave them out unasked.
    """

    header: str
    counts: Counter[str]
    labels: Mapping[str, str]
    unwanted: list[str]
    sure: bool = True

    @property
    def wanted(self) -> list[str]:
        return [value for value, _ in self.counts.most_common() if value not in self.unwanted]

    @property
    def filters(self) -> bool:
        return self.sure and bool(self.unwanted)

    def as_key(self) -> str:
        """The entry of `keep` that leaves the unwanted rows out."""
        return f"{quoted(self.header)} = [{', '.join(map(quoted, self.wanted))}]"

    def name(self, value: str) -> str:
        return (
            f"{value} = {self.labels[value]}"
            if self.labels.get(value, value) != value
            else value or "(empty)"
        )

    def listed(self, values: list[str]) -> str:
        return ", ".join(f"{self.name(value)} ({self.counts[value]:,})" for value in values) or "none"

    def where(self, fits: Fits) -> list[str]:
        """The values whose meaning fits, the commonest first."""
        return [value for value, _ in self.counts.most_common() if fits(fold(self.labels.get(value, value)))]

    def without(self, unwanted: list[str], sure: bool = True) -> "Verdict":
        """No filter leaves every row out."""
        ranked = [value for value, _ in self.counts.most_common() if value in unwanted]
        return self._replace(unwanted=ranked if len(ranked) < len(self.counts) else [], sure=sure)


def is_status(header: str) -> bool:
    return bool(_STATUS.search(fold(header)) or _FLAG.fullmatch(fold(header)))


def _coded(table: Table, fits: Callable[[str, set[str]], object]) -> Iterator[Verdict]:
    """The columns with few values that fit, by their folded header and a sample of their meanings."""
    for index, header in enumerate(table.header):
        if not header or len(sample := set(table.sample(index))) > _MOST_VALUES:
            continue
        if fits(fold(header), {fold(table.label(index, cell)) for cell in sample}):
            counts = Counter(table.column(index))
            if len(counts) <= _MOST_VALUES and any(counts):
                yield Verdict(header, counts, table.labels.get(index, {}), [])


def _is_gone(meaning: str) -> bool:
    return (
        bool(_GONE.search(meaning))
        and not _IN_SERVICE.fullmatch(meaning)
        and not _NOT_YET_GONE.search(meaning)
    )


def statuses(table: Table) -> Iterator[Verdict]:
    """Known by their header or their values. A value that we do not know, such as "Under repair", stays."""
    for column in _coded(
        table, lambda header, values: is_status(header) or any(map(_IN_SERVICE.fullmatch, values))
    ):
        live = column.where(_IN_SERVICE.fullmatch)
        share = sum(column.counts[value] for value in live) / column.counts.total()
        if not is_status(column.header) and share <= 0.25:
            continue
        gone = column.where(_is_gone)
        if _FLAG.fullmatch(fold(column.header)):
            gone += column.where(_NO.__contains__)
        if share > 0.5:  # "in service" was there to be chosen
            gone += column.where(_NONE_OF_THESE.fullmatch)
        yield column.without(gone)


def other_assets(table: Table) -> Iterator[Verdict]:
    """Valves and the like, or sewers. It is sure where other rows are plainly pipes, or plainly for water."""
    yield from _told_apart(table, _OTHER_ASSET.fullmatch, _PIPE.search)
    yield from _told_apart(table, _OTHER_NETWORK.search, _WATER.search)


def _told_apart(table: Table, theirs: Fits, ours: Fits) -> Iterator[Verdict]:
    for column in _coded(
        table, lambda header, values: not _AN_END.search(header) and any(map(theirs, values))
    ):
        others = column.where(theirs)
        sure = any(value not in others for value in column.where(ours))
        verdict = column.without(others, sure)
        if verdict.unwanted and (sure or _KIND.search(fold(column.header))):
            yield verdict


def connections(table: Table) -> Iterator[Verdict]:
    for column in _coded(table, lambda header, _: _KIND.search(header)):
        if (verdict := column.without(column.where(_CONNECTION.search), sure=False)).unwanted:
            yield verdict


def other_owners(table: Table) -> Iterator[Verdict]:
    """All but the owner of most pipes."""
    for column in _coded(table, lambda header, _: _OWNER.search(header)):
        if len(column.counts) > 1:
            yield column.without([value for value, _ in column.counts.most_common()[1:]], sure=False)


def no_main_breaks(table: Table) -> Iterator[Verdict]:
    """Routine work is surely no break where other rows plainly are."""
    for column in _coded(table, lambda header, _: _STATUS.search(header) or _TASK.search(header)):
        header = fold(column.header)
        others = (
            column.where(_NO_MAIN_BREAK.search) if re.search(f"{_STATUS.pattern}|type$|^type", header) else []
        )
        routine = [] if _HOW_FOUND.search(header) or is_status(header) else column.where(_ROUTINE.search)
        breaks = [value for value in column.where(_BREAK.search) if value not in (*others, *routine)]
        verdict = column.without(others + routine, sure=bool(breaks) or not routine)
        if verdict.unwanted or is_status(header):
            yield verdict


def called_off(table: Table) -> Iterator[Verdict]:
    """Road works that are cancelled; if none are, those on hold, which may yet be done."""
    for column in _coded(
        table, lambda header, values: is_status(header) or any(map(_CALLED_OFF.match, values))
    ):
        cancelled = column.where(_CALLED_OFF.search if is_status(column.header) else _CALLED_OFF.match)
        unwanted = cancelled or column.where(_IN_DOUBT.search)
        yield column._replace(unwanted=unwanted, sure=bool(cancelled))
