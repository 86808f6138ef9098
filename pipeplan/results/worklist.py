"""A costed plan as tables: its years, its jobs, and the work on each pipe."""

from functools import cached_property
from typing import Any

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, columns, cost_idle, treatment_columns
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.results.for_targets import needed_for
from pipeplan.results.reasons import Reasons


def yearly(scenario: Scenario, costing: Costing | None) -> Listing:
    figures, km = costing or cost_idle(scenario), scenario.network.length_km
    table = Listing(
        {
            "year": scenario.years,
            "replacements": figures.replacements,
            "length_m": figures.length_m,
            "expected_failures": figures.failures,
            "failure_cost": figures.failure_cost,
            "replacement_cost": figures.replacement_cost,
            "spending": figures.spending,
            "budget": scenario.budget,
            "treatment_cost": figures.treatment_cost if scenario.treatments else None,
            "carried_over": (scenario.budget - figures.spending).cumsum().round(6)
            if scenario.carry_over
            else None,
            "breaks_per_100_km": 100 * figures.failures / km if km else None,
            "renewed_percent": figures.length_m / km / 10 if km and figures.length_m is not None else None,
            **of_customers(scenario, figures.customer_hours, figures.customer_cost),
        }
    )
    return table if costing else Listing(dict.fromkeys(table.columns, ()))


def of_customers(scenario: Scenario, hours: Floats | None, cost: Floats | None) -> dict[str, Floats | None]:
    """Columns by year, where there are outages."""
    if hours is None:
        return {}
    minutes = 60 * hours / scenario.customers if scenario.customers else None
    return {"customer_hours": hours, "minutes_per_customer": minutes, "customer_cost": cost}


