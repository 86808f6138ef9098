"""The index sets of (1u)-(4u), and the figures that `by_row` puts into them. Years count from 0 here."""

from collections.abc import Iterator

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario


class Rows:
    """The network's rows, where a location that goes together is one pipe under its first row.

    That does not hold for one whose pipes can be treated, as that is decided pipe by pipe, or whose pipes
    differ for the targets.

    merged            (rows,) whether it is part of such a pipe
    first             (rows,) the row that stands for it
    count             (rows,) n[r], which is 0 where another row stands for it
    price             (rows, T) cr[r,t]
    length            (rows,) in metres; 0 if that is not known
    treatment_price   (rows, treatments), inf where the row cannot have it
    end_value         (rows, T + 1) W[r,s]
    may_go            (rows, T) whether the originals may be replaced in that year
    must_go           (rows,) whether they have a deadline within the horizon
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, network = scenario, scenario.network
        self.treatment_price = np.zeros((len(network), 0))
        if network.treatment_price is not None:
            self.treatment_price = np.where(network.leave_alone[:, None], np.inf, network.treatment_price)
        treatable = network.group[np.isfinite(self.treatment_price).any(axis=1)]
        self.merged = (network.group != NONE) & ~np.isin(network.group, treatable) & ~network.straddles_limits
        _, first_of_group, group = np.unique(network.group, return_index=True, return_inverse=True)
        self.first = np.where(self.merged, first_of_group[group], np.arange(len(network)))
        self.count = np.where(self.merged, 1, network.count)
        self.count[self.first != np.arange(len(network))] = 0

        self.price = self._summed(scenario.prices)
        self.length = self._summed(network.metres[:, None])[:, 0]
        self.end_value = self._summed(np.column_stack((scenario.old_end_values, scenario.new_end_values)))
        tables = scenario.old_failures, scenario.new_failures
        self._breaks = [self._summed(table) for table in tables]
        self._failure_cost = [self._summed(network.failure_cost[:, None] * table) for table in tables]

        years = np.array(scenario.years)
        barred = (years > network.replace_by[:, None]) | network.leave_alone[:, None]
        barred[:, 0] |= network.age == 0
        if network.not_before is not None:
            barred |= years < network.not_before[:, None]
        self.may_go: Bools = (self._summed(barred.astype(float)) == 0) & (self.count > 0)[:, None]
        self.must_go = np.isin(np.arange(len(network)), self.first[network.replace_by <= years[-1]])

    def _summed(self, table: Floats) -> Floats:
        pipes, total = np.where(self.merged, self.scenario.network.count, 1), np.zeros(table.shape)
        np.add.at(total, self.first, pipes[:, None] * table)
        return total

    def breaks(self, r: Ints, s: Ints) -> Floats:
        """F[r,s,t] for all t, with a line for each r and s. It is 0 before the generation is laid."""
        return self._of_generation(*self._breaks, r=r, s=s)

    def failure_cost(self, r: Ints, s: Ints) -> Floats:
        """Likewise cf[r] F[r,s,t]."""
        return self._of_generation(*self._failure_cost, r=r, s=s)

    def _of_generation(self, old: Floats, new: Floats, *, r: Ints, s: Ints) -> Floats:
        age = np.arange(self.scenario.horizon) - (s[:, None] - 1).clip(0)
        return np.where(s[:, None] == 0, old[r], np.where(age >= 0, new[r[:, None], age.clip(0)], 0.0))

    @property
    def can_prune(self) -> bool:
        """Whether work that does not pay is useless: it eases no limit, and no other pipe must go with it."""
        in_step = (self.scenario.network.group != NONE) & ~self.merged
        return not (self.scenario.work_can_ease_a_limit or in_step.any())


class Choices:
    """Which variables the program has. With `prune`, work that would not pay even with no limits has none.

    Stopping a pipe's work short of such a step costs no more, and spends less.

    replacements   (choices, 3) the r, s and t of each R
    treatments     (choices, 3) the row, treatment and year of each
    afterwards     (choices, 4) likewise, and a year in which pipes so treated may be replaced
    """

    def __init__(self, rows: Rows, prune: bool) -> None:
        self._rows, self._prune, self._scenario = rows, prune, rows.scenario
        horizon, everyone = self._scenario.horizon, np.arange(len(rows.count))
        self._onward = np.zeros(rows.price.shape)  # the least cost from a replacement in each year on
        by_generation = {}
        for s in reversed(range(horizon + 1)):
            kept = self._kept(rows.failure_cost(everyone, np.full(len(everyone), s)), rows.end_value[:, s])
            if s == 0:
                wanted = rows.may_go & (self._pays(kept, everyone) | rows.must_go[:, None])
            else:
                wanted = (np.arange(horizon) >= s) & self._pays(kept, everyone)
                again = (kept[:, s:-1] + self._onward[:, s:]).min(axis=1, initial=np.inf)
                price = self._scenario.weights[s - 1] * rows.price[:, s - 1]
                self._onward[:, s - 1] = price + np.minimum(again, kept[:, -1])
            by_generation[s] = np.argwhere(wanted)

        treated = list(self._treated())
        self.treatments = np.vstack([np.zeros((0, 3), dtype=np.int64), *(own for own, _ in treated)])
        self.afterwards = np.vstack([np.zeros((0, 4), dtype=np.int64), *(later for _, later in treated)])
        by_generation[0] = np.unique(np.vstack((by_generation[0], self.afterwards[:, [0, 3]])), axis=0)

        exists, found = np.zeros(rows.end_value.shape, dtype=bool), []
        exists[:, 0] = True
        for s in range(horizon + 1):
            r, t = by_generation[s][exists[by_generation[s][:, 0], s]].T
            exists[r, t + 1] = True
            found.append(np.column_stack((r, np.full(len(r), s), t)))
        self.replacements = np.unique(np.vstack(found), axis=0)

    def _kept(self, failure_cost: Floats, end_value: Floats) -> Floats:
        """The discounted cost of keeping a pipe until each year, and in a last column to the end."""
        w = self._scenario.weights
        kept = np.column_stack((np.zeros(len(end_value)), np.cumsum(w[:-1] * failure_cost, axis=1)))
        kept[:, -1] += w[-1] * end_value
        return kept

    def _pays(self, kept: Floats, r: Ints) -> Bools:
        """By year, whether replacing then beats keeping the pipe to the end."""
        return self._worthwhile(kept[:, :-1] + self._onward[r], kept[:, -1:])

    def _worthwhile(self, cost: Floats, cost_without: Floats) -> Bools:
        return cost < cost_without if self._prune else np.ones(cost.shape, dtype=bool)

    def _treated(self) -> Iterator[tuple[Ints, Ints]]:
        """The lines of `treatments` and of `afterwards`, for each treatment and year."""
        rows, scenario = self._rows, self._scenario
        for k in range(rows.treatment_price.shape[1]):
            r = np.flatnonzero(np.isfinite(rows.treatment_price[:, k]))
            failure_cost = rows.failure_cost(r, np.zeros_like(r))
            untreated = self._kept(failure_cost, rows.end_value[r, 0])
            for u in range(scenario.horizon):
                spared = scenario.protection(np.array([k]), np.array([u]))
                kept = self._kept(failure_cost * (1 - spared), scenario.treated_end_values[r, k, u])
                price = scenario.weights[u] * rows.treatment_price[r, k, None]
                helps = self._worthwhile(kept + price, untreated)
                may_go = rows.may_go[r] & (np.arange(scenario.horizon) > u)
                goes = may_go & helps[:, :-1] & (self._pays(kept, r) | rows.must_go[r, None])
                treated, (later, v) = r[helps[:, -1] | goes.any(axis=1)], np.nonzero(goes)
                yield (
                    np.column_stack(np.broadcast_arrays(treated, k, u)),
                    np.column_stack(np.broadcast_arrays(r[later], k, u, v)),
                )
