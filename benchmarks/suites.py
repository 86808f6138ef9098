"""Named sets of generated instances."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeplan.benchmarks.cities import city, job_town, reacting_town
from pipeplan.benchmarks.generator import SHAPES, Recipe, generate
from pipeplan.benchmarks.towns import town, town_with_targets
from pipeplan.model.network import NONE, Rates
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import with_changes

_TOWNS, _REACTING_TOWNS = 50, 30
_BASE = Recipe(pipes=300, horizon=40)
_AGES = {
    "quick": [Recipe(30, 15), Recipe(60, 20, slack=0.1)],
    "ladder": [
        Recipe(pipes, horizon, slack)
        for pipes, horizon in ((150, 30), (400, 45), (800, 60), (3000, 90))
        for slack in (0.25, 0.05)
    ],
    "size": [replace(_BASE, pipes=pipes) for pipes in (100, 1_000, 10_000, 100_000)],
    "horizon": [replace(_BASE, horizon=horizon) for horizon in (20, 40, 70, 100)],
    "budget": [replace(_BASE, slack=slack) for slack in (0.05, 0.15, 0.5, None)],
    "curve": [replace(_BASE, shape=shape) for shape in SHAPES],
    "road-works": [replace(_BASE, road_works=chance) for chance in (0.05, 0.1, 0.3)],
}


class Instance(NamedTuple):
    name: str
    make: Callable[[], Scenario]


def _of_ages(recipes: list[Recipe], seed: int) -> list[Instance]:
    seeded = (replace(recipe, seed=seed) for recipe in recipes)
    return [Instance(recipe.name, partial(generate, recipe)) for recipe in seeded]


def _hidden_factors(seed: int) -> list[Instance]:
    sizes = (1_000, 2_000, 5_000, 12_000)
    return [Instance(f"hidden-{pipes}-s{seed}", partial(city, pipes, seed, theta=1.0)) for pipes in sizes]


def _towns(seed: int) -> list[Instance]:
    return [Instance(f"town-{k}", partial(town, k)) for k in range(_TOWNS * seed, _TOWNS * (seed + 1))]


def _target_towns(seed: int) -> list[Instance]:
    seeds = range(_TOWNS * seed, _TOWNS * (seed + 1))
    return [Instance(f"target-town-{k}", partial(town_with_targets, k)) for k in seeds]


def _job_towns(seed: int) -> list[Instance]:
    sizes = (300, 400, 500, 600, 800, 1_000, 1_300, 1_600, 2_000, 2_500, 3_000, 4_000)
    seeded = enumerate(sizes, start=len(sizes) * seed)
    return [Instance(f"job-town-{pipes}-s{k}", partial(job_town, pipes, k)) for k, pipes in seeded]


def _reacting_towns(seed: int) -> list[Instance]:
    seeds = range(_REACTING_TOWNS * seed, _REACTING_TOWNS * (seed + 1))
    return [Instance(f"reacting-town-{k}", partial(reacting_town, k)) for k in seeds]


def _city(seed: int) -> list[Instance]:
    return [
        Instance(f"city-s{seed}", partial(city, 16_000, seed)),
        Instance(f"city-jobs-s{seed}", partial(city, 16_000, seed, jobs=True)),
        Instance(f"city-century-s{seed}", partial(city, 16_000, seed, horizon=100)),
    ]


SUITES: dict[str, Callable[[int], list[Instance]]] = {
    **{name: partial(_of_ages, recipes) for name, recipes in _AGES.items()},
    "hidden-factors": _hidden_factors,
    "towns": _towns,
    "target-towns": _target_towns,
    "job-towns": _job_towns,
    "reacting-towns": _reacting_towns,
    "city": _city,
    "region": lambda seed: [Instance(f"region-s{seed}", partial(city, 1_000_000, seed))],
}


def enlarged(scenario: Scenario, times: int, seed: int) -> Scenario:
    """`times` as many pipes and as much budget. Unlike copies differ by up to 10% in size, so none merge."""
    if times == 1:
        return scenario
    rows = np.tile(np.arange(len(scenario.network)), times)
    network, copy = scenario.network.take(rows), np.arange(len(rows)) // len(scenario.network)
    size = 1 + (0.0 if scenario.alike else 0.1) * np.random.default_rng(seed).uniform(-1, 1, len(rows))
    places = len(network.locations)
    # Copies share their locations, unless that would let them share set-up costs.
    location = network.location + places * copy if scenario.setup else network.location
    network = replace(
        network,
        old=Rates(network.old.curves, network.old.index, network.old.scale * size),
        new=Rates(network.new.curves, network.new.index, network.new.scale * size),
        price=network.price * size,
        treatment_price=None if network.treatment_price is None else network.treatment_price * size[:, None],
        location=np.where(network.location == NONE, NONE, location),
        length=None if network.length is None else network.length * size,
        group=np.where(network.group == NONE, NONE, network.group + places * copy),
        locations=network.locations
        + tuple(f"{name} #{k}" for k in range(1, times) for name in network.locations),
        ids=None,
    )
    return replace(
        scenario,
        network=network,
        road_works=scenario.road_works
        + tuple(
            work._replace(location=f"{work.location} #{k}")
            for k in range(1, times)
            for work in scenario.road_works
            if work.location and scenario.setup
        ),
        budget=scenario.budget * times,
        max_breaks=scenario.max_breaks * times,
        targets=with_changes(scenario.targets, lambda line: line.times(times)),
    )
