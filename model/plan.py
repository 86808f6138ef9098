"""A plan says which pipes are replaced or treated in which year. It carries no costs."""

from typing import NamedTuple

ANY = -1
KEPT = 1_000_000  # in place of a year, for a pipe that is not replaced within the horizon


class Replacement(NamedTuple):
    """`count` pipes of `age`, the old pipe's age in that year, from one row of the network.

    Among alike pipes the row may be ANY. With a row, an age of ANY means its oldest pipes.
    """

    year: int
    row: int
    age: int
    count: int  # type: ignore[assignment]


class Treating(NamedTuple):
    """`count` original pipes of one row get the scenario's treatment number `kind`.

    `until` says which of a cohort's pipes: those that are replaced in that year. ANY is those that stay
    longest.
    """

    year: int
    row: int
    kind: int
    count: int  # type: ignore[assignment]
    until: int = ANY


Plan = tuple[Replacement | Treating, ...]


def replacements(plan: Plan) -> list[Replacement]:
    return [step for step in plan if isinstance(step, Replacement)]


def treatings(plan: Plan) -> list[Treating]:
    return [step for step in plan if isinstance(step, Treating)]


def until_year(plan: Plan, last: int) -> Plan:
    """Without the work after that year."""
    treated = (step for step in treatings(plan) if step.year <= last)
    return (
        *(step for step in replacements(plan) if step.year <= last),
        *(step._replace(until=KEPT) if step.until > last else step for step in treated),
    )
