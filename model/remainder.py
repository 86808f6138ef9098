"""The problem that remains after some years of a plan have been carried out."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pipeplan.model.network import NO_DEADLINE, Rates
from pipeplan.model.plan import Plan, Replacement
from pipeplan.model.scenario import Scenario


class Remainder:
    """`scenario` starts in `year`, and has a row for each generation of each original row.

    Plans given to this class must have been costed, so that their rows and ages are filled in.
    """

    def __init__(self, whole: Scenario, plan: Plan, year: int) -> None:
        network = whole.network
        self.done = tuple(step for step in plan if step.year < year)
        first_laid = whole.start_year - network.age
        original, renewed = network.count.copy(), defaultdict[tuple[int, int], int](int)
        for step in self.done:
            if step.year - step.age == first_laid[step.row]:
                original[step.row] -= step.count
            else:
                renewed[step.row, step.year - step.age] -= step.count
            renewed[step.row, step.year] += step.count
        later = np.array([(*key, n) for key, n in renewed.items() if n], dtype=np.int64).reshape(-1, 3)
        kept = np.flatnonzero(original)
        self._origin, self._laid = np.r_[kept, later[:, 0]], np.r_[first_laid[kept], later[:, 1]]

        rest, is_new = network.take(self._origin), self._laid >= whole.start_year
        is_new[: len(kept)] = False
        old, new = rest.old, rest.new
        rest = replace(
            rest,
            age=year - self._laid,
            count=np.r_[original[kept], later[:, 2]],
            old=Rates(
                old.curves, np.where(is_new, new.index, old.index), np.where(is_new, new.scale, old.scale)
            ),
            replace_by=np.where(is_new, NO_DEADLINE, rest.replace_by),
        )
        past = year - whole.start_year
        self.scenario = replace(
            whole,
            network=rest,
            start_year=year,
            budget=whole.budget[past:],
            max_breaks=whole.max_breaks[past:],
        )

    def whole_plan(self, rest: Plan) -> Plan:
        """The years already done, followed by a plan for the remainder."""
        return self.done + tuple(step._replace(row=int(self._origin[step.row])) for step in rest)

    def remaining_plan(self, whole: Plan) -> Plan:
        """What `whole` does from here on, in this scenario's rows."""
        steps = [step for step in whole if step.year >= self.scenario.start_year]
        stock: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
        for row in np.flatnonzero(np.isin(self._origin, [step.row for step in steps])).tolist():
            stock[self._origin[row], self._laid[row]][row] = int(self.scenario.network.count[row])
        plan = []
        for year, origin, age, left in steps:
            source, target = stock[origin, year - age], stock[origin, year]
            for row, there in source.items():
                if taken := min(left, there):
                    plan.append(Replacement(year, row, age, taken))
                    source[row] -= taken
                    target[row] = target.get(row, 0) + taken
                    left -= taken
        return tuple(plan)
