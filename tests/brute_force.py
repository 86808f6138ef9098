"""Tries every plan of a tiny scenario. It shares no code with pipeplan, not even the costing."""

from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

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
    hours = spec.get("outages", {}).get("hours", 0)
    return [
        {
            **row,
            "age": spec["start_year"] - row["installed"],
            "old": _rate(failures["by_material"].get(row["material"], failures), row["length"] / 1000),
            "new": _rate(failures["new"] or failures, row["length"] / 1000),
            "cf": row["damage"] + hours * row.get("customers", 0) * costs.get("customer_hour", 0),
            "hours": hours * row.get("customers", 0),
            "cr": costs["replacement"] + row["length"] * (0.01 if row["diameter"] <= 150 else 0.02),
        }
        for row in register.to_dict("records")
        for _ in range(row["count"])
    ]


def _end_value(pipe, curve, age, rate):
    return _best_from_then_on(pipe["cf"], pipe["cr"], pipe["new"], curve, age, rate)


@lru_cache(1000)
def _best_from_then_on(cf, cr, new, curve, age, rate):
    """The curves here are flat from age 7, so a pipe is replaced within 20 years or never."""
    beta = 1 / (1 + rate)
    if rate == 0:
        annual = min(cf * new(99), *((cr + cf * sum(map(new, range(n)))) / n for n in range(1, 20)))
        return cr + min(sum(cf * curve(age + k) - annual for k in range(n)) for n in range(20))

    def kept(curve, age, years):
        return sum(beta**k * cf * curve(age + k) for k in range(years))

    def for_ever(curve, age):
        return kept(curve, age, 20) + beta**20 * cf * curve(99) / (1 - beta)

    renew = min(cr + for_ever(new, 0), *((cr + kept(new, 0, n)) / (1 - beta**n) for n in range(1, 20)))
    return min(for_ever(curve, age), *(kept(curve, age, n) + beta**n * renew for n in range(20)))


def _treated_end_value(pipe, age, rate, factor, years):
    """With `years` of protection left, after which it is an ordinary pipe. Needs a rate above 0."""
    untreated = _end_value(pipe, pipe["old"], age, rate)
    if years <= 0:
        return untreated
    later = _treated_end_value(pipe, age + 1, rate, factor, years - 1)
    return min(untreated, factor * pipe["cf"] * pipe["old"](age) + later / (1 + rate))


def _treatments(spec, pipe):
    """Those that suit the pipe, each as its price, factor and life."""
    return [
        (own.get("price", 0) + own.get("price_per_m", 0) * pipe.get("length", 0), own["factor"], own["life"])
        for own in spec.get("treatments", {}).values()
        if pipe.get("material") in own.get("materials", [pipe.get("material")])
    ]


def _original_end_value(spec, pipe, age, rate):
    """It may still be treated after the horizon. The curves are flat from age 7, so that is soon or never."""
    best, paid = _end_value(pipe, pipe["old"], age, rate), 0.0
    for wait in range(9 * bool(spec.get("treatments"))):
        for price, factor, life in _treatments(spec, pipe):
            best = min(
                best,
                paid
                + (price + _treated_end_value(pipe, age + wait, rate, factor, life)) / (1 + rate) ** wait,
            )
        paid += pipe["cf"] * pipe["old"](age + wait) / (1 + rate) ** wait
    return best


def _discount(spec, place, t):
    works = [
        w
        for w in spec["road_works"]
        if w["year"] == spec["start_year"] + t and w["location"] in (None, place)
    ]
    return 1 - max((work["discount"] for work in works), default=0)


def _allowed(spec, pipe, choice, treated):
    rules, name = spec["constraints"], pipe.get("id")
    first = spec["start_year"] + choice.index(1) if any(choice) else np.inf
    return not (
        (choice[0] and pipe["age"] == 0)
        or (name in rules.get("leave_alone", []) and (any(choice) or treated))
        or first > rules.get("replace_by", {}).get(name, np.inf)
        or first != rules.get("replace_in", {}).get(name, first)
        or (treated and spec["start_year"] + treated[0] >= first)
    )


