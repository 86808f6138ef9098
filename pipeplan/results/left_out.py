"""Why a pipe is not in the work list. As in `reasons`, these are the plainest facts."""

import numpy as np

from pipeplan.base.arrays import Bools, Ints
from pipeplan.base.listing import Listing
from pipeplan.model import lifetime
from pipeplan.model.costing import Costing
from pipeplan.model.scenario import Scenario


def why_not(scenario: Scenario, costing: Costing, rows: Ints, years: int) -> Listing:
    """For each row, were it left out of the first `years` of that plan. Money is for one pipe."""
    pipes, limits = scenario.network.take(rows), scenario.limits
    risk = pipes.failure_cost[:, None] * scenario.old_failures[rows, :years]
    renewal = lifetime.value_of_renewal(pipes, scenario.real_rate)[0]
    whole = (scenario.part(rows).prices + scenario.setups[pipes.location])[:, :years]
    _, alone = lifetime.economic_life(pipes.new, pipes.failure_cost, whole[:, :1], scenario.real_rate)
    spent = (costing.spending / scenario.price_level[:-1])[:, None]
    room = np.array([limits.room(t, spent)[0] for t in range(years)])
    due = lifetime.is_due(risk, renewal)
    last, first_due = scenario.years[years - 1], due.argmax(axis=1) + scenario.start_year

    reasons = np.full(
        len(rows), f"up to {last}, its breaks cost less a year than a new pipe would", dtype=object
    )

    def because(applies: Bools, text: str, year: Ints = first_due) -> None:
        """A later reason takes the place of an earlier one."""
        reasons[applies] = [text.format(each) for each in year[applies].tolist()]

    is_due, is_due_alone = _in_any_year(due), _in_any_year(lifetime.is_due(risk, alone))
    fits_the_budget = _in_any_year(whole <= limits.most_by_year("budget")[:years])
    because(is_due, "from {} its breaks cost more a year than a new pipe would, but it was not chosen")
    because(is_due & ~_in_any_year(due & (whole <= room)), "due from {}, but the money goes to other work")
    because(is_due & ~is_due_alone, "due from {}, but only with others to share the set-up")
    because(is_due & ~fits_the_budget, "due from {}, but dearer than a year's budget")
    because(pipes.replace_by <= scenario.years[-1], "required by {}", pipes.replace_by)
    because(pipes.leave_alone, "to be left alone")
    return Listing({"reason": reasons, "break_cost": risk[:, 0], "renewal_cost": renewal[:, 0]})


def _in_any_year(table: Bools) -> Bools:
    return np.asarray(table.any(axis=1))
