"""Why each pipe and job is in the plan. A plan has no single reason, so these are the plainest facts."""

from functools import cached_property

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.numerals import counted, rounded
from pipeplan.model import lifetime
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario


class Reasons:
    """For steps as in `worklist.Work`. Money is for one pipe, in that of the step's year.

    `risk` is what its breaks would cost that year if it were left, and `renewal` a new one's yearly cost V.
    `targets` has the title of one that needs the step, or "".
    """

    def __init__(
        self,
        scenario: Scenario,
        t: Ints,
        row: Ints,
        age: Ints,
        kind: Ints,
        job: Ints,
        unprotected: Floats,
        targets: list[str] | None = None,
    ) -> None:
        self._targets = targets or [""] * len(t)
        self.scenario, self.t, self.kind, self.job = scenario, t, kind, job
        self.pipes = pipes = scenario.network.take(row)
        self.first, self.discount = age == pipes.age + t, scenario.discounts[row, t]
        self.failures = np.where(
            self.first,
            scenario.old_failures[row, t] * unprotected,
            pipes.new.at(np.minimum(age, t)[:, None])[:, 0],
        )
        self.risk = self.failures * pipes.failure_cost * scenario.price_level[t]
        self.renewal = lifetime.value_of_renewal(pipes, scenario.real_rate)[0][:, 0] * scenario.price_level[t]
        next_year = np.minimum(t + 1, scenario.horizon - 1)
        self._next_discount = np.where(next_year > t, scenario.discounts[row, next_year], 0.0)

    @cached_property
    def waiting(self) -> Floats:
        """What a year's delay would add: its breaks and any discount lost, less a year of renewal.

        It takes no account of the budget. A treatment has none.
        """
        scenario = self.scenario
        lost = self.pipes.full_price * (self.discount - self._next_discount / (1 + scenario.real_rate))
        added = self.risk - self.renewal + lost * scenario.price_level[self.t]
        return np.where(self.kind == NONE, added, np.nan)

    @cached_property
    def leads(self) -> Ints:
        """The step that speaks for each job: one that is required, or else the one with most at risk."""
        required = self.first & (self.pipes.replace_by <= self.scenario.years[-1])
        order = np.lexsort((-self.risk, ~required, self.job))
        order = order[self.job[order] != NONE]
        leads: Ints = order[np.unique(self.job[order], return_index=True)[1]]
        return leads

    def _facts(self, k: int, risk: float, renewal: float, breaks: float, target: str, otherwise: str) -> str:
        """`otherwise` is the reason where no fact explains the year. Past breaks alone do not."""
        pipes, facts = self.pipes, []
        if self.first[k] and pipes.replace_by[k] <= self.scenario.years[-1]:
            committed = pipes.not_before is not None and pipes.not_before[k]
            facts.append("already committed" if committed else f"required by {pipes.replace_by[k]}")
        on_record = f"{counted(round(breaks), 'break')} on record"
        if breaks:
            facts.append(on_record)
        if lifetime.is_due(np.array(risk), np.array(renewal)):
            facts.append(f"breaks cost {rounded(risk)} a year, renewal {rounded(renewal)}")
        elif target:
            facts.append(f"for the target {target}")
        if self.discount[k]:
            facts.append(f"road works, {100 * self.discount[k]:.3g}% off")
        if all(fact == on_record for fact in facts):
            facts.append(otherwise)
        if pipes.customers is not None and round(pipes.customers[k]):
            facts.append(f"a break cuts off {counted(round(pipes.customers[k]), 'customer')}")
        return "; ".join(facts)

    @cached_property
    def _breaks(self) -> Floats:
        known = self.pipes.past_breaks
        return np.zeros(len(self.t)) if known is None else np.where(self.first, known, 0.0)

    @property
    def _early(self) -> str:
        if self.scenario.targets:
            return "early, to fit the limits and the targets"
        capped = self.scenario.limits.has("max_breaks")
        return (
            "early, to fit the budget or the cap on breaks" if capped else "early, to fit the years around it"
        )

    def by_step(self) -> list[str]:
        reasons, shared = [], np.bincount(self.job + 1)[self.job + 1] > 1
        for k, (risk, renewal, breaks) in enumerate(
            zip(self.risk.tolist(), self.renewal.tolist(), self._breaks.tolist(), strict=True)
        ):
            if self.kind[k] != NONE:
                _, factor, life = self.scenario.treatments[self.kind[k]]
                reason = (
                    f"breaks cost {rounded(risk)} a year; this cuts that by {1 - factor:.0%} for {life} years"
                )
                reasons.append(
                    f"{reason}; counts for the target {self._targets[k]}" if self._targets[k] else reason
                )
                continue
            shares_setup = shared[k] and self.scenario.setup and k != self.leads[self.job[k]]
            otherwise = (
                "goes with its location" if self.pipes.group[k] != NONE or shares_setup else self._early
            )
            reasons.append(self._facts(k, risk, renewal, breaks, self._targets[k], otherwise))
        return reasons

    def by_job(self) -> list[str]:
        count = self.scenario.network.count.max() == 1  # a cohort's figures are per pipe, and do not add up
        totals = [
            np.bincount(self.job + 1, values, 1)[1:] if count else values[self.leads]
            for values in (self.risk, self.renewal, self._breaks)
        ]
        jobs = zip(self.leads.tolist(), *(total.tolist() for total in totals), strict=True)
        target = {job: title for job, title in zip(self.job.tolist(), self._targets, strict=True) if title}
        return [
            self._facts(k, risk, renewal, breaks, target.get(job, ""), self._early)
            for job, (k, risk, renewal, breaks) in enumerate(jobs)
        ]
