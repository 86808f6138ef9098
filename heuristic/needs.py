"""How a rule of thumb meets a floor, or a target on breaks: it goes further down its list.

If the money runs out first, it takes whole locations, which share their set-up. Failing that, it passes over
more and more of those that do least for their price.
"""

import numpy as np

from pipeplan.base.arrays import Bools, Ints
from pipeplan.heuristic.year import Year
from pipeplan.model.network import NONE

_KEPT = (None, 1.0, 0.5, 0.25, 0.1, 0.0)  # the share of what could help that stays on the list


def meet_needs(year: Year, free: Bools, order: Ints) -> Year:
    """`order` is the rule's whole list. Where no attempt meets every need, the nearest is returned."""
    order, attempts = order[free[order]], []
    lines = np.flatnonzero(year.needs)
    helping = {line: order[year.rooms.use[line, order] < 0] for line in lines.tolist()}
    for kept in _KEPT:
        attempts.append(attempt := year.copy())
        for line in sorted(
            helping, key=lambda line: len(helping[line])
        ):  # a ward's work counts for the city too
            if attempt.left[line] < 0:
                queue = helping[line]
                attempt.go_down(queue if kept is None else _by_location(year, line, queue, kept), until=line)
        if not attempt.needs.any():
            return attempt
    return min(attempts, key=lambda attempt: (attempt.left[lines].clip(max=0) / year.left[lines]).sum())


def _by_location(year: Year, line: int, queue: Ints, kept: float) -> Ints:
    """Each location takes the place of its best pipe. Those that are not kept follow, best value first."""
    if not len(queue):
        return queue
    site, count, use = year.site[queue], year.count[queue], year.rooms.use
    key = np.where(site == NONE, -1 - np.arange(len(queue)), site)
    _, place, job = np.unique(key, return_index=True, return_inverse=True)
    helps, price = (np.bincount(job, use[k, queue] * count) for k in (line, 0))
    price_per_unit = (price + year.rooms.opening[0, site[place]]) / -helps
    by_value = np.argsort(price_per_unit, kind="stable")
    dropped = by_value[np.cumsum(-helps[by_value]) > kept * (1 + 1e-9) * -helps.sum()]
    place[dropped] = len(queue) + np.arange(len(dropped))
    return queue[np.argsort(place[job], kind="stable")]
