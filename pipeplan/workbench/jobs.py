"""The jobs that came, went or moved between two plans."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.model.network import NONE, Network
from pipeplan.model.scenario import Scenario
from pipeplan.report.wording import years
from pipeplan.results.worklist import Work

Kind = Literal["came", "went", "earlier", "later", "other pipes"]


class Job(NamedTuple):
    """`pipes` counts them by their record in the register, which no what-if changes."""

    year: int
    pipes: Counter[int]
    cost: float


class Site(NamedTuple):
    """A location, or else one row by its `record`. `work` is a treatment's name, or "" for replacement."""

    name: str
    record: int | None
    work: str


class JobChange(NamedTuple):
    """`part` is set for work that joined another job, or left one."""

    site: Site
    before: Job | None
    after: Job | None
    part: Literal["", "merged", "split off"] = ""

    @property
    def kind(self) -> Kind:
        if self.before is None or self.after is None:
            return "went" if self.before else "came"
        if self.before.year == self.after.year:
            return "other pipes"
        return "earlier" if self.after.year < self.before.year else "later"

    @property
    def jobs(self) -> list[Job]:
        return [job for job in (self.after, self.before) if job]


def jobs_of(work: Work) -> dict[Site, list[Job]]:
    """Earliest first."""
    scenario = work.scenario
    found: dict[Site, dict[int, Job]] = defaultdict(dict)
    columns = (work.t, work.row, work.age, work.kind, work.count, work.cost)
    for t, row, age, kind, count, cost in zip(*(each.tolist() for each in columns), strict=True):
        name, own_record, record = _place(scenario, row) if work.by_row else _cohort(scenario, t, age)
        site = Site(name, own_record, "" if kind == NONE else scenario.treatments[kind].name)
        job = found[site].get(t) or Job(scenario.years[t], Counter(), 0.0)
        job.pipes[record] += count
        found[site][t] = job._replace(cost=job.cost + cost)
    return {site: list(by_year.values()) for site, by_year in found.items()}


def records(network: Network) -> Ints:
    return np.arange(len(network)) + 1 if network.number is None else network.number


def _place(scenario: Scenario, row: int) -> tuple[str, int | None, int]:
    network = scenario.network
    record, location = int(records(network)[row]), network.location[row]
    return (
        (network.name(row), record, record)
        if location == NONE
        else (network.locations[location], None, record)
    )


def _cohort(scenario: Scenario, t: int, age: int) -> tuple[str, None, int]:
    """Pipes that nothing tells apart are known by when they were laid, and have no record."""
    if age > t:
        return f"aged {age - t} in {years(scenario, 0, 0)}", None, 0
    return f"laid in {years(scenario, t - age, t - age)}", None, 0


def job_count(work: Work) -> int:
    return sum(map(len, jobs_of(work).values()))


def changed_jobs(before: dict[Site, list[Job]], after: dict[Site, list[Job]]) -> list[JobChange]:
    """In the order of their first year."""
    changes = [
        change
        for site in {**before, **after}
        for change in _at(site, before.get(site, []), after.get(site, []))
    ]
    return sorted(changes, key=lambda change: min(job.year for job in change.jobs))


def _at(site: Site, before: list[Job], after: list[Job]) -> Iterator[JobChange]:
    """Jobs that share a pipe are one job. Those nearest in time are paired first."""
    pairs = [(old, new) for old in before for new in after if old.pipes & new.pipes]
    gone, come = {job.year: job for job in before}, {job.year: job for job in after}
    for old, new in sorted(pairs, key=lambda pair: abs(pair[0].year - pair[1].year)):
        if old.year in gone and new.year in come:
            del gone[old.year], come[new.year]
            if (old.year, old.pipes) != (new.year, new.pipes):
                yield JobChange(site, old, new)
    for job in gone.values():
        now = _within(job, before, after)
        yield JobChange(site, job, now, "merged" if now else "")
    for job in come.values():
        then = _within(job, after, before)
        yield JobChange(site, then, job, "split off" if then else "")


def _within(job: Job, own: list[Job], others: list[Job]) -> Job | None:
    """The same work as part of another job, where the other plan has no less work on these pipes."""
    here, there = (sum((each.pipes for each in jobs), Counter[int]()) for jobs in (own, others))
    if any(there[pipe] < here[pipe] for pipe in job.pipes):
        return None
    years = [other.year for other in others if other.pipes & job.pipes]
    return job._replace(year=min(years, key=lambda year: abs(year - job.year)))
