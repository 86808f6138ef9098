"""A planning problem: a network, a horizon, money and road works."""

from collections import defaultdict
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.provenance import Provenance
from pipeplan.model import lifetime
from pipeplan.model.limits import Limits
from pipeplan.model.network import NONE, Network
from pipeplan.model.uncertainty import Uncertainty


class RoadWork(NamedTuple):
    year: int
    discount: float
    announced: int
    location: str | None = None  # None is everywhere
    pipes: tuple[int, ...] | None = None  # in place of a location: record numbers in the register


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Made by `pipeplan.load`. The tables below have a line per network row and a column per year."""

    network: Network
    budget: Floats  # one per year; inf is no limit
    max_breaks: Floats  # likewise
    covers: Literal["total", "replacement"] = "total"
    start_year: int = 1
    discount_rate: float = 0.0
    end_of_horizon: Literal["stop", "continue"] = "stop"
    road_works: tuple[RoadWork, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)
    uncertainty: Uncertainty | None = None  # of fitted curves

    def __repr__(self) -> str:
        return f"<Scenario {self.provenance.name}: {self.network.pipes:,} pipes, {self.horizon} years>"

    def __getstate__(self) -> dict[str, Any]:
        # The cached tables are quicker to compute again than to send to another process.
        return {part.name: getattr(self, part.name) for part in fields(self)}

    @property
    def horizon(self) -> int:
        return len(self.budget)

    @property
    def warnings(self) -> list[str]:
        """The rows that were skipped, by cause, and anything else worth knowing about the input."""
        return self.provenance.summary()

    @property
    def intake(self) -> Provenance:
        """The name under which `provenance` was first released."""
        return self.provenance

    @property
    def years(self) -> range:
        return range(self.start_year, self.start_year + self.horizon)

    @cached_property
    def limits(self) -> Limits:
        return Limits.of(self.budget, self.max_breaks)

    def spending(self, work: Any, failure_cost: Any) -> Any:
        """What counts against the budget, of what is paid for work and for breaks."""
        return work + failure_cost if self.covers == "total" else work

    @cached_property
    def weights(self) -> Floats:
        """Discount factors of years 1..T+1. The last one weighs the end values."""
        return (1.0 + self.discount_rate) ** -np.arange(self.horizon + 1.0)

    @cached_property
    def discounts(self) -> Floats:
        """The largest road-works discount that applies."""
        network = self.network
        # The last line collects no located work, so it serves the rows with location NONE.
        table = np.zeros((len(network.locations) + 1, self.horizon))
        largest: dict[tuple[int, str | None], float] = defaultdict(float)
        for work in self.road_works:
            if work.year in self.years and work.pipes is None:
                key = (work.year - self.start_year, work.location)
                largest[key] = max(largest[key], work.discount)
        for (t, location), discount in largest.items():
            if location is None:
                table[:, t] = np.maximum(table[:, t], discount)
            elif (code := network.location_codes.get(location.casefold())) is not None:
                table[code, t] = max(table[code, t], discount)
        discounts = table[network.location]
        by_pipe = [work for work in self.road_works if work.pipes is not None and work.year in self.years]
        if by_pipe and network.number is not None:
            # Several rows can stem from one record, as when some of a cohort have been replaced.
            numbers, record = np.unique(network.number, return_inverse=True)
            own = np.zeros((len(numbers), self.horizon))
            for work in by_pipe:
                at = np.searchsorted(numbers, work.pipes or ()).clip(max=len(numbers) - 1)
                at, t = at[numbers[at] == work.pipes], work.year - self.start_year
                own[at, t] = np.maximum(own[at, t], work.discount)
            discounts = np.maximum(discounts, own[record])
        return discounts

    @cached_property
    def prices(self) -> Floats:
        """cr[t]."""
        return self.network.price[:, None] * (1 - self.discounts)

    @cached_property
    def old_failures(self) -> Floats:
        """Failures of a pipe that has not been replaced, by year."""
        return self.network.old.at(self.network.age[:, None] + np.arange(self.horizon))

    @cached_property
    def new_failures(self) -> Floats:
        """Failures of a replacement, by its age."""
        return self.network.new.at(np.arange(self.horizon)[None, :])

    @cached_property
    def end_values(self) -> tuple[Floats, Floats]:
        """The cost from year T+1 on: of a pipe never replaced, and of one last replaced in each year."""
        network, horizon = self.network, self.horizon
        if self.end_of_horizon == "stop":
            return np.zeros(len(network)), np.zeros((len(network), horizon))
        rate = self.discount_rate
        old = lifetime.end_values(network, network.old, network.age[:, None] + horizon, rate)
        new = lifetime.end_values(network, network.new, horizon - np.arange(horizon)[None, :], rate)
        return old[:, 0], new

    @cached_property
    def alike(self) -> bool:
        """Whether the pipes differ in nothing but age, as in the paper."""
        network = self.network
        columns = (network.old.index, network.old.scale, network.failure_cost, network.price)
        return bool(
            all((column == column[0]).all() for column in columns)
            and network.renewed_alike.all()
            and (network.replace_by > self.years[-1]).all()
            and not network.leave_alone.any()
            and (network.group == NONE).all()
            and (self.discounts == self.discounts[0]).all()
        )


def bare(scenario: Scenario) -> Scenario:
    """Without what no solve needs, such as the geometry and the skipped rows."""
    return replace(scenario, provenance=Provenance(), uncertainty=None)


def with_flat_budget(scenario: Scenario, budget: float) -> Scenario:
    return replace(scenario, budget=np.full(scenario.horizon, budget))
