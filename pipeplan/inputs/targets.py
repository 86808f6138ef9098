"""From `[[targets]]` and the register's columns to groups of pipes, and amounts for each."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.errors import InputError, nearest
from pipeplan.inputs.register.rows import RegisterFile
from pipeplan.inputs.scenario_file import target_keys
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.inputs.scenario_file.schema import TargetSection
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import OF_BREAKS, Line, Target
from pipeplan.tables.table import clean
from pipeplan.tables.values.lookup import loosely
from pipeplan.tables.values.numbers import METRES


def with_targets(scenario: Scenario, document: Document, source: RegisterFile | None) -> Scenario:
    if not (sections := document.spec.targets):
        return scenario
    reader, targets, problems = _Reader(scenario, document, source), [], list[str]()
    for number, (section, name) in enumerate(zip(sections, target_keys.names(document.spec), strict=True), 1):
        try:
            targets.append(reader.target(f"targets[{number}]", section, name))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    member_of: Any = np.column_stack(
        [reader.weights(np.frombuffer(pipes, dtype=bool), by_hours) for pipes, by_hours in reader.groups]
    )
    scenario = replace(
        scenario, network=replace(scenario.network, member_of=member_of), targets=tuple(targets)
    )
    if (limits := int((scenario.limits.group >= 0).sum())) > maxima.TARGET_LIMITS:
        raise document.error(
            (
                "targets",
                f"their groups and years make {limits:,} limits, and the most is {maxima.TARGET_LIMITS:,}; "
                'use fewer groups or years, or per = "period"',
            )
        )
    return scenario


def _in_natural_order(name: str) -> list[str]:
    """Ward 2 comes before ward 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]


class _Reader:
    """`groups` numbers each set of rows that some target covers, and whether it counts customer hours."""

    def __init__(self, scenario: Scenario, document: Document, source: RegisterFile | None) -> None:
        self._scenario, self._document, self._source = scenario, document, source
        self.groups: dict[tuple[bytes, bool], int] = {}

    def target(self, key: str, section: TargetSection, name: str) -> Target:
        unit, sides = "", target_keys.sides(section)
        if section.measure == "length" and self._source and self._source.lengths:
            unit = self._source.lengths.unit
        years = target_keys.years_of(section, self._document.spec)
        spans = [years] if section.per == "period" else [range(year, year + 1) for year in years]
        size, lines = METRES.get(unit, 1.0), []
        for group, pipes in self._groups(key, section):
            column = self.groups.setdefault(
                (pipes.tobytes(), section.measure == "customer_hours"), len(self.groups)
            )
            for k, span in enumerate(spans):
                line = Line(group, column, span, None, None, self._whole(section, pipes, span) / size)
                for side, amounts in sides.items():
                    if isinstance(amount := amounts[k % len(amounts)], str):
                        amount = (target_keys.percentage(amount) or 0.0) / 100 * line.whole
                    line = line.with_amount(side, amount)
                self._check(key, line)
                lines.append(line)
        in_percent = tuple(side for side, amounts in sides.items() if isinstance(amounts[0], str))
        return Target(name, section.measure, tuple(lines), in_percent, unit, size)

    def weights(self, pipes: Bools, by_hours: bool) -> Bools | Floats:
        return pipes * self._scenario.hours_per_break if by_hours else pipes

    def _check(self, key: str, line: Line) -> None:
        if line.at_least is not None and line.at_most is not None and line.at_least > line.at_most:
            where = f"in {line.years[0]}" + ("" if line.group is None else f", for {line.group}")
            fault = f"{line.at_least:,.10g} is above at_most, which is {line.at_most:,.10g} {where}"
            raise self._document.error((f"{key}.at_least", fault))

    def _whole(self, section: TargetSection, pipes: Bools, span: range) -> float:
        scenario, count = self._scenario, self._scenario.network.count[pipes]
        if section.measure == "spending":
            return float(scenario.budget[span.start - scenario.start_year :][: len(span)].sum())
        if section.measure in OF_BREAKS:
            weights = self.weights(pipes, section.measure == "customer_hours")[pipes]
            return len(span) * float((count * weights) @ scenario.old_failures[pipes, 0])
        assert scenario.network.length is not None
        return float(count @ scenario.network.length[pipes])

    def _values(self, header: str, key: str) -> tuple[Ints, list[str]]:
        """Each planned row's value, as a place among the column's values. Spellings of one value are one."""
        number = self._scenario.network.number
        assert self._source is not None
        assert number is not None
        cells = self._source.table.column(self._source.table.index(header, key))
        planned, spelt = [cells[k] for k in (number - 1).tolist()], dict[str, tuple[int, str]]()
        place = {
            cell: spelt.setdefault(loosely(cell), (len(spelt), cell))[0] for cell in dict.fromkeys(planned)
        }
        return np.array([place[cell] for cell in planned]), [cell for _, cell in spelt.values()]

    def _chosen(self, key: str, section: TargetSection) -> Bools:
        chosen = np.ones(len(self._scenario.network), dtype=bool)
        for header, wanted in section.where.items():
            value, names = self._values(header, own_key := f"{key}.where.{header}")
            place = {loosely(name): k for k, name in enumerate(names)}
            if unknown := [name for name in wanted if loosely(clean(name)) not in place]:
                faults = (f"no planned pipe has '{name}'{nearest(name, names)}" for name in unknown)
                raise self._document.error(*((own_key, fault) for fault in faults))
            chosen &= np.isin(value, [place[loosely(clean(name))] for name in wanted])
        if not chosen.any():
            raise self._document.error(
                (f"{key}.where", "no planned pipe has all of these, so the group is empty")
            )
        return chosen

    def _groups(self, key: str, section: TargetSection) -> Iterator[tuple[str | None, Bools]]:
        chosen = self._chosen(key, section)
        if section.each is None:
            yield None, chosen
            return
        value, names = self._values(section.each, f"{key}.each")
        present = [k for k in np.unique(value[chosen]).tolist() if names[k]]
        most = min(maxima.TARGET_GROUPS, maxima.MEMBERSHIPS // len(chosen))
        if not present:
            fault = f"{section.each} is blank for all of these pipes, so there is no group"
            raise self._document.error((f"{key}.each", fault))
        if len(present) + len(self.groups) > most:
            fault = (
                f"{section.each} makes {len(present):,} groups, and all targets together may have {most:,}"
            )
            raise self._document.error((f"{key}.each", f"{fault}; use a column of wards or districts"))
        for k in sorted(present, key=lambda k: _in_natural_order(names[k])):
            yield names[k], chosen & (value == k)
