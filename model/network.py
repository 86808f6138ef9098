"""The pipes, as parallel arrays with one row per pipe or per cohort of equal pipes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints, Texts
from pipeplan.model.curves import Curve

NO_DEADLINE = 1_000_000
NONE = -1  # of a location or a group


@dataclass(frozen=True, eq=False)
class Rates:
    """Row r fails `scale[r] * curves[index[r]].values[age]` times a year."""

    curves: tuple[Curve, ...]
    index: Ints
    scale: Floats

    @classmethod
    def uniform(cls, curve: Curve, rows: int) -> Self:
        return cls((curve,), np.zeros(rows, dtype=np.int64), np.ones(rows))

    def at(self, ages: Ints) -> Floats:
        """Failures at `ages`, which has one line per row or a single line for all."""
        values = np.stack([curve.values for curve in self.curves])
        failures: Floats = self.scale[:, None] * values[self.index[:, None], ages]
        return failures

    def by_curve(self) -> Iterator[tuple[Curve, Ints]]:
        for index in np.unique(self.index):
            yield self.curves[index], np.flatnonzero(self.index == index)

    def take(self, rows: Ints) -> Self:
        return replace(self, index=self.index[rows], scale=self.scale[rows])


@dataclass(frozen=True, eq=False)
class Network:
    """`old` is how the pipes in the ground fail, `new` how their replacements do."""

    age: Ints  # in the first planned year
    count: Ints
    old: Rates
    new: Rates  # shares its tuple of curves with `old`
    failure_cost: Floats
    price: Floats
    replace_by: Ints
    leave_alone: Bools
    group: Ints  # rows of one group are replaced together
    location: Ints  # an index into `locations`
    locations: tuple[str, ...] = ()
    number: Ints | None = None  # position among the register's records, from 1
    ids: Texts | None = None
    length: Floats | None = None  # metres per pipe
    material: Texts | None = None
    diameter: Floats | None = None
    # Each original pipe's rate is `old` times a hidden gamma factor of mean 1 and this shape; inf is none.
    theta: Floats | None = None
    past_breaks: Floats | None = None  # in the records behind a fit; NaN where not known
    not_before: Ints | None = None  # with the same year in `replace_by`, work that is committed
    setup_share: Floats | None = None  # each pipe's part of its location's set-up cost, for its economic life
    treatment_price: Floats | None = None  # a column per treatment; inf where it does not apply
    # For pipes that were treated before the first year: the treatment or NONE, and the years it has left.
    treated: Ints | None = None
    member_of: Bools | Floats | None = None  # for each group that a target covers, what each pipe counts for
    renewed: Bools | None = None  # in a plan's remainder: laid in its earlier years, and so no original
    customers: Floats | None = None  # whom a break cuts off
    customer_cost: Floats | None = None  # the part of `failure_cost` that is theirs, and in no budget

    @classmethod
    def from_ages(cls, ages: Mapping[int, int], curve: Curve, failure_cost: float, price: float) -> Self:
        """The paper's network. `ages` is A[0,i]: pipes by age in the year before the first."""
        present = sorted(age for age, count in ages.items() if count)
        rows = len(present)
        rates = Rates.uniform(curve, rows)
        return cls(
            age=np.array(present, dtype=np.int64) + 1,
            count=np.array([ages[age] for age in present], dtype=np.int64),
            old=rates,
            new=rates,
            failure_cost=np.full(rows, float(failure_cost)),
            price=np.full(rows, float(price)),
            replace_by=np.full(rows, NO_DEADLINE),
            leave_alone=np.zeros(rows, dtype=bool),
            group=np.full(rows, NONE),
            location=np.full(rows, NONE),
        )

    def __len__(self) -> int:
        return len(self.age)

    @property
    def pipes(self) -> int:
        return int(self.count.sum())

    @property
    def length_km(self) -> float | None:
        return None if self.length is None else float(self.length @ self.count) / 1000

    @property
    def renewed_alike(self) -> Bools:
        """The rows whose replacement fails just as they do."""
        same: Bools = (self.old.index == self.new.index) & (self.old.scale == self.new.scale)
        return same

    @property
    def full_price(self) -> Floats:
        return self.price if self.setup_share is None else self.price + self.setup_share

    @property
    def committed(self) -> Bools:
        return np.zeros(len(self), dtype=bool) if self.not_before is None else self.not_before > 0

    @property
    def is_original(self) -> Bools:
        return np.ones(len(self), dtype=bool) if self.renewed is None else ~self.renewed

    @property
    def metres(self) -> Floats:
        """The lengths, or zeros where they are not known."""
        return np.zeros(len(self)) if self.length is None else self.length

    @property
    def memberships(self) -> Bools | Floats:
        """(groups, rows)."""
        return np.zeros((0, len(self)), dtype=bool) if self.member_of is None else self.member_of.T

    @property
    def repair_cost(self) -> Floats:
        """What a break costs the utility itself."""
        return self.failure_cost if self.customer_cost is None else self.failure_cost - self.customer_cost

    @property
    def straddles_limits(self) -> Bools:
        """The rows that go together with some that a limit counts otherwise."""
        if (self.group == NONE).all():
            return np.zeros(len(self), dtype=bool)
        _, first, group = np.unique(self.group, return_index=True, return_inverse=True)
        traits = np.vstack((self.memberships, self.is_original, self.failure_cost - self.repair_cost))
        differs = (traits != traits[:, first[group]]).any(axis=0)
        straddles: Bools = (self.group != NONE) & np.isin(self.group, self.group[differs])
        return straddles

    @property
    def has_hidden_factors(self) -> bool:
        return self.theta is not None and bool(np.isfinite(self.theta).any())

    @cached_property
    def location_codes(self) -> dict[str, int]:
        return {name.casefold(): code for code, name in enumerate(self.locations)}

    def take(self, rows: Ints) -> Self:
        parts: dict[str, Any] = {"old": self.old.take(rows), "new": self.new.take(rows)}
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                parts[field.name] = value[rows]
        return replace(self, **parts)

    def name(self, row: int | np.integer[Any]) -> str:
        """How a message refers to a row."""
        if self.ids is not None and self.ids[row]:
            return f"pipe {self.ids[row]}"
        if self.number is not None:
            return f"row {self.number[row]}"
        return f"the pipes of first-year age {self.age[row]}"


def with_setup(network: Network, setup: float) -> Network:
    """A pipe with no location is a job of its own, so its set-up is part of its price."""
    if not setup:
        return network
    place = network.location + 1

    def shares(size: Floats) -> Floats:
        total = np.bincount(place, size * network.count)[place]
        share: Floats = np.divide(size, total, out=np.full(len(size), np.nan), where=total > 0)
        return share

    by_count = shares(np.ones(len(network)))
    by_length = by_count if network.length is None else shares(network.length)
    share = np.where(np.isnan(by_length), by_count, by_length)
    alone = network.location == NONE
    price = network.price + np.where(alone, setup, 0.0)
    return replace(network, price=price, setup_share=np.where(alone, 0.0, setup * share))
