"""A rule as a table: after how many further breaks each pipe gets which work, as the budget allows."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.model.network import NONE
from pipeplan.model.states import State
from pipeplan.reacting.beliefs import Beliefs, Known, spread
from pipeplan.reacting.deadlines import NOT_DUE
from pipeplan.reacting.playing import Steps
from pipeplan.reacting.recursion import KEEP, REPLACE
from pipeplan.reacting.rules import Policy
from pipeplan.reacting.values import NO_TRIGGER

_RAREST = 1e-7, 1e-3  # per row, and at most: a trigger that is less likely to be reached is not listed


class Triggers(NamedTuple):
    """In year t, the row gets that option if it has had from `breaks` to `up_to` more, or NO_TRIGGER."""

    t: Ints
    row: Ints
    option: Ints
    breaks: Ints
    up_to: Ints

    @classmethod
    def whatever_happens(cls, t: Ints, row: Ints, option: Ints) -> "Triggers":
        t, row, option = np.unique(np.array([t, row, option], dtype=np.int64), axis=1)
        return cls(t, row, option, np.zeros_like(t), np.full_like(t, NO_TRIGGER))


def triggers_of(beliefs: Beliefs, rule: Policy, firm: Steps, due: Ints) -> Triggers:
    """For the firm years, their work. After them, for each row as that work leaves it."""
    scenario, count = beliefs.scenario, beliefs.scenario.network.count
    horizon, row_of_pipe = scenario.horizon, np.repeat(np.arange(len(count)), count)
    states = State.original(horizon, len(row_of_pipe))
    replaced = firm.option == REPLACE
    states.index[firm.pipe[~replaced]] = State.treated(horizon, firm.option - 1, firm.t).index[~replaced]
    states.index[firm.pipe[replaced]] = State.laid(horizon, firm.t[replaced]).index
    # A cohort is spoken for by its untouched pipes, or else by treated ones.
    order = np.lexsort((states.index, states.is_laid, row_of_pipe))
    state = states[order[np.cumsum(count) - count]]

    parts = [Triggers.whatever_happens(firm.t, firm.row, firm.option)]
    is_due = (due != NOT_DUE) & ~states.is_laid
    for t in range(scenario.firm_years, horizon):
        forced = np.isin(np.arange(len(count)), row_of_pipe[is_due & (due == t)])
        gone = np.bincount(row_of_pipe, states.is_laid | (is_due & (due < t))) == count
        fewest = np.where(forced | state.is_treated, 0, rule.fewest_breaks[t])
        parts.append(_of_year(beliefs, rule, t, state, np.where(gone, NO_TRIGGER, fewest), forced))
    return Triggers(*map(np.concatenate, zip(*parts, strict=True)))


def _of_year(
    beliefs: Beliefs, rule: Policy, t: int, state: State, fewest: Ints, forced: np.ndarray
) -> Triggers:
    scenario = beliefs.scenario
    rarest = min(_RAREST[0] * len(fewest), _RAREST[1])
    rows = np.flatnonzero(fewest <= beliefs.top)
    rows = rows[beliefs.chance_of(t, rows, fewest[rows]) >= rarest]
    own, more = spread(beliefs.top[rows] + 1 - fewest[rows])
    row, k = rows[own], fewest[rows][own] + more
    option, gain = rule.choice(t, Known(row, k, state[row]))
    place = np.where(option == REPLACE, scenario.network.location[row], NONE)
    setup = rule.money[t, place] * scenario.setups[place, t]
    option = np.where(forced[row], REPLACE, np.where(gain > setup, option, KEEP))

    # One trigger for each run of counts with the same option.
    starts = np.flatnonzero((more == 0) | (np.diff(option, prepend=KEEP) != 0))
    last = k[np.r_[starts[1:], len(k)][: len(starts)] - 1]
    row, k, option = row[starts], k[starts], option[starts]
    listed = (option != KEEP) & (beliefs.chance_of(t, row, k) >= rarest)
    up_to = np.where(last == beliefs.top[row], NO_TRIGGER, last)
    return Triggers(
        np.full(np.count_nonzero(listed), t), row[listed], option[listed], k[listed], up_to[listed]
    )
