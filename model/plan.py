"""A plan says which pipes are replaced in which year. It carries no costs."""

from typing import NamedTuple

ANY = -1


class Replacement(NamedTuple):
    """`count` pipes of `age`, the old pipe's age in that year, from one row of the network.

    Among alike pipes the row may be ANY. With a row, an age of ANY means its oldest pipes.
    """

    year: int
    row: int
    age: int
    count: int  # type: ignore[assignment]


Plan = tuple[Replacement, ...]
