"""A rule's triggers as tables for people: all of them, and the pipes to watch just after the firm years."""

from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.listing import Listing
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.triggers import Triggers
from pipeplan.reacting.values import NO_TRIGGER
from pipeplan.results import worklist

_SOON = 5  # years that the watch list looks past the firm ones
_ALL_BUT_CERTAIN = 0.95


class Watched(NamedTuple):
    rows: Ints
    chance: Floats  # of any work within the years watched
    listing: Listing


def _counts(breaks: Ints) -> list[int | None]:
    return [None if k == NO_TRIGGER else k for k in breaks.tolist()]


def _treatment_names(scenario: Scenario, option: Ints) -> Any:
    return np.array([None, *(treatment.name for treatment in scenario.treatments)], dtype=object)[option]


def trigger_list(scenario: Scenario, triggers: Triggers, chance: Floats) -> Listing:
    """A pipe is not listed again after a year in which it goes whatever happens."""
    at_once = np.zeros(chance.shape[1:], dtype=bool)
    is_at_once = (triggers.option == REPLACE) & (triggers.breaks == 0)
    at_once[triggers.t[is_at_once], triggers.row[is_at_once]] = True
    certain = at_once & (chance[REPLACE].cumsum(axis=0) > 1 - 1e-9)
    gone = (certain.cumsum(axis=0) > certain)[triggers.t, triggers.row]
    t, row, option, breaks, up_to = (column[~gone] for column in triggers)
    columns = {**worklist.names(scenario, row), "year": t + scenario.start_year, "breaks": breaks}
    if scenario.treatments:
        columns |= {"treatment": _treatment_names(scenario, option), "up_to_breaks": _counts(up_to)}
    return Listing(columns)


def watched_years(scenario: Scenario) -> range:
    """From 0."""
    return range(scenario.firm_years, min(scenario.firm_years + _SOON, scenario.horizon))


def watched(scenario: Scenario, triggers: Triggers, chance: Floats) -> Watched:
    """The pipes that may get work soon, likeliest first. Those that get it whatever happens come last."""
    years = watched_years(scenario)
    soon = Triggers(*(column[np.isin(triggers.t, years)] for column in triggers))
    rows, own = np.unique(soon.row, return_inverse=True)
    fewest = np.full((len(chance), scenario.horizon, len(rows)), NO_TRIGGER)
    np.minimum.at(fewest, (soon.option, soon.t, own), soon.breaks)
    by_option = chance[:, years.start : years.stop, rows].sum(axis=1)
    replaced, treated = by_option[REPLACE], by_option[1:].sum(axis=0)
    either, last = np.maximum(replaced, treated), years.stop - 1
    order = np.lexsort((fewest[:, last].min(axis=0), -either, either > _ALL_BUT_CERTAIN))
    rows, fewest, shown = rows[order], fewest[..., order], sorted({*years[::2], *years[-1:]})

    columns = {**worklist.names(scenario, rows), **worklist.described(scenario, rows)}
    columns |= {f"breaks_to_go_in_{scenario.years[t]}": _counts(fewest[REPLACE, t]) for t in shown}
    columns[f"chance_by_{scenario.years[last]}"] = replaced[order]
    for kind, treatment in enumerate(scenario.treatments):
        for t in shown:
            columns[f"breaks_for_{treatment.name}_in_{scenario.years[t]}"] = _counts(fewest[1 + kind, t])
    if scenario.treatments:
        columns[f"chance_of_treatment_by_{scenario.years[last]}"] = treated[order]
    return Watched(rows, either[order], Listing(columns))
