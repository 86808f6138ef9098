"""Sets aside the pipes that no best plan touches, which are most of a real register.

Under a budget for work alone, leaving work out of a plan breaks no limit. So a pipe that is not worth
replacing even with no budget is never replaced, and its cost is a constant.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from pipeplan.base.arrays import Bools, Ints
from pipeplan.model import lifetime
from pipeplan.model.method import Method, Options, Outcome, Progress
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario

_CHUNK = 500_000  # rows times years, to stay in the processor's cache


class Screened:
    """`scenario` has the `rows` of the whole that are left. A plan costs the same in both."""

    def __init__(self, whole: Scenario, options: Options) -> None:
        self.scenario, self._options = whole, options
        self.rows: Ints | None = None
        network = whole.network
        if whole.set_aside or whole.work_can_ease_a_limit or whole.alike:
            return
        if options.formulation != "tuned":
            return
        kept = _needed(whole, options)
        if not kept.all() and not options.deadline.passed:
            kept[0] = True  # a network is never empty
            self.rows, pipes, w = np.flatnonzero(kept), np.where(kept, 0, network.count), whole.weights
            cost = (pipes * network.failure_cost) @ whole.old_failures @ w[:-1]
            cost += w[-1] * (pipes @ whole.old_end_values)
            self.scenario = replace(whole.part(self.rows), set_aside=float(cost))

    def solve(self, method: Method) -> Outcome:
        starts = tuple(self._narrowed(plan) for plan in self._options.starts)
        outcome = method(self.scenario, replace(self._options, starts=starts, watch=self._watch))
        return outcome if outcome.plan is None else replace(outcome, plan=self._widened(outcome.plan))

    def _watch(self, progress: Progress) -> None:
        plan = progress.plan
        self._options.watch(progress if plan is None else progress._replace(plan=self._widened(plan)))

    def _narrowed(self, plan: Plan) -> Plan:
        """Without its work on pipes that were set aside, which only added to its cost."""
        if self.rows is None:
            return plan
        place = {row: k for k, row in enumerate(self.rows.tolist())}
        return tuple(step._replace(row=place[step.row]) for step in plan if step.row in place)

    def _widened(self, plan: Plan) -> Plan:
        if self.rows is None:
            return plan
        rows = self.rows.tolist()
        return tuple(step._replace(row=rows[step.row]) for step in plan)


def _needed(whole: Scenario, options: Options) -> Bools:
    network = whole.network
    _ = whole.discounts  # before the threads need it

    def judge(rows: Ints) -> Bools:
        if options.deadline.passed:
            return np.ones(len(rows), dtype=bool)
        return _may_be_replaced(whole.part(rows))

    chunks = np.array_split(np.arange(len(network)), len(network) * whole.horizon // _CHUNK + 1)
    with ThreadPoolExecutor(options.threads) as threads:
        kept = np.concatenate(list(threads.map(judge, chunks)))
    kept |= (network.replace_by <= whole.years[-1]) | (network.group != NONE)
    if network.treatment_price is not None:
        kept |= np.isfinite(network.treatment_price).any(axis=1)
    if whole.setup:  # any pipe of a location may be the one that gives its set-up a discount
        kept |= np.isin(network.location, network.location[kept]) & (network.location != NONE)
    return kept


def _may_be_replaced(scenario: Scenario) -> Bools:
    """Whether it could pay if its successors never broke, or the greedy rule could find it due."""
    network, w = scenario.network, scenario.weights
    yearly = network.failure_cost[:, None] * scenario.old_failures
    saved = np.cumsum((yearly * w[:-1])[:, ::-1], axis=1)[:, ::-1] + w[-1] * scenario.old_end_values[:, None]
    least_end = np.minimum.accumulate(scenario.new_end_values[:, ::-1], axis=1)[:, ::-1]
    pays = (saved > w[:-1] * scenario.prices + w[-1] * least_end).any(axis=1)
    cheapest = scenario.prices.min(axis=1, keepdims=True)
    _, annual = lifetime.economic_life(network.new, network.failure_cost, cheapest, scenario.real_rate)
    replaced: Bools = pays | (yearly >= annual).any(axis=1)
    return replaced
