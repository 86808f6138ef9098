"""A planning problem: a network, a horizon, money and road works."""

from collections import defaultdict
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.displayed import Displayed
from pipeplan.base.provenance import Provenance
from pipeplan.model import lifetime
from pipeplan.model import treatments as treating
from pipeplan.model.limits import Limits
from pipeplan.model.network import NONE, Network
from pipeplan.model.targets import Target
from pipeplan.model.treatments import Treatment
from pipeplan.model.uncertainty import Uncertainty

if TYPE_CHECKING:
    from pipeplan.isolation.survey import Survey

_TABLES = (
    "discounts",
    "prices",
    "setups",
    "old_failures",
    "new_failures",
    "new_end_values",
    "_original_end_values",
)


class RoadWork(NamedTuple):
    year: int
    discount: float
    announced: int
    location: str | None = None  # None is everywhere
    pipes: tuple[int, ...] | None = None  # in place of a location: record numbers in the register


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Displayed):
    """Made by `pipeplan.load`. The tables below have a line per network row and a column per year.

    They are all in the money of the first year. Inflation enters only through `weights` and `limits`.
    """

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
    setup: float = 0.0  # for each location and year of work; a pipe without a location has it in its price
    treatments: tuple[Treatment, ...] = ()
    inflation: float = 0.0
    carry_over: bool = False
    set_aside: float = 0.0  # what the pipes cost that `screening` took out; it is part of the objective
    saving_gap: float = 0.0  # at which a search stops, unless its caller says otherwise
    firm_years: int = 1  # whose work the outlook names now, whatever breaks come
    targets: tuple[Target, ...] = ()
    outage_hours: float = 0.0  # for which a break cuts off its customers
    customers: float | None = None  # of the whole network, where that is known
    survey: "Survey | None" = None  # the segments and valves behind each pipe's customers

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

    def part(self, rows: Ints) -> "Scenario":
        """These rows alone. A large network's tables are best made for the few rows that matter."""
        part = replace(self, network=self.network.take(rows), uncertainty=None, survey=None)
        vars(part)["discounts"] = self.discounts[rows]  # spares going through all the road works again
        return part

    def with_limits(self, **limits: Any) -> "Scenario":
        """Under other budgets, caps or targets. It shares the tables made so far."""
        other = replace(self, **limits)
        vars(other).update({name: vars(self)[name] for name in _TABLES if name in vars(self)})
        return other

    @cached_property
    def limits(self) -> Limits:
        return Limits.of(
            self.budget,
            self.max_breaks,
            self.price_level[:-1],
            self.carry_over,
            self.targets,
            self.start_year,
        )

    def spending(self, work: Any, repair_cost: Any) -> Any:
        """What counts against the budget, of what the utility pays for work and for breaks."""
        return work + repair_cost if self.covers == "total" else work

    @property
    def hours_per_break(self) -> Floats:
        """By row, the customer hours."""
        customers = self.network.customers
        return np.zeros(len(self.network)) if customers is None else customers * self.outage_hours

    @property
    def work_can_ease_a_limit(self) -> bool:
        """If not, leaving work out of a valid plan keeps it within the limits."""
        return self.breaks_are_limited or bool(self.limits.is_floor.any())

    @property
    def breaks_are_limited(self) -> bool:
        limits = self.limits
        return (
            limits.has("max_breaks")
            or limits.has("breaks")
            or (self.covers == "total" and limits.has("budget"))
        )

    @cached_property
    def weights(self) -> Floats:
        """What first-year money counts for in years 1..T+1. The last one weighs the end values."""
        return (1.0 + self.discount_rate) ** -np.arange(self.horizon + 1.0) * self.price_level

    @cached_property
    def price_level(self) -> Floats:
        return (1.0 + self.inflation) ** np.arange(self.horizon + 1.0)

    @property
    def real_rate(self) -> float:
        """The discount rate net of inflation, for lives and end values. It is never below 0."""
        return max((self.discount_rate - self.inflation) / (1 + self.inflation), 0.0)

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
    def setups(self) -> Floats:
        """The set-up cost by location, at the largest discount of its pipes.

        The last line, for NONE, is 0.
        """
        network = self.network
        discounts = np.zeros((len(network.locations) + 1, self.horizon))
        if self.setup:
            rows = np.flatnonzero(self.discounts.any(axis=1))
            np.maximum.at(discounts, network.location[rows], self.discounts[rows])
        discounts[NONE] = 1.0
        return self.setup * (1 - discounts)

    @cached_property
    def setup_parts(self) -> Floats:
        """(groups, locations + 1) the part of each set-up that falls to each group of the targets."""
        network = self.network
        parts = np.zeros((len(network.locations) + 1, len(network.memberships)))
        if self.setup and network.setup_share is not None and network.member_of is not None:
            share = network.setup_share * network.count / self.setup
            np.add.at(parts, network.location, share[:, None] * network.member_of)
        return parts.T

    @property
    def full_prices(self) -> Floats:
        """With each pipe's share of the set-up, for the economic life."""
        return self.network.full_price[:, None] * (1 - self.discounts) if self.setup else self.prices

    @cached_property
    def old_failures(self) -> Floats:
        """Failures of a pipe that has not been replaced, by year."""
        network, t = self.network, np.arange(self.horizon)
        failures = network.old.at(network.age[:, None] + t)
        if network.treated is not None:
            kind, left = network.treated.T
            factors = np.array([*(treatment.factor for treatment in self.treatments), 1.0])
            failures *= np.where(t < left[:, None], factors[kind, None], 1.0)
        return failures

    def protection(self, kind: Ints, year: Ints) -> Floats:
        """The share of its breaks that a pipe is spared in each year, with a line for each treatment."""
        factor, life = np.array([treatment[1:] for treatment in self.treatments]).reshape(-1, 2)[kind].T
        since = np.arange(self.horizon) - year[:, None]
        return np.where((since >= 0) & (since < life[:, None]), 1 - factor[:, None], 0.0)

    @cached_property
    def new_failures(self) -> Floats:
        """Failures of a replacement, by its age."""
        return self.network.new.at(np.arange(self.horizon)[None, :])

    @property
    def old_end_values(self) -> Floats:
        """The cost from year T+1 on of a pipe that is never replaced."""
        return self._original_end_values[0]

    @cached_property
    def new_end_values(self) -> Floats:
        """Likewise, of one last replaced in each year."""
        network, horizon = self.network, self.horizon
        if self.end_of_horizon == "stop":
            return np.zeros((len(network), horizon))
        return lifetime.end_values(
            network, network.new, horizon - np.arange(horizon)[None, :], self.real_rate
        )

    @property
    def end_values(self) -> tuple[Floats, Floats]:
        """The name under which those two were first released."""
        return self.old_end_values, self.new_end_values

    @property
    def treated_end_values(self) -> Floats:
        """Likewise, of an original pipe by its treatment and the year of that."""
        return self._original_end_values[1]

    @cached_property
    def _original_end_values(self) -> tuple[Floats, Floats]:
        network, horizon = self.network, self.horizon
        treated = np.zeros((len(network), len(self.treatments), horizon))
        if self.end_of_horizon == "stop":
            return np.zeros(len(network)), treated
        old = lifetime.end_values(network, network.old, network.age[:, None] + horizon, self.real_rate)[:, 0]
        had, left = np.full((2, len(network)), NONE) if network.treated is None else network.treated.T
        for k, treatment in enumerate(self.treatments):
            assert network.treatment_price is not None
            price = network.treatment_price[:, k]
            rows = np.flatnonzero(np.isfinite(price) | (had == k))
            free, protected = treating.end_values(
                network.take(rows), network.age[rows] + horizon, treatment, price[rows], self.real_rate
            )
            treated[rows, k] = protected[:, (np.arange(horizon) + treatment.life - horizon).clip(0)]
            already = protected[np.arange(len(rows)), (left[rows] - horizon).clip(0, treatment.life)]
            old[rows] = np.minimum(old[rows], np.where(had[rows] == k, already, free))
        return old, treated

    @cached_property
    def alike(self) -> bool:
        """Whether the pipes differ in nothing but age, as in the paper."""
        network = self.network
        columns = (network.old.index, network.old.scale, network.failure_cost, network.price)
        return bool(
            all((column == column[0]).all() for column in columns)
            and network.renewed_alike.all()
            and (network.replace_by > self.years[-1]).all()
            and not (network.leave_alone.any() or network.committed.any())
            and network.customers is None
            and not (self.treatments or self.targets or self.set_aside)
            and not (self.setup and (network.location != NONE).any())
            and (network.group == NONE).all()
            and (self.discounts == self.discounts[0]).all()
        )


def bare(scenario: Scenario) -> Scenario:
    """Without what no solve needs, such as the geometry and the skipped rows."""
    return replace(scenario, provenance=Provenance(), uncertainty=None, survey=None)


def with_flat_budget(scenario: Scenario, budget: float) -> Scenario:
    yearly = np.full(scenario.horizon, budget)
    targets = tuple(target.under_budget(yearly, scenario.start_year) for target in scenario.targets)
    return scenario.with_limits(budget=yearly, targets=targets)