def _schedule(spec, pipe, choice, treated):
    """Total cost, then spending and breaks by year, then what it counts for each limit of the targets.

    `treated` is a year, a price, a factor and a life, or None.
    """
    rate, growth = spec["discount_rate"], 1 + spec["costs"].get("inflation", 0)
    when, price, factor, life = treated or (0, 0, 1, 0)
    age, curve, total, spending, breaks = pipe["age"], pipe["old"], 0.0, [], []
    done = np.zeros(len(pipe["limits"]))
    for t, replaced in enumerate(choice):
        bought = replaced * pipe["cr"] * _discount(spec, pipe.get("location"), t) + price * (t == when)
        if replaced:
            age, curve, life = 0, pipe["new"], 0
        breaks.append(curve(age) * (factor if when <= t < when + life else 1))
        spending.append(
            growth**t
            * (bought + pipe.get("damage", pipe["cf"]) * breaks[-1] * (spec["budget"]["covers"] == "total"))
        )
        figures = {
            "spending": growth**t * bought,
            "length": replaced * pipe.get("length", 0),
            "breaks": breaks[-1],
            "customer_hours": breaks[-1] * pipe.get("hours", 0),
        }
        for k, limit in enumerate(pipe["limits"]):
            if t in limit.years and limit.covers(pipe) and not (limit.is_floor and any(choice[:t])):
                done[k] += figures[limit.measure]
        total += (bought + pipe["cf"] * breaks[-1]) * (growth / (1 + rate)) ** t
        age += 1
    if spec["end_of_horizon"] == "continue":
        real, whole = (1 + rate) / growth - 1, {**pipe, "cr": pipe["cr"] + pipe["share"]}
        if any(choice):
            end = _end_value(whole, curve, age, real)
        elif treated:
            end = _treated_end_value(whole, age, real, factor, when + life - len(choice))
        else:
            end = _original_end_value(spec, whole, age, real)
        total += end / (1 + real) ** len(choice)
    return [total, *spending, *breaks, *done]


def _crossed(a, b):
    return (a[:, None] + b[None]).reshape(-1, a.shape[1])


def _location(spec, place, pipes):
    """Every plan for the pipes of one location, with its set-up costs."""
    horizon, setup, together = (
        spec["horizon"],
        spec["costs"].get("setup", 0),
        spec["constraints"].get("together", []),
    )
    length, options = sum(pipe.get("length", 1) for pipe in pipes), []
    for pipe in pipes:
        pipe["share"] = setup * pipe.get("length", 1) / length
        treatments = [None, *((year, *own) for own in _treatments(spec, pipe) for year in range(horizon))]
        rows = [
            [*_schedule(spec, pipe, choice, treated), *choice, *(np.cumsum(choice) * choice == 1)]
            for choice in product((0, 1), repeat=horizon)
            for treated in treatments
            if _allowed(spec, pipe, choice, treated)
        ]
        options.append(np.array(rows).reshape(-1, 1 + 4 * horizon + len(pipe["limits"])))
    plans, replaced, originals = np.split(reduce(_crossed, options), [-2 * horizon, -horizon], axis=1)
    level = (1 + spec["costs"].get("inflation", 0)) ** np.arange(horizon)
    paid = (replaced > 0) * setup * level * [_discount(spec, place, t) for t in range(horizon)]
    plans[:, 0] += paid @ (1 + spec["discount_rate"]) ** -np.arange(float(horizon))
    plans[:, 1 : 1 + horizon] += paid
    for k, limit in enumerate(pipes[0]["limits"]):
        if limit.measure == "spending":
            counted = paid * (originals > 0) if limit.is_floor else paid
            part = sum(pipe.get("length", 1) for pipe in pipes if limit.covers(pipe)) / length
            plans[:, 1 + 2 * horizon + k] += part * counted[:, limit.years].sum(axis=1)
    if place is not None and (together is True or place in together):
        return plans[np.isin(replaced, (0, len(pipes))).all(axis=1)]
    return plans


