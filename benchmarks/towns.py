"""Seeded synthetic towns of 20 to 150 rows, with every option mixed in.

Their pipes live for about a decade, so that a short horizon holds several replacements of each.
"""

from dataclasses import replace

import numpy as np

from pipeplan.base.provenance import Provenance
from pipeplan.heuristic.greedy import greedy
from pipeplan.model import curves
from pipeplan.model.costing import cost_idle, cost_plan
from pipeplan.model.curves import Curve
from pipeplan.model.method import Options
from pipeplan.model.network import NO_DEADLINE, NONE, Network, Rates, with_setup
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import RoadWork, Scenario
from pipeplan.model.targets import MEASURES, Line, Target
from pipeplan.model.treatments import Treatment

Random = np.random.Generator
START, FAILURE_COST = 2030, 20_000.0


def town(seed: int, rows: tuple[int, int] = (20, 150), years: tuple[int, int] = (6, 15)) -> Scenario:
    rng = np.random.default_rng([seed, 7])
    size, horizon = (int(rng.integers(low, high + 1)) for low, high in (rows, years))
    network = _table_of_ages(rng, size) if rng.random() < 0.15 else _register(rng, size, horizon)
    unlimited = np.full(horizon, np.inf)
    free = Scenario(
        network=network,
        budget=unlimited,
        max_breaks=unlimited,
        covers="total" if rng.random() < 0.35 else "replacement",
        start_year=START,
        discount_rate=float(rng.choice([0.0, 0.02, 0.05])),
        road_works=_road_works(rng, network, horizon),
        provenance=Provenance(f"town-{seed}"),
    )
    if free.discount_rate and rng.random() < 0.7:
        free = replace(free, end_of_horizon="continue")
    return _with_limits(rng, _with_works(np.random.default_rng([seed, 8]), free))


def _with_works(rng: Random, scenario: Scenario) -> Scenario:
    """A set-up cost, treatments, committed work, inflation and carry-over: each in one town in four."""
    network, typical = scenario.network, float(np.median(scenario.network.price))
    has_setup, has_treatments, has_commitments, has_inflation, carry_over = rng.random(5) < 0.25
    if has_setup and network.length is not None:
        setup = float(round(rng.uniform(0.1, 0.6) * typical))
        network, scenario = with_setup(network, setup), replace(scenario, setup=setup)
    if has_treatments:
        kinds = tuple(
            Treatment(name, round(rng.uniform(0.1, 0.6), 2), int(rng.integers(2, 9)))
            for name in ("anodes", "lining")[: rng.integers(1, 3)]
        )
        prices = network.price[:, None] * rng.uniform(0.15, 0.6, len(kinds))
        prices[network.old.index == 1, 1:] = np.inf
        network, scenario = replace(network, treatment_price=prices), replace(scenario, treatments=kinds)
    if has_commitments and network.ids is not None:
        free = (network.replace_by == NO_DEADLINE) & ~network.leave_alone & (network.group == NONE)
        drawn = START + rng.integers(1, scenario.horizon, len(network))
        years = np.where(free & (rng.random(len(network)) < 0.03), drawn, 0)
        network = replace(
            network, not_before=years, replace_by=np.where(years > 0, years, network.replace_by)
        )
    return replace(
        scenario, network=network, inflation=0.015 if has_inflation else 0.0, carry_over=bool(carry_over)
    )


def _curve(rng: Random, level: float) -> Curve:
    """About `level` breaks per km at the age of 8. One table in two goes up and down."""
    kind = rng.integers(5)
    if kind == 0:
        return curves.power(level, 8, rng.uniform(1, 2.5))
    if kind == 1:
        return curves.exponential(level / 4, rng.uniform(0.1, 0.22))
    if kind == 2:
        return curves.weibull(2 * level, 9, rng.uniform(1.5, 3))
    values = rng.uniform(0, 2 * level, 9)
    return curves.table([*(np.sort(values) if kind == 3 else values), 3 * level])


def _table_of_ages(rng: Random, size: int) -> Network:
    """Alike pipes, half the time with another curve for their replacements."""
    counts = rng.multinomial(2 * size, rng.dirichlet(np.ones(16))).tolist()
    old, new = _curve(rng, 0.7), _curve(rng, 0.35)
    network = Network.from_ages(
        dict(enumerate(counts)), old, FAILURE_COST, float(rng.integers(20, 60)) * 1000
    )
    rates = replace(network.old, curves=(old, new))
    return replace(network, old=rates, new=replace(rates, index=rates.index + rng.integers(2)))


