"""Seeded synthetic cities, with the ages, lengths and break rates of real water mains."""

from dataclasses import replace

import numpy as np

from pipeplan.base.provenance import Provenance
from pipeplan.model import curves
from pipeplan.model.network import NO_DEADLINE, NONE, Network, Rates, with_setup
from pipeplan.model.scenario import RoadWork, Scenario

START = 2030
_BUDGET_PER_KM = 2_200  # a year; about a quarter of a percent of the network's value, which binds for years
_PIPES_PER_BLOCK = 3
_FIXED = 5_000.0
_SETUP, _TIE_IN = 15_000.0, 500.0


def city(
    pipes: int, seed: int = 0, horizon: int = 30, theta: float | None = None, jobs: bool = False
) -> Scenario:
    """Blocks of a few pipes, most laid together: cast iron, then ductile iron, then plastic.

    With `jobs`, the fixed part of the price is paid once for each block and year.
    """
    rng = np.random.default_rng([seed, 13])
    blocks = max(pipes // _PIPES_PER_BLOCK, 1)
    block = rng.integers(blocks, size=pipes)
    age = np.minimum(rng.gamma(2.2, 18, blocks), 130).astype(np.int64)[block] + 1
    age = np.where(rng.random(pipes) < 0.2, rng.integers(1, age + 1), age)  # repairs and tie-ins
    material = np.select([age >= 62, age >= 38], [0, 1], 2)
    setup = _FIXED if jobs else 0.0
    length = np.round(np.minimum(rng.lognormal(3.3, 1.3, pipes), 900) + 0.5, 3)
    shapes = (curves.power(0.45, 65, 1.5), curves.power(0.12, 50, 1.8), curves.power(0.03, 50, 1.5))
    network = Network(
        age=age,
        count=np.ones(pipes, dtype=np.int64),
        old=Rates(shapes, material, length / 1000),
        new=Rates(shapes, np.full(pipes, 2), length / 1000),
        failure_cost=np.full(pipes, 40_000.0),
        price=_FIXED - setup + 900 * length,
        replace_by=np.full(pipes, NO_DEADLINE),
        leave_alone=np.zeros(pipes, dtype=bool),
        group=np.full(pipes, NONE),
        location=block,
        locations=tuple(f"block {k}" for k in range(blocks)),
        number=np.arange(pipes) + 1,
        ids=np.array([f"p{k}" for k in range(pipes)], dtype=object),
        length=length,
        material=np.array(["CI", "DI", "PVC"], dtype=object)[material],
        theta=None if theta is None else np.full(pipes, theta),
    )
    paved = np.argwhere(rng.random((min(horizon, 15), blocks)) < 0.015).tolist()
    return Scenario(
        network=with_setup(network, setup),
        setup=setup,
        budget=np.full(horizon, round(_BUDGET_PER_KM * length.sum() / 1000, -3)),
        max_breaks=np.full(horizon, np.inf),
        covers="replacement",
        start_year=START,
        discount_rate=0.03,
        end_of_horizon="continue",
        road_works=tuple(RoadWork(START + t, 0.25, START + t, network.locations[k]) for t, k in paved),
        provenance=Provenance(f"city-{pipes}x{horizon}{'-jobs' if jobs else ''}-s{seed}"),
    )


def job_town(pipes: int, seed: int = 0) -> Scenario:
    """A small utility at the prices that `init` proposes, whose budget pays for a few whole blocks a year."""
    scenario, rng = city(pipes, seed), np.random.default_rng([seed, 14])
    length = np.round(rng.lognormal(4.3, rng.uniform(0.2, 0.8), pipes), 1)
    scale = 1.5 * length / 1000 * rng.gamma(1.5, 1 / 1.5, pipes)  # as after a fit to each pipe's own breaks
    network = replace(
        scenario.network,
        old=replace(scenario.network.old, scale=scale),
        new=replace(scenario.network.new, scale=length / 1000),
        price=_TIE_IN + 900 * length,
        length=length,
    )
    return replace(
        scenario,
        network=with_setup(network, _SETUP),
        setup=_SETUP,
        budget=np.full(scenario.horizon, round(rng.uniform(0.003, 0.006) * network.price.sum(), -3)),
        road_works=scenario.road_works if seed % 2 else (),
        saving_gap=0.005,
        provenance=Provenance(f"job-town-{pipes}-s{seed}"),
    )


def reacting_town(seed: int) -> Scenario:
    """A `job_town` of 300 to 1,500 pipes with hidden factors. Half of them have three firm years."""
    rng = np.random.default_rng([seed, 15])
    pipes = 100 * int(rng.integers(3, 16))
    scenario = job_town(pipes, seed)
    return replace(
        scenario,
        network=replace(scenario.network, theta=np.full(pipes, rng.uniform(0.7, 3))),
        firm_years=(1, 1, 3, 3)[seed % 4],
        provenance=Provenance(f"reacting-town-{seed}"),
    )
