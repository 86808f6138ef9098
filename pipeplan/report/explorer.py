"""What the page's scripts need for the work list, the watch list, and finding any pipe."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing
from pipeplan.model.scenario import Scenario
from pipeplan.report import maps, templates, wording
from pipeplan.results import worklist
from pipeplan.results.left_out import why_not

if TYPE_CHECKING:
    from pipeplan.studies.watching import Watched

_MOST_LISTED, _MOST_WATCHED = 20_000, 5_000  # these keep the page within a few MB; the files have them all
_MOST_PIPES = 50_000  # with more, the page knows only those that it lists
_LIKELY = 0.05  # a pipe of the watch list is marked on the map from this chance on


def content(
    work: worklist.Work, costing: Costing, years: int, watched: "Watched | None" = None
) -> dict[str, Any]:
    """`work` covers the first `years`. A "pipe" is a place among the rows that the page knows."""
    scenario = work.scenario
    listed, watching = work.row[:_MOST_LISTED], watched.rows[:_MOST_WATCHED] if watched else work.row[:0]
    whole = len(scenario.network) + scenario.provenance.skipped_pipes <= _MOST_PIPES
    rows = np.arange(len(scenario.network)) if whole else np.union1d(listed, watching)
    data = of_pipes(scenario, rows, whole) | of_plan(work, costing, years, rows)
    if watched and len(watching):
        data["watch"] = {
            "columns": templates.packed(_with_figures(watched.listing.first(_MOST_WATCHED)), scenario),
            "pipes": np.searchsorted(rows, watching).tolist(),
            "likely": np.flatnonzero(watched.chance[:_MOST_WATCHED] >= _LIKELY).tolist(),
            "label": f"Watch list, a chance of {_LIKELY:.0%} or more",
            "total": len(watched.rows),
        }
    return {"data": data, "map": maps.content(scenario, rows, whole)}


def of_pipes(scenario: Scenario, rows: Ints, whole: bool) -> dict[str, Any]:
    """The part that no plan changes."""
    return {
        "currency": wording.labelled(scenario, ""),
        "facts": templates.packed(_facts(scenario, rows), scenario),
        "skipped": templates.packed(_skipped(scenario), scenario) if whole else [],
        "whole": whole,
        "watch": None,
    }


def of_plan(work: worklist.Work, costing: Costing, years: int, rows: Ints) -> dict[str, Any]:
    """The part that `work.load` can replace in an open page."""
    scenario, lines = work.scenario, work.pipes()
    jobs = work.jobs().first(int(work.job[:_MOST_LISTED].max(initial=-1)) + 1)
    return {
        "lines": templates.packed(lines.first(_MOST_LISTED), scenario),
        "pipeOfLine": np.searchsorted(rows, work.row[:_MOST_LISTED]).tolist(),
        "total": len(lines),
        "jobs": templates.packed(jobs, scenario) if len(jobs) else None,
        "years": [scenario.years[0], scenario.years[years - 1]],
        "whyNot": templates.packed(why_not(scenario, costing, rows, years), scenario),
    }


def _with_figures(listing: Listing) -> Listing:
    return Listing({name: values for name, values in listing.columns.items() if set(values) != {None}})


def _facts(scenario: Scenario, rows: Ints) -> Listing:
    network = scenario.network
    return Listing(
        {
            **worklist.names(scenario, rows),
            **worklist.described(scenario, rows),
            "diameter": None if network.diameter is None else network.diameter[rows],
            "first_year_breaks": scenario.old_failures[rows, 0] * network.count[rows],
        }
    )


def _skipped(scenario: Scenario) -> Listing:
    skipped = [row for row in scenario.provenance.skipped if row.table == "register"]
    return Listing(
        {
            "id": [row.id for row in skipped],
            "location": [row.location for row in skipped],
            "reason": [f"line {row.line} was skipped: {row.cause}" for row in skipped],
            **{
                name: [cells[row.record] for row in skipped]
                for name, cells in scenario.provenance.shown.items()
            },
        }
    )
