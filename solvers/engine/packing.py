"""Knapsacks with set-ups and real weights, many at a time. `packing_loops` has the method."""

from typing import NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.solvers.engine import packing_loops

ALONE = -1  # in place of the set-up that a column needs


class Packing(NamedTuple):
    copies: Floats  # (columns,)
    bound: Floats  # (knapsacks,) no packing earns more
    rate: Floats  # (knapsacks,) the LP's dual of the capacity


class Layout(NamedTuple):
    """Knapsack k has the columns `order[starts[k]:starts[k + 1]]`, a set-up ahead of those that need it."""

    order: Ints
    starts: Ints
    needs_setup: Bools  # (columns,)
    is_setup: Bools  # (columns,)

    @classmethod
    def of(cls, knapsack: Ints, setup: Ints, knapsacks: int) -> Self:
        """For each column: the knapsack that it may go into, and the column that is its set-up, or ALONE."""
        columns, needs_setup = np.arange(len(setup)), setup != ALONE
        order = np.lexsort((needs_setup, np.where(needs_setup, setup, columns), knapsack))
        starts = np.searchsorted(knapsack[order], np.arange(knapsacks + 1))
        return cls(order, starts, needs_setup, np.isin(columns, setup))


def pack(
    layout: Layout, profit: Floats, weight: Floats, most: Floats, capacity: Floats, tolerance: float
) -> Packing:
    """Up to `most` copies of each column, and one of a set-up. A packing is usually within `tolerance`.

    No weight may be negative. A capacity may be inf, and must allow for rounding in a sum.
    """
    found = Packing(np.zeros(len(profit)), np.empty(len(capacity)), np.empty(len(capacity)))
    items = int(np.diff(layout.starts).max()) * int(most.max(initial=1)).bit_length()
    packing_loops.pack_each(
        *layout,
        profit,
        weight,
        most,
        np.maximum(capacity, 0.0),
        float(tolerance),
        *packing_loops.workspace(items),
        *found,
    )
    return found
