"""Tries every choice in every history of a tiny scenario. It shares no code with pipeplan.

A pipe's state is ("new", age, None), or ("old", further breaks, treatment), where a treatment is None or its
year, factor and life. A choice is None, REPLACE, or a treatment's price, factor and life.
"""

from collections import Counter
from functools import cache
from itertools import product
from math import inf, prod

import numpy as np
import pandas as pd
from scipy.stats import nbinom

import brute_force

REPLACE = "replace"
MOST = 14  # breaks in a year that are followed; more have a chance under 1e-9
ANODES = {"anodes": {"price": 12, "factor": 0.4, "life": 2}}


def tiny(seed, pipes=2, budget=None, horizon=3, setup=0, places=("north",), **changes):
    """A scenario and its register. Deadlines, road works and the end of the horizon vary with the seed."""
    rng = np.random.default_rng(seed)
    register = pd.DataFrame(
        {
            "id": [f"p{k}" for k in range(pipes)],
            "installed": 2020 - rng.integers(0, 5, pipes),
            "length": rng.choice([500, 1000], pipes),
            "material": "CI",
            "diameter": 300,
            "location": np.resize(places, pipes),
            "count": rng.integers(1, 3, pipes) if budget is None and not setup else 1,
            "damage": 400,
        }
    )
    curve = {"kind": "table", "per": "km", "values": sorted(rng.uniform(0.05, 0.3, 6).round(2))}
    replacement = int(rng.choice([20, 60, 120]))
    spec = {
        "horizon": horizon,
        "start_year": 2020,
        "discount_rate": 0.1,
        "end_of_horizon": ("stop", "continue")[seed % 2],
        "road_works": [{"year": 2021, "discount": 0.4, "location": None}] * (seed % 4 > 1),
        "network": {"columns": {"failure_cost": "damage"}},
        "failures": {**curve, "by_material": {}, "new": {**curve, "values": [0.02, 0.08, 0.3]}, "theta": 1.5},
        "costs": {"failure": 1, "replacement": replacement, "replacement_per_m": 0.02, "setup": setup},
        "budget": {"annual": budget, "covers": "replacement"},
        "constraints": [{}, {"replace_by": {"p0": 2021}}, {"leave_alone": ["p1"]}][seed % 3],
    }
    return spec | changes, register


def best_reaction(spec, register):
    """The least expected cost."""
    pipes, setup = brute_force._pipes(spec, register), spec["costs"]["setup"]
    for pipe in pipes:
        length = sum(other["length"] for other in pipes if other["location"] == pipe["location"])
        pipe["share"] = setup * pipe["length"] / length
    if (
        spec["budget"]["annual"] is None
        and "targets" not in spec
        and (not setup or register.location.is_unique)
    ):
        return sum(_Search(spec, [pipe]).least() for pipe in pipes)
    return _Search(spec, pipes).least()