class Work:
    """A plan's steps as arrays, in the order of its tables.

    `kind` is the treatment, or NONE for a replacement.
    """

    def __init__(self, scenario: Scenario, costing: Costing | None) -> None:
        self.scenario, network, plan = scenario, scenario.network, costing.plan if costing else ()
        t, row, age, count = columns(scenario, plan)
        marks = (
            network.ids,
            network.material,
            network.diameter,
            network.length,
            scenario.provenance.geometry,
        )
        self.by_row = any(mark is not None for mark in marks) or bool(network.locations) or not scenario.alike
        if not self.by_row:  # anonymous alike pipes are merged by age
            _, first, merged = np.unique(
                np.column_stack((t, -age)), axis=0, return_index=True, return_inverse=True
            )
            t, row, age, count = (
                t[first],
                row[first],
                age[first],
                np.bincount(merged.ravel(), count).astype(np.int64),
            )
        u, treated, kind, pipes, until = treatment_columns(scenario, plan)
        steps = np.c_[
            [t, row, age, count, np.full_like(t, NONE), np.zeros_like(t)],
            [u, treated, network.age[treated] + u, pipes, kind, until],
        ]
        place = network.location[steps[1]] if scenario.setup else np.zeros_like(steps[1])
        self.t, self.row, self.age, self.count, self.kind, self._until = steps[
            :, np.lexsort((place, steps[4], steps[0]))
        ]
        self._costing = costing
        self.first = self.age == network.age[self.row] + self.t

    @cached_property
    def job(self) -> Ints:
        """From 0: one for each year and location of replacements. A pipe without a location is its own."""
        place = self.scenario.network.location[self.row]
        keys = np.column_stack((self.t, np.where(place == NONE, -1 - np.arange(len(place)), place)))
        job, replaced = np.full(len(place), NONE), self.kind == NONE
        _, first, number = np.unique(keys[replaced], axis=0, return_index=True, return_inverse=True)
        job[replaced] = np.argsort(np.argsort(first))[number.ravel()]
        return job

    def _by_job(self, values: Floats | Ints) -> Floats:
        return np.bincount(self.job + 1, values, 1)[1:].astype(float)

    @cached_property
    def cost(self) -> Floats:
        """In the money of its year. A job's set-up is shared out by price, so the costs add up."""
        scenario, network = self.scenario, self.scenario.network
        cost = network.price[self.row] * (1 - scenario.discounts[self.row, self.t]) * self.count
        if network.treatment_price is not None:
            cost = np.where(
                self.kind == NONE, cost, network.treatment_price[self.row, self.kind] * self.count
            )
        if scenario.setup:
            size = cost + 1e-9
            share = size / np.r_[self._by_job(size), np.inf][self.job]
            cost = cost + share * scenario.setups[network.location[self.row], self.t]
        return np.asarray(cost * scenario.price_level[self.t])

    @cached_property
    def reasons(self) -> Reasons:
        targets = needed_for(self, self._costing.used) if self._costing and self.scenario.targets else None
        return Reasons(
            self.scenario, self.t, self.row, self.age, self.kind, self.job, self._untreated_share(), targets
        )

    def _untreated_share(self) -> Floats:
        """Of its usual breaks, what a pipe would have had that year: less, if a treatment protected it."""
        share, protected = np.ones(len(self.t)), dict[tuple[int, int], float]()
        for k in np.flatnonzero((self.kind != NONE) & (self._until < self.scenario.horizon)):
            spared = self.scenario.protection(self.kind[[k]], self.t[[k]])[0, self._until[k]] * self.count[k]
            protected[self.row[k], self._until[k]] = (
                protected.get((self.row[k], self._until[k]), 0.0) + spared
            )
        for k in np.flatnonzero((self.kind == NONE) & self.first) if protected else ():
            share[k] -= protected.get((self.row[k], self.t[k]), 0.0) / self.count[k]
        return share

    def _identity(self) -> dict[str, Any]:
        network = self.scenario.network
        unnamed = self.by_row and (network.ids is None or not all(network.ids))
        return {
            "year": self.t + self.scenario.start_year,
            "id": _pick(network.ids, self.row),
            "row": _pick(network.number, self.row) if unnamed else None,
            "age": self.age,
            "count": self.count,
        }

    def _treatment(self) -> dict[str, Any]:
        """A cohort's pipes may go in different years, so a treatment must say which of them it is for."""
        scenario = self.scenario
        if not scenario.treatments:
            return {}
        names = np.array([*(treatment.name for treatment in scenario.treatments), None], dtype=object)
        says = (self.kind != NONE) & (self._until < scenario.horizon) & (scenario.network.count[self.row] > 1)
        until = np.where(says, (self._until + scenario.start_year).astype(object), np.array(None))
        return {"treatment": names[self.kind], "replaced_in": until if says.any() else None}

    def replacements(self) -> Listing:
        """Just what identifies each one."""
        return Listing(self._identity()).where(self.kind == NONE)

    def treatments(self) -> Listing:
        return Listing({**self._identity(), **self._treatment()}).where(self.kind != NONE)

    def pipes(self) -> Listing:
        """The work list."""
        return self._pipes

    def jobs(self) -> Listing:
        """Empty where the register has no locations."""
        return self._jobs

    @cached_property
    def _pipes(self) -> Listing:
        network, row = self.scenario.network, self.row
        facts = {
            "material": None
            if network.material is None
            else np.where(self.first, network.material[row], "(renewed)"),
            "diameter": _pick(network.diameter, row),
            "location": _locations(self.scenario, row),
            "length_m": None if network.length is None else network.length[row] * self.count,
        }
        return Listing(
            {
                **self._identity(),
                **(facts if self.by_row else {}),
                "cost": self.cost,
                "expected_failures": self.reasons.failures * self.count,
                "reason": self.reasons.by_step(),
                **self._treatment(),
                "job": [None if job == NONE else job + 1 for job in self.job.tolist()]
                if network.locations
                else None,
                "cost_of_waiting": self.reasons.waiting * self.count if self.by_row else None,
                "customers": _pick(network.customers, row),
                **shown(self.scenario, row),
            }
        )

    @cached_property
    def _jobs(self) -> Listing:
        scenario, network = self.scenario, self.scenario.network
        if not network.locations:
            return Listing({})
        lead = self.reasons.leads
        t, row = self.t[lead], self.row[lead]
        return Listing(
            {
                "job": np.arange(len(lead)) + 1,
                "year": t + scenario.start_year,
                "location": _locations(scenario, row),
                "pipes": self._by_job(self.count).astype(np.int64),
                "length_m": None
                if network.length is None
                else self._by_job(network.length[self.row] * self.count),
                "cost": self._by_job(self.cost),
                "setup": scenario.setups[network.location[row], t] * scenario.price_level[t]
                if scenario.setup
                else None,
                "reason": self.reasons.by_job(),
                "cost_of_waiting": self._by_job(self.reasons.waiting * self.count),
                **shown(scenario, row),
            }
        )


def names(scenario: Scenario, rows: Ints) -> dict[str, Any]:
    """The columns that say which pipes `rows` are. A table of ages has only their age in the first year."""
    network = scenario.network
    if network.ids is not None and all(network.ids):
        return {"id": network.ids[rows]}
    ids = [None] * len(rows) if network.ids is None else network.ids[rows]
    return {"id": ids, "row": _pick(network.number, rows), "first_year_age": network.age[rows]}


def described(scenario: Scenario, rows: Ints) -> dict[str, Any]:
    """What a planner knows each pipe by."""
    network = scenario.network
    return {
        "location": _locations(scenario, rows),
        "material": _pick(network.material, rows),
        "installed": scenario.start_year - network.age[rows] if scenario.start_year > 1 else None,
        "length_m": _pick(network.length, rows),
        "past_breaks": None if network.past_breaks is None else network.past_breaks[rows].astype(np.int64),
        "customers": _pick(network.customers, rows),
        **shown(scenario, rows),
    }


def shown(scenario: Scenario, rows: Ints) -> dict[str, list[str]]:
    """The columns of `network.show`."""
    number = scenario.network.number
    records = [] if number is None else (number[rows] - 1).tolist()
    return {name: [cells[k] for k in records] for name, cells in scenario.provenance.shown.items()}


def _locations(scenario: Scenario, rows: Ints) -> Any:
    network = scenario.network
    return (
        np.array([*network.locations, ""], dtype=object)[network.location[rows]]
        if network.locations
        else None
    )


def _pick(values: Any, rows: Ints) -> Any:
    return None if values is None else values[rows]
