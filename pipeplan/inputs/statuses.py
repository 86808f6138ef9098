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
    "aban|^abn|remov|retir|propos|^(ge|in)?plan(n|t$|ung|if)|decom|inactiv|inakti|(outof|notin)(serv|use|oper|comm)|"
    "nonactiv|disuse|unused|delet|destroy|demol|replaced|future|design|underconstr|cancel|dead|desaffect|detruit|"
    "fictif|horsservice|projet|depose|stillgel|ausserbetrieb|ruckgebaut|aufgehoben|fueradeserv|desactiv|dismess|"
    "fuoriserv|buitengebruik|buitenbedrijf|verwijderd|vervallen|nedlagt|nieczynn|desativ|obsolet"
)
_NOT_YET_GONE = re.compile(
    "temporar|deadend|^(not|tobe)(aban|remov|retir|replac|decom)|for(aban|remov|retir)|replacement|renew|rehab"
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
    r"|tee|bend|reducer|vanne\w*|poteau\w*|ventouse|\w*schieber|schacht|valvula\w*|ventosa|hidrante|idrante"
    "|afsluiter|brandkraan"
)
_PLAINLY_AN_ASSET = re.compile("(gate|air|fire)?(valve|hydrant)s?")
_PIPE = re.compile("main|pipe|line$|conduit|canalis|leitung|rohr|tuber|leiding|condott|ledning")
_OTHER_NETWORK = re.compile(
    "((sanitary|storm|foul|combined|waste)(water|sewer|drain)?|sewer|sewage|gas|abwasser|assainissement|riool"
    "|alcantarillado)(main|pipe|line|leitung)?s?"
)
_WATER = re.compile("water|potable|wasser|^eau|agua|acqua")
_NO_MAIN_BREAK = re.compile(
    "^cancel|duplicate|^void(ed)?$|rejected|^false.|^service|^hydrant|^valve|annul(ee?|ation|l?iert|lato)?$|storn"
)
_ROUTINE = re.compile(
    "inspe[ck]|test|flush|prevent|routine|survey|paint|exercis|locat(e|ing)$|^meter|sampl|clean|^(new)?install"
    "|^(shut|turn)o(n|ff)|complaint|wartung|spulung|kontroll|control|entretien"
)
_BREAK = re.compile(
    "break|leak|burst|repair|fail|defect|crack|rupture|bruch|schaden|fuite|cass(e|ure)|rotura|fuga|^lek|breuk"
)
_NONE_FOUND = re.compile("^leak(survey|detection|inspection|test)$|^no(leak|break)")
_CALLED_OFF = re.compile(
    r"(cancel|withdrawn|abandon|annul(e|at|l)|storn|abgesagt|entfall|geschrapt)\w*|\w*(?<!not)cancell?ed"
    "|dropped|deleted|removed|rejected|void"
)
_IN_DOUBT = re.compile("hold|defer|postpon|unfunded|suspend|shelved")

_STATUS = re.compile(
    "status|statu[st]|^stat$|lifecycle|^(asset|pipe|service)?state$|^etat|estado|^stato|zustand|betrieb"
)
_FLAG = re.compile("(is)?(active|inservice|inuse)(flag|yn)?")
_GONE_FLAG = re.compile("(is)?(abandoned|retired|removed|inactive|decommissioned|deleted)(flag|yn)?")
_OTHER_TOPIC = re.compile(
    "insp|rehab|lining|cathod|^cp|protect|clean|flush|survey|fund|^work|^wo|proj|renew|replac"
)
_KIND = re.compile(
    "type$|typ$|^type|^tipo|function|fonction|funktion|class|category|usage|^use$|(?<!st)(?<!p)art$|purpose"
)
_ASSET_KIND = re.compile(
    f"{_KIND.pattern}|^(asset|object|feature|element|layer|network|utility|system|medium|sparte)$"
)
_TASK = re.compile(f"{_KIND.pattern}|activity|task|^work$|descr|problem")
_HOW_FOUND = re.compile("detect|discover|found|report|source|cause|method")
_ELSEWHERE = re.compile("^from|^to|^start|^end|^up|^down|node|connect|zone|area|street|road|source|supply")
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

    def fits(header: str, values: set[str]) -> bool:
        by_name = is_status(header) or _GONE_FLAG.fullmatch(header)
        return bool(by_name or any(map(_IN_SERVICE.fullmatch, values))) and not _OTHER_TOPIC.search(header)

    for column in _coded(table, fits):
        header, gone = fold(column.header), column.where(_is_gone)
        share = (
            sum(column.counts[value] for value in column.where(_IN_SERVICE.fullmatch)) / column.counts.total()
        )
        if _GONE_FLAG.fullmatch(header):
            if gone := gone + column.where(_YES.__contains__):
                yield column.without(gone)
        elif is_status(header) or share > 0.25:
            if _FLAG.fullmatch(header):
                gone += column.where(_NO.__contains__)
            if share > 0.5:  # "in service" was there to be chosen
                gone += column.where(_NONE_OF_THESE.fullmatch)
            # Under another header, anything may be "inactive".
            yield column.without(
                gone, sure=is_status(header) or gone != column.where(re.compile("ina[ck]ti").match)
            )


def other_assets(table: Table) -> Iterator[Verdict]:
    """Valves and the like, or sewers. It is sure where other rows are plainly pipes, or plainly for water."""
    yield from _told_apart(table, _OTHER_ASSET.fullmatch, _PIPE.search)
    yield from _told_apart(table, _OTHER_NETWORK.fullmatch, _WATER.search)


def _told_apart(table: Table, theirs: Fits, ours: Fits) -> Iterator[Verdict]:
    def fits(header: str, values: set[str]) -> bool:
        """Zones are named after tanks, and streets after anything."""
        says_kind = _ASSET_KIND.search(header) or any(map(_PLAINLY_AN_ASSET.fullmatch, values))
        return bool(says_kind) and not _ELSEWHERE.search(header) and any(map(theirs, values))

    for column in _coded(table, fits):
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


def _is_routine(meaning: str) -> bool:
    return bool(_NONE_FOUND.search(meaning) or (_ROUTINE.search(meaning) and not _BREAK.search(meaning)))


def no_main_breaks(table: Table) -> Iterator[Verdict]:
    """Routine work is surely no break where other rows plainly are."""
    for column in _coded(table, lambda header, _: _STATUS.search(header) or _TASK.search(header)):
        header = fold(column.header)
        others = (
            column.where(_NO_MAIN_BREAK.search) if re.search(f"{_STATUS.pattern}|type$|^type", header) else []
        )
        routine = [] if _HOW_FOUND.search(header) or is_status(header) else column.where(_is_routine)
        breaks = [value for value in column.where(_BREAK.search) if value not in (*others, *routine)]
        verdict = column.without(others + routine, sure=bool(breaks) or not routine)
        if verdict.unwanted or is_status(header):
            yield verdict


def called_off(table: Table) -> Iterator[Verdict]:
    """Road works that are cancelled; if none are, those on hold, which may yet be done."""
    for column in _coded(
        table, lambda header, values: is_status(header) or {"cancelled", "canceled"} & values
    ):
        cancelled = column.where(_CALLED_OFF.fullmatch)
        yield column._replace(unwanted=cancelled or column.where(_IN_DOUBT.search), sure=bool(cancelled))