def _register(rng: Random, size: int, horizon: int) -> Network:
    # Rows drawn from a few kinds give the solver pipes that it cannot tell apart.
    kind = np.arange(size) if rng.random() < 0.6 else rng.integers(size // 3 + 1, size=size)
    length = np.round(rng.lognormal(4.8, 0.6, size), 2)[kind]
    level, streets = rng.uniform(3, 9), max(size // 4, 1)
    shapes = (_curve(rng, level), _curve(rng, 2 * level), _curve(rng, level / 2))
    location = rng.integers(streets, size=size)[kind]

    def a_few(chance: float) -> np.ndarray:
        return (rng.random(size) < 0.04) & (rng.random() < chance)

    together = (rng.random(streets) < 0.3) & (rng.random() < 0.25)
    group, alone = np.where(together[location], location, NONE), a_few(0.3)
    return Network(
        age=rng.integers(0, 18, size)[kind],
        count=rng.integers(1, rng.choice([2, 2, 4, 13]), size)[kind],
        old=Rates(shapes, rng.integers(2, size=size)[kind], length / 1000),
        new=Rates(shapes, np.full(size, rng.choice([0, 2, 2])), length / 1000),
        failure_cost=rng.choice([FAILURE_COST, FAILURE_COST, 45_000.0], size)[kind],
        price=rng.choice([0, 3000]) + rng.integers(200, 400) * length,
        replace_by=np.where(a_few(0.3) & ~alone, START + rng.integers(1, horizon, size), NO_DEADLINE),
        leave_alone=alone,
        group=group,
        location=location,
        locations=tuple(f"street {k}" for k in range(streets)),
        number=np.arange(size) + 1,
        ids=np.array([f"p{k}" for k in range(size)], dtype=object),
        length=length,
    )


def _road_works(rng: Random, network: Network, horizon: int) -> tuple[RoadWork, ...]:
    places = [None] * rng.integers(3) + [name for name in network.locations if rng.random() < 0.4]
    years = (START + rng.integers(horizon, size=len(places))).tolist()
    return tuple(
        RoadWork(year, round(rng.uniform(0.1, 0.6), 4), year, place)
        for year, place in zip(years, places, strict=True)
    )


def _with_limits(rng: Random, free: Scenario) -> Scenario:
    """Limits between what the greedy rule uses when it has none, and what replacing nothing does."""
    horizon = free.horizon
    ample, idle = cost_plan(free, greedy(free, Options()).plan or ()), cost_idle(free)
    if free.covers == "total":
        low, high = sorted((ample.spending.mean(), max(ample.spending.max(), idle.spending[0])))
        level = low + rng.uniform(0.15, 0.9) * (high - low)
    else:
        level = max(ample.spending.mean() * rng.uniform(0.15, 1.2), 2 * np.median(free.network.price))
    budget = np.round(level * (rng.uniform(0.85, 1.15, horizon) if rng.random() < 0.4 else np.ones(horizon)))
    scenario = replace(free, budget=budget) if rng.random() < 0.92 else free
    if rng.random() < 0.25:
        reached = cost_plan(scenario, greedy(scenario, Options()).plan or ()).failures
        scenario = replace(scenario, max_breaks=np.round(reached * rng.uniform(0.98, 1.15), 4))
    return scenario


def town_with_targets(
    seed: int, rows: tuple[int, int] = (20, 150), years: tuple[int, int] = (6, 15)
) -> Scenario:
    """One to three targets of any kind on up to three wards, near what the greedy rule does without them."""
    scenario, rng = town(seed, rows, years), np.random.default_rng([seed, 9])
    ward = rng.integers(3, size=len(scenario.network))
    if rng.random() < 0.6 and scenario.network.locations:
        ward = scenario.network.location % 3
    member_of = np.column_stack((ward >= 0, *(ward == k for k in np.unique(ward))))
    scenario = replace(scenario, network=replace(scenario.network, member_of=member_of))
    plan = greedy(scenario, Options()).plan or ()
    targets = tuple(_target(rng, scenario, plan, f"target {k + 1}") for k in range(rng.integers(1, 4)))
    return replace(scenario, targets=targets, provenance=Provenance(f"target-town-{seed}"))


def _target(rng: Random, scenario: Scenario, plan: Plan, name: str) -> Target:
    measures = [m for m in MEASURES if m != "length" or scenario.network.length is not None]
    measure, groups = measures[rng.integers(len(measures))], len(scenario.network.memberships)
    first, last = sorted(rng.choice(scenario.years, 2).tolist())
    spans = (
        [range(first, last + 1)] if rng.random() < 0.5 else [range(t, t + 1) for t in range(first, last + 1)]
    )
    columns = [[0], [groups - 1], range(1, groups)][rng.integers(3)]
    lines = tuple(Line(f"group {g}", g, span, None, 0.0, 1.0) for g in columns for span in spans)
    used = cost_plan(measured := scenario.with_limits(targets=(Target(name, measure, lines),)), plan).used
    usual = np.repeat(used[measured.limits.group != NONE].reshape(len(columns), -1).mean(axis=1), len(spans))
    is_floor = measure != "breaks" and rng.random() < 0.65
    low, high = (0.95, 1.25) if measure == "breaks" else (0.2, 0.9) if is_floor else (0.5, 1.3)
    amounts = np.round(usual * rng.uniform(low, high), 3).tolist()
    sided = (
        line._replace(at_least=amount, at_most=None) if is_floor else line._replace(at_most=amount)
        for line, amount in zip(lines, amounts, strict=True)
    )
    return Target(name, measure, tuple(sided))