class Limit(NamedTuple):
    measure: str
    values: dict  # by column, those that the group's pipes have
    years: range
    is_floor: bool
    amount: float

    def covers(self, pipe):
        return all(pipe[column] in values for column, values in self.values.items())


def _limits(spec, pipes):
    """One for each group, span of years and side of each target."""
    for target in spec.get("targets", []):
        first, last = (
            np.array(target.get("years", [0, spec["horizon"] - 1])) - ("years" in target) * spec["start_year"]
        )
        spans = (
            [range(first, last + 1)]
            if target.get("per") == "period"
            else [range(t, t + 1) for t in range(first, last + 1)]
        )
        whole_group = Limit(target["measure"], target.get("where", {}), range(0), False, 0.0)
        groups = [whole_group]
        if each := target.get("each"):
            present = sorted({pipe[each] for pipe in pipes if whole_group.covers(pipe) and pipe[each]})
            groups = [whole_group._replace(values=whole_group.values | {each: [value]}) for value in present]
        for group, (k, years), side in product(groups, enumerate(spans), ("at_least", "at_most")):
            if side in target:
                amount = target[side][k] if isinstance(target[side], list) else target[side]
                if isinstance(amount, str):
                    amount = (
                        float(amount[:-1]) / 100 * _whole(spec, group, years, filter(group.covers, pipes))
                    )
                yield group._replace(years=years, is_floor=side == "at_least", amount=amount)


def _whole(spec, group, years, pipes):
    if group.measure == "spending":
        return np.full(spec["horizon"], spec["budget"]["annual"])[years].sum()
    if group.measure == "length":
        return sum(pipe["length"] for pipe in pipes)
    by_hours = group.measure == "customer_hours"
    return len(years) * sum(pipe["old"](pipe["age"]) * (pipe["hours"] if by_hours else 1) for pipe in pipes)


def every_plan(spec, register=None):
    """For each plan that keeps the targets and the rules on pipes: its cost, yearly spending and breaks.

    With carry-over, the spending is the average of the years so far.
    """
    horizon, places, pipes = spec["horizon"], {}, _pipes(spec, register)
    limits = list(_limits(spec, pipes))
    for number, pipe in enumerate(pipes):
        pipe["limits"] = limits
        places.setdefault(pipe.get("location") or number, []).append(pipe)
    plans = reduce(
        _crossed, (_location(spec, pipes[0].get("location") or None, pipes) for pipes in places.values())
    )
    for k, limit in enumerate(limits):
        done = plans[:, 1 + 2 * horizon + k]
        plans = plans[done >= limit.amount * (1 - 1e-9) if limit.is_floor else within(done, limit.amount)]
    return plans[:, 0], _as_limited(spec, plans[:, 1 : 1 + horizon]), plans[:, 1 + horizon : 1 + 2 * horizon]


def _as_limited(spec, yearly):
    return (
        np.cumsum(yearly, axis=-1) / np.arange(1, spec["horizon"] + 1)
        if spec["budget"].get("carry_over")
        else yearly
    )


def within(used, limit):
    return np.ones(used.shape, dtype=bool) if limit is None else used <= np.array(limit) * (1 + 1e-9)


def optimum(spec, register=None):
    """The least cost, or None if there is no plan."""
    cost, spending, breaks = every_plan(spec, register)
    annual = spec["budget"]["annual"]
    budget = None if annual is None else _as_limited(spec, np.full(spec["horizon"], annual))
    valid = (within(spending, budget) & within(breaks, spec["constraints"]["max_breaks"])).all(axis=1)
    return cost[valid].min() if valid.any() else None