class _Search:
    def __init__(self, spec, pipes):
        self.spec, self.pipes, self.beta = spec, pipes, 1 / (1 + spec["discount_rate"])
        self.year, self.end, self.reacting = cache(self._year), cache(self._end), cache(self._reacting)
        self.limits = list(brute_force._limits(spec, pipes))
        self.choices = list(
            product(*([None, REPLACE, *brute_force._treatments(spec, pipe)] for pipe in pipes))
        )

    def least(self):
        return self._firm(0, [{("old", 0, None): 1.0}] * len(self.pipes))

    def _firm(self, t, chances):
        """One choice must serve for all states, whose `chances` are given by pipe."""
        if t == self.spec.get("firm_years", 1):
            return self._expected(t, [list(own.items()) for own in chances])
        best = inf
        for choice in self.choices:
            cost, following = self._work(t, [next(iter(own)) for own in chances], choice), []
            for index, own in enumerate(chances if cost < inf else ()):
                following.append(Counter())
                for state, chance in own.items():
                    breaks, steps = self.year(index, t, state, choice[index])
                    cost += chance * breaks
                    following[-1].update({after: chance * p for after, p in steps})
            if cost < inf:
                best = min(best, cost + self.beta * self._firm(t + 1, following))
        return best

    def _reacting(self, t, states):
        best = inf
        for choice in self.choices:
            if (work := self._work(t, states, choice)) < inf:
                years = (self.year(k, t, *pair) for k, pair in enumerate(zip(states, choice, strict=True)))
                breaks, steps = zip(*years, strict=True)
                best = min(best, work + sum(breaks) + self.beta * self._expected(t + 1, steps))
        return best

    def _expected(self, t, steps):
        if t == self.spec["horizon"]:
            return sum(p * self.end(k, state) for k, own in enumerate(steps) for state, p in own)
        joint = ((prod(p for _, p in step), tuple(state for state, _ in step)) for step in product(*steps))
        return sum(p * self.reacting(t, states) for p, states in joint if p > 1e-12)

    def _work(self, t, states, choice):
        """What it costs, or inf if it is not allowed."""
        spec, rules, cost, dug = self.spec, self.spec["constraints"], 0.0, set()
        if not all(self._keeps(limit, t, states, choice) for limit in self.limits if t in limit.years):
            return inf
        for pipe, (kind, _, treated), own in zip(self.pipes, states, choice, strict=True):
            is_due = kind == "old" and 2020 + t >= rules.get("replace_by", {}).get(pipe["id"], inf)
            if (is_due and own != REPLACE) or (own and pipe["id"] in rules.get("leave_alone", [])):
                return inf
            if own == REPLACE:
                if t == 0 and pipe["age"] == 0:
                    return inf
                cost += pipe["cr"] * brute_force._discount(spec, pipe["location"], t)
                dug.add(pipe["location"])
            elif own:
                cost += own[0] if kind == "old" and not treated else inf
        cost += sum(spec["costs"]["setup"] * brute_force._discount(spec, place, t) for place in dug)
        return cost if cost <= (spec["budget"]["annual"] or inf) else inf

    def _keeps(self, limit, t, states, choice):
        """For a limit on one year, where all pipes share a location."""
        discount, done, is_dug = brute_force._discount(self.spec, self.pipes[0]["location"], t), 0.0, False
        for pipe, (kind, _, _), own in zip(self.pipes, states, choice, strict=True):
            if own and (kind == "old" or not limit.is_floor):
                is_dug |= own == REPLACE
                if limit.covers(pipe) and limit.measure == "length":
                    done += pipe["length"] if own == REPLACE else 0
                elif limit.covers(pipe):
                    done += pipe["cr"] * discount if own == REPLACE else own[0]
        if is_dug and limit.measure == "spending":
            done += discount * sum(pipe["share"] for pipe in self.pipes if limit.covers(pipe))
        return done >= limit.amount if limit.is_floor else done <= limit.amount

    def _rate(self, pipe, t, treated):
        year, factor, life = treated or (0, 1, 0)
        return pipe["old"](pipe["age"] + t) * (factor if year <= t < year + life else 1)

    def _mean(self, pipe, t, k, treated):
        theta = self.spec["failures"]["theta"]
        return (theta + k) / (theta + sum(self._rate(pipe, s, treated) for s in range(t)))

    def _year(self, index, t, state, own):
        """The cost of its breaks, and the next states with their chances."""
        pipe, (kind, n, treated) = self.pipes[index], state
        if own == REPLACE or kind == "new":
            age = 0 if own == REPLACE else n
            return pipe["cf"] * pipe["new"](age), [(("new", age + 1, None), 1.0)]
        if own:
            treated = (t, *own[1:])
        size = self.spec["failures"]["theta"] + n
        mean = self._mean(pipe, t, n, treated) * self._rate(pipe, t, treated)
        chances = nbinom.pmf(range(MOST), size, size / (size + mean))
        return pipe["cf"] * mean, [(("old", n + more, treated), p) for more, p in enumerate(chances)]

    def _end(self, index, state):
        spec, pipe, (kind, n, treated) = self.spec, self.pipes[index], state
        horizon, rate = spec["horizon"], spec["discount_rate"]
        if spec["end_of_horizon"] == "stop":
            return 0.0
        whole = {**pipe, "cr": pipe["cr"] + pipe["share"]}
        if kind == "new":
            return brute_force._end_value(whole, pipe["new"], n, rate)
        mean = self._mean(pipe, horizon, n, treated)
        whole["old"] = lambda age: mean * pipe["old"](age)
        if treated:
            year, factor, life = treated
            years_left = year + life - horizon
            return brute_force._treated_end_value(whole, pipe["age"] + horizon, rate, factor, years_left)
        return brute_force._original_end_value(spec, whole, pipe["age"] + horizon, rate)
