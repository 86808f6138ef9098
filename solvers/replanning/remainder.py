"""The problem that remains after some years of a plan have been carried out."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeplan.model.costing import cost_plan
from pipeplan.model.limits import TOLERANCE
from pipeplan.model.network import NO_DEADLINE, NONE, Rates
from pipeplan.model.plan import KEPT, Plan, Replacement, Treating, replacements, treatings
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import Line, Target, with_changes


class _Cohort(NamedTuple):
    """Pipes of one original row that have had the same life so far."""

    origin: int
    laid: int
    kind: int = NONE  # of their treatment
    treated: int = 0  # its year


class Remainder:
    """`scenario` starts in `year`, and has a row for each cohort.

    Plans given to this class must have been costed.
    """

    def __init__(self, whole: Scenario, plan: Plan, year: int) -> None:
        self._whole, self._year = whole, year
        network, first_laid = whole.network, whole.start_year - whole.network.age
        self._done = tuple(step for step in plan if step.year < year and getattr(step, "until", 0) < year)
        untouched, cohorts = network.count.copy(), Counter[_Cohort]()
        for when, row, age, count in (step for step in replacements(plan) if step.year < year):
            if when - age == first_laid[row]:
                untouched[row] -= count
            else:
                cohorts[_Cohort(row, when - age)] -= count
            cohorts[_Cohort(row, when)] += count
        for when, row, kind, count, until in treatings(plan):
            if when < year <= until:
                untouched[row] -= count
                cohorts[_Cohort(row, int(first_laid[row]), kind, when)] += count

        kept = np.flatnonzero(untouched)
        others = np.array([(*cohort, n) for cohort, n in cohorts.items() if n], dtype=np.int64).reshape(-1, 5)
        originals = np.column_stack(
            (kept, first_laid[kept], np.full(len(kept), NONE), np.zeros_like(kept), untouched[kept])
        )
        table = np.vstack((originals, others))
        self._cohorts = table[:, :4]
        self.scenario = self._scenario(table[:, 4])

    def _scenario(self, count: np.ndarray) -> Scenario:
        whole, (origin, laid, kind, treated) = self._whole, self._cohorts.T
        rest = whole.network.take(origin)
        is_new, old, new = laid != whole.start_year - rest.age, rest.old, rest.new
        rest = replace(
            rest,
            age=self._year - laid,
            count=count,
            old=Rates(
                old.curves, np.where(is_new, new.index, old.index), np.where(is_new, new.scale, old.scale)
            ),
            replace_by=np.where(is_new, NO_DEADLINE, rest.replace_by),
            not_before=None if rest.not_before is None else np.where(is_new, 0, rest.not_before),
            renewed=is_new if whole.targets else None,
        )
        if rest.treatment_price is not None:
            lives = np.array([*(treatment.life for treatment in whole.treatments), 0])
            rest = replace(
                rest,
                treatment_price=np.where((is_new | (kind != NONE))[:, None], np.inf, rest.treatment_price),
                treated=np.column_stack((kind, treated + lives[kind] - self._year)),
            )
        past = self._year - whole.start_year
        budget = whole.budget[past:].copy()
        if whole.carry_over and past:
            spent = cost_plan(whole, self.whole_plan((), count)).spending[:past].sum()
            budget[0] += max(whole.budget[:past].sum() - spent, 0.0)
        # Its first-year money is that of `year`.
        budget /= whole.price_level[past]
        return replace(
            whole,
            network=rest,
            start_year=self._year,
            budget=budget,
            max_breaks=whole.max_breaks[past:],
            targets=self._targets(count),
        )

    def _targets(self, count: np.ndarray) -> tuple[Target, ...]:
        """What is still to do of each, in the money of `year`."""
        whole, past = self._whole, self._year - self._whole.start_year
        if not (past and whole.targets):
            return whole.targets
        so_far = whole.with_limits(targets=with_changes(whole.targets, lambda line: line.before(self._year)))
        used = cost_plan(so_far, self.whole_plan((), count)).used
        done = {
            (limit.source[0].name, limit.source[1].group, limit.source[1].years[0], limit.is_floor): abs(
                figure
            )
            for limit, figure in zip(so_far.limits.each, used.tolist(), strict=True)
            if limit.source
        }

        def left(target: Target, line: Line) -> Line | None:
            level = whole.price_level[past] if target.measure == "spending" else 1.0
            for side in target.sides:
                behind = (
                    done.get((target.name, line.group, line.years[0], side == "at_least"), 0.0) / target.size
                )
                if (amount := line.amount(side)) is not None:
                    rest = amount - behind
                    line = line.with_amount(side, rest / level if rest > TOLERANCE * amount else 0.0)
            years = range(max(line.years.start, self._year), line.years.stop)
            return line._replace(years=years) if years else None

        changed = (target.changed(partial(left, target)) for target in whole.targets)
        return tuple(target for target in changed if target.lines)

    def whole_plan(self, rest: Plan, count: np.ndarray | None = None) -> Plan:
        """The years already done, followed by a plan for the remainder."""
        count = self.scenario.network.count if count is None else count
        plan = [*self._done, *(step._replace(row=int(self._cohorts[step.row, 0])) for step in rest)]
        goes: dict[int, Counter[int]] = {
            row: Counter({KEPT: int(count[row])})
            for row in np.flatnonzero(self._cohorts[:, 2] != NONE).tolist()
        }
        for year, row, age, pipes in replacements(rest):
            if row in goes and year - age == self._cohorts[row, 1]:
                goes[row].update({KEPT: -pipes, year: pipes})
        for row, by_year in goes.items():
            origin, _, kind, treated = self._cohorts[row].tolist()
            plan += [
                Treating(treated, origin, kind, pipes, until) for until, pipes in by_year.items() if pipes
            ]
        return tuple(plan)

    def remaining_plan(self, whole: Plan) -> Plan:
        """What `whole` does from here on, in this scenario's rows."""
        steps = [step for step in replacements(whole) if step.year >= self._year]
        later = [step for step in treatings(whole) if step.until >= self._year]
        stock: dict[_Cohort, dict[int, int]] = defaultdict(dict)
        for row in np.flatnonzero(
            np.isin(self._cohorts[:, 0], [step[1] for step in (*steps, *later)])
        ).tolist():
            stock[_Cohort(*self._cohorts[row].tolist())][row] = int(self.scenario.network.count[row])
        first_laid = (self._whole.start_year - self._whole.network.age).tolist()
        plan: list[Replacement | Treating] = []
        protected: dict[tuple[int, int], list[tuple[_Cohort, int]]] = defaultdict(
            list
        )  # by row and the year they go
        for year, origin, kind, pipes, until in later:
            if year < self._year:
                protected[origin, until].append((_Cohort(origin, first_laid[origin], kind, year), pipes))
            else:
                plan.append(
                    Treating(year, next(iter(stock[_Cohort(origin, first_laid[origin])])), kind, pipes, until)
                )
        for year, origin, age, pipes in steps:
            sources = protected[origin, year] if year - age == first_laid[origin] else []
            for cohort, left in (*sources, (_Cohort(origin, year - age), pipes - sum(n for _, n in sources))):
                for row, there in stock[cohort].items():
                    if taken := min(left, there):
                        plan.append(Replacement(year, row, age, taken))
                        stock[cohort][row], left = there - taken, left - taken
                        stock[_Cohort(origin, year)][row] = stock[_Cohort(origin, year)].get(row, 0) + taken
        return tuple(plan)
