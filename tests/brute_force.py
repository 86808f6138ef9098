"""Tries every plan of a tiny scenario. It shares no code with pipeplan, not even the costing."""

from functools import reduce
from itertools import product

import numpy as np


def _rate(curve, scale):
    return lambda age: scale * curve["values"][min(age, len(curve["values"]) - 1)]


def _pipes(spec, register):
    failures, costs = spec["failures"], spec["costs"]
    if register is None:
        curve = _rate(failures, 1)
        return [
            {"age": age + 1, "old": curve, "new": curve, "cf": costs["failure"], "cr": costs["replacement"]}
            for age, count in spec["network"]["ages"].items()
            for _ in range(count)
        ]
    return [
        {
            **row,
            "age": spec["start_year"] - row["installed"],
            "old": _rate(failures["by_material"].get(row["material"], failures), row["length"] / 1000),
            "new": _rate(failures["new"] or failures, row["length"] / 1000),
            "cf": row["damage"],
            "cr": costs["replacement"] + row["length"] * (0.01 if row["diameter"] <= 150 else 0.02),
        }
        for row in register.to_dict("records")
        for _ in range(row["count"])
    ]


def _end_value(pipe, curve, age, rate):
    """The curves here are flat from age 7, so a pipe is replaced within 20 years or never."""
    cf, cr, new, beta = pipe["cf"], pipe["cr"], pipe["new"], 1 / (1 + rate)
    if rate == 0:
        annual = min(cf * new(99), *((cr + cf * sum(map(new, range(n)))) / n for n in range(1, 20)))
        return cr + min(sum(cf * curve(age + k) - annual for k in range(n)) for n in range(20))

    def kept(curve, age, years):
        return sum(beta**k * cf * curve(age + k) for k in range(years))

    def for_ever(curve, age):
        return kept(curve, age, 20) + beta**20 * cf * curve(99) / (1 - beta)

    renew = min(cr + for_ever(new, 0), *((cr + kept(new, 0, n)) / (1 - beta**n) for n in range(1, 20)))
    return min(for_ever(curve, age), *(kept(curve, age, n) + beta**n * renew for n in range(20)))


def _schedule(spec, pipe, choice):
    """Total cost, then spending and breaks by year; the cost is inf if a rule forbids the schedule."""
    rules, rate, first = spec["constraints"], spec["discount_rate"], spec["start_year"]
    age, curve, total, spending, breaks = pipe["age"], pipe["old"], 0.0, [], []
    for t, replaced in enumerate(choice):
        offers = [
            w["discount"]
            for w in spec["road_works"]
            if w["year"] == first + t and w["location"] in (None, pipe.get("location"))
        ]
        bought = replaced * pipe["cr"] * (1 - max(offers, default=0))
        if replaced:
            total += np.inf if age == 0 or pipe.get("id") in rules.get("leave_alone", []) else 0
            age, curve = 0, pipe["new"]
        breaks.append(curve(age))
        spending.append(bought + pipe["cf"] * curve(age) * (spec["budget"]["covers"] == "total"))
        total += (bought + pipe["cf"] * curve(age)) / (1 + rate) ** t
        age += 1
    if spec["end_of_horizon"] == "continue":
        total += _end_value(pipe, curve, age, rate) / (1 + rate) ** len(choice)
    deadline = rules.get("replace_by", {}).get(pipe.get("id"))
    if deadline and not any(choice[: deadline - first + 1]):
        total = np.inf
    return [total, *spending, *breaks]


def every_plan(spec, register=None):
    """For each plan that keeps the rules on pipes: its cost, and its spending and breaks by year."""
    horizon, together = spec["horizon"], spec["constraints"].get("together", [])
    units = {}
    for number, pipe in enumerate(_pipes(spec, register)):
        key = pipe["location"] if together is True or pipe.get("location") in together else number
        options = np.array([_schedule(spec, pipe, choice) for choice in product((0, 1), repeat=horizon)])
        units[key] = units.get(key, 0) + options
    plans = reduce(lambda a, b: (a[:, None] + b[None]).reshape(-1, a.shape[1]), units.values())
    plans = plans[np.isfinite(plans[:, 0])]
    return plans[:, 0], plans[:, 1 : 1 + horizon], plans[:, 1 + horizon :]


def within(used, limit):
    return np.ones(used.shape, dtype=bool) if limit is None else used <= np.array(limit) * (1 + 1e-9)


def optimum(spec, register=None):
    """The least cost, or None if there is no plan."""
    cost, spending, breaks = every_plan(spec, register)
    valid = (
        within(spending, spec["budget"]["annual"]) & within(breaks, spec["constraints"]["max_breaks"])
    ).all(axis=1)
    return cost[valid].min() if valid.any() else None
