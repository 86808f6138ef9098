"""Seeded synthetic networks of alike pipes."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeplan.base.provenance import Provenance
from pipeplan.model import curves
from pipeplan.model.costing import cost_idle
from pipeplan.model.curves import Curve
from pipeplan.model.network import Network
from pipeplan.model.scenario import RoadWork, Scenario, with_flat_budget

SHAPES = ("power", "weibull", "exponential", "bathtub")
FAILURE_COST, PRICE = 20_000.0, 60_000.0


@dataclass(frozen=True)
class Recipe:
    """`slack` is the budget's excess over the least that the LP relaxation needs; None is no budget."""

    pipes: int
    horizon: int
    slack: float | None = 0.25
    shape: str = "power"
    road_works: float = 0.0  # the chance in each year, at half price and unannounced
    seed: int = 0
    end_of_horizon: Literal["stop", "continue"] = "stop"
    discount_rate: float = 0.0

    @property
    def name(self) -> str:
        budget = "free" if self.slack is None else f"+{self.slack:.0%}"
        works = f"-works{self.road_works:.0%}" if self.road_works else ""
        return f"{self.pipes}x{self.horizon}{budget}-{self.shape}{works}-s{self.seed}"


def _curve(shape: str, life: float) -> Curve:
    """Curves whose economic life is near `life`."""
    rate = 1.5 * PRICE / FAILURE_COST / life
    if shape == "power":
        return curves.power(rate, life, 2)
    if shape == "weibull":
        return curves.weibull(2.5 * rate, 1.3 * life, 2.5)
    if shape == "exponential":
        return curves.exponential(0.16 * rate, 2 / life)
    early = 0.5 * rate * np.exp(-curves.AGES / (0.1 * life))
    return Curve("bathtub", curves.power(rate, life, 2).values + early)


def generate(recipe: Recipe) -> Scenario:
    """Ages are lumpy, as building booms leave them, and run to about 1.4 economic lives."""
    rng = np.random.default_rng([recipe.seed, recipe.pipes, recipe.horizon])
    life = recipe.horizon * rng.uniform(0.5, 0.9)
    oldest = max(int(1.4 * life), 2)
    counts = rng.multinomial(recipe.pipes, rng.dirichlet(np.full(oldest, 0.8)))
    ages = dict(enumerate(counts.tolist(), start=1))
    years = np.flatnonzero(rng.random(recipe.horizon) < recipe.road_works) + 1
    unlimited = np.full(recipe.horizon, np.inf)
    scenario = Scenario(
        network=Network.from_ages(ages, _curve(recipe.shape, life), FAILURE_COST, PRICE),
        budget=unlimited,
        max_breaks=unlimited,
        discount_rate=recipe.discount_rate,
        end_of_horizon=recipe.end_of_horizon,
        provenance=Provenance(recipe.name),
    )
    if recipe.slack is not None:
        budget = float(f"{(1 + recipe.slack) * least_fractional_budget(scenario):.4g}")
        scenario = with_flat_budget(scenario, budget)
    return replace(scenario, road_works=tuple(RoadWork(year, 0.5, year) for year in years.tolist()))


def least_fractional_budget(scenario: Scenario) -> float:
    """The least flat budget if pipes could be replaced in fractions."""
    import pyomo.core as pyo

    from pipeplan.solvers.engine import highs
    from pipeplan.solvers.engine.translation import Translation
    from pipeplan.solvers.programs import textbook

    size = float(cost_idle(scenario).spending[0])
    m = textbook.build(scenario)
    m.total_cost.deactivate()
    m.b = pyo.Var()
    m.within = pyo.Constraint(m.years, rule=lambda m, t: m.cost[t] <= size * m.b)
    m.least = pyo.Objective(expr=size * m.b)
    return highs.run(
        Translation(m).program.relaxed(), seconds=np.inf, magnitude=size, settings={"solver": "ipm"}
    ).bound
