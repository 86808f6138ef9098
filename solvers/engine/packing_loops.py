"""The inner loops of `packing`. Numba compiles them on first use, and keeps the machine code.

A job is a set-up and the items that need it; an item on its own is a job too. At any rate r >= 0, no packing
earns more than the LP bound

    r * capacity + the most that each job can earn when a unit of weight costs r.

A packing falls short of that by its loss: the reduced profits that it gives up, plus r times the room that it
leaves. A dynamic program starts from the LP's choices, and reverses them job by job, closest calls first. It
keeps the states that no other dominates in both room and profit, and that could still beat the best packing.
This is the expanding core of knapsack algorithms. No weight is rounded, so the bound is true and the packing
fits.
"""

import threading
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.compiled import compiled

_MOST_STATES, _MOST_STEPS = 10_000, 400_000  # past either, the bound allows for what was not looked at
_THINNING = 8  # of too many states, one in so many is kept
_NONE = -1

Table = NDArray[Any]  # of one of these records
# Some copies of one column.
_ITEM = np.dtype([("profit", "f8"), ("weight", "f8"), ("column", "i8"), ("copies", "f8"), ("taken", "i8")])
# Its items are `first` up to `end`; `worth` and `weight` are those of opening it as the LP would. Any other
# choice loses at least `least`, and `slope` for each unit of weight. If it adds weight, it adds `lightest`.
_JOB = np.dtype(
    [
        ("first", "i8"),
        ("end", "i8"),
        *((name, "f8") for name in ("worth", "weight", "least", "slope", "lightest")),
    ]
)
# Lists of states are sorted by falling room, and so by rising profit. `step` is the last that led there.
_STATE = np.dtype([("room", "f8"), ("loss", "f8"), ("step", "i8")])
_STEP = np.dtype([("item", "i8"), ("before", "i8")])  # reverses the choice of one item

# Numba compiles a function anew for each constant that it is given, unless that passes through this.
_integer = cast(Callable[[int], int], np.int64)
_scratch = threading.local()


def workspace(items: int) -> tuple[Table, Table, Ints, Table, Table]:
    """Room for the items and jobs of one knapsack, a queue, four lists of states, and the steps."""
    if not hasattr(_scratch, "states"):
        _scratch.states = np.empty((4, 2 * _MOST_STATES), _STATE)
        _scratch.steps = np.empty(_MOST_STEPS + 4 * _MOST_STATES, _STEP)
    return (
        np.empty(items, _ITEM),
        np.empty(items, _JOB),
        np.empty(items, np.int64),
        _scratch.states,
        _scratch.steps,
    )


@compiled
def pack_each(
    order: Ints,
    starts: Ints,
    needs_setup: Bools,
    is_setup: Bools,
    profit: Floats,
    weight: Floats,
    most: Floats,
    capacity: Floats,
    tolerance: float,
    items: Table,
    jobs: Table,
    queue: Ints,
    states: Table,
    steps: Table,
    copies: Floats,
    bound: Floats,
    rate: Floats,
) -> None:
    """Fills in the last three."""
    for k in range(len(capacity)):
        own = jobs[
            : _gather(
                order[starts[k] : starts[k + 1]],
                needs_setup,
                is_setup,
                profit,
                weight,
                most,
                capacity[k],
                items,
                jobs,
            )
        ]
        rate[k], earned, room = _solve_lp(items, own, capacity[k])
        least_loss, step = _search(items, own, rate[k], room, tolerance, queue, states, steps)
        bound[k] = earned + rate[k] * room - least_loss
        while step != _NONE:
            items[steps[step]["item"]]["taken"] ^= 1
            step = steps[step]["before"]
        for job in own:
            if items[job["first"]]["taken"]:
                for item in items[job["first"] : job["end"]]:
                    if item["taken"]:
                        copies[item["column"]] += item["copies"]


@compiled
def _gather(
    columns: Ints,
    needs_setup: Bools,
    is_setup: Bools,
    profit: Floats,
    weight: Floats,
    most: Floats,
    capacity: float,
    items: Table,
    jobs: Table,
) -> int:
    """Lists what fits and could earn something. Returns the number of jobs.

    A column's copies become items of 1, 2, 4... and a rest, which can make up any number of them.
    """
    size, count, beside_setup = 0, 0, 0.0
    for column in columns:
        room = beside_setup if needs_setup[column] else capacity
        if is_setup[column]:  # if it is barred, not even a weightless item fits beside it
            beside_setup = capacity - weight[column] if most[column] > 0 else -1.0
        left = most[column] if is_setup[column] or profit[column] > 0 else 0.0
        lot = 1.0
        while left > 0 and lot * weight[column] <= room:
            item = items[size]
            item["profit"], item["weight"] = lot * profit[column], lot * weight[column]
            item["column"], item["copies"] = column, lot
            if not needs_setup[column]:
                if count > 0 and jobs[count - 1]["first"] == size - 1 and items[size - 1]["profit"] <= 0:
                    items[size - 1] = item  # in place of a set-up that nothing needs
                    size, count = size - 1, count - 1
                jobs[count]["first"] = size
                count += 1
            size += 1
            jobs[count - 1]["end"] = size
            left -= lot
            lot = min(2 * lot, left)
    return count


@compiled
def _choose_at(items: Table, jobs: Table, rate: float) -> tuple[float, float]:
    """Makes the best choices when a unit of weight costs `rate`. Returns their profit and weight."""
    earned = used = 0.0
    for job in jobs:
        setup = items[job["first"]]
        profit, weight = setup["profit"], setup["weight"]
        for k in range(job["first"] + 1, job["end"]):
            item = items[k]
            item["taken"] = item["profit"] > rate * item["weight"]
            if item["taken"]:
                profit, weight = profit + item["profit"], weight + item["weight"]
        job["worth"], job["weight"] = profit - rate * weight, weight
        setup["taken"] = job["worth"] > 0
        if setup["taken"]:
            earned, used = earned + profit, used + weight
    return earned, used


@compiled
def _solve_lp(items: Table, jobs: Table, capacity: float) -> tuple[float, float, float]:
    """The least rate at which the best choices fit, their profit, and the room that they leave."""
    rate = 0.0
    earned, used = _choose_at(items, jobs, rate)
    if used <= capacity:
        return rate, earned, 0.0  # at a rate of 0 the room is worth nothing
    heavy_earned, heavy, light_earned, light = earned, used, 0.0, 0.0
    while True:  # try the rate at which the nearest choices on either side of the capacity tie
        rate = (heavy_earned - light_earned) / (heavy - light)
        earned, used = _choose_at(items, jobs, rate)
        if not light < used < heavy:
            break
        if used > capacity:
            heavy_earned, heavy = earned, used
        else:
            light_earned, light = earned, used
    nudge = 1e-12 * rate + 1e-300
    while used > capacity:
        rate, nudge = rate + nudge, 10 * nudge
        earned, used = _choose_at(items, jobs, rate)
    return rate, earned, capacity - used


@compiled
def _queue_up(items: Table, jobs: Table, rate: float, limit: float, queue: Ints) -> int:
    """Lists the jobs that could be changed at a loss under `limit`. Returns their number."""
    waiting = 0
    for number in range(len(jobs)):
        job = jobs[number]
        setup, is_open = items[job["first"]], job["worth"] > 0
        least, lightest = abs(job["worth"]), np.inf
        slope = least / job["weight"] if job["weight"] > 0 else rate
        for k in range(job["first"] + 1, job["end"]):
            item = items[k]
            loss = abs(item["profit"] - rate * item["weight"])
            if is_open:
                least = min(least, loss)
            if loss < limit and item["weight"] > 0:
                slope = min(slope, loss / item["weight"])
            if not (is_open and item["taken"]):
                lightest = min(lightest, item["weight"])
        if not is_open:
            lightest = setup["weight"] + (0.0 if setup["profit"] > 0 else lightest)
        job["least"], job["slope"], job["lightest"] = least, slope, lightest
        if least < limit:
            queue[waiting] = number
            waiting += 1
    return waiting


@compiled
def _search(
    items: Table,
    jobs: Table,
    rate: float,
    room: float,
    tolerance: float,
    queue: Ints,
    states: Table,
    steps: Table,
) -> tuple[float, int]:
    """A lower bound on the loss of any packing, and the last step to the best one found."""
    best, winner, used_steps = rate * room, _integer(_NONE), _integer(0)
    waiting = _queue_up(items, jobs, rate, best - tolerance, queue)
    now, spare, size, open_next = states[0], states[1], _integer(1), True
    dropped = np.inf  # the least loss that a state could lead to, of those thinned out
    now[0]["room"], now[0]["loss"], now[0]["step"] = room, 0.0, _NONE
    while True:
        # What the waiting jobs could do for a state; `freeable` is the weight that they could release.
        # The next is the one with the least loss, where open and closed ones take turns.
        limit, least, slope, lightest, freeable = best - tolerance, np.inf, rate, np.inf, 0.0
        kept, chosen, first_priority = 0, 0, np.inf
        for number in queue[:waiting]:
            job = jobs[number]
            if job["least"] < limit:
                least, slope = min(least, job["least"]), min(slope, job["slope"])
                lightest = min(lightest, job["lightest"])
                if job["worth"] > 0:
                    freeable += job["weight"]
                priority = job["least"] if (job["worth"] > 0) == open_next else job["least"] + limit
                if priority < first_priority:
                    chosen, first_priority = number, priority
                queue[kept] = number
                kept += 1
        waiting, open_next = kept, not open_next

        # A state lives on if it can still be made to fit, or take something more, at a loss under the limit.
        # `final_loss` is a lower bound on what it would then have lost.
        kept, least_final_loss = 0, limit
        for k in range(size):
            left = now[k]["room"]
            final_loss = now[k]["loss"] + max(least, slope * abs(left))
            if final_loss < limit and left + freeable >= (0.0 if left < 0 else lightest):
                now[kept] = now[k]
                least_final_loss, kept = min(least_final_loss, final_loss), kept + 1
        least_final_loss = min(least_final_loss, dropped)
        if kept == 0 or used_steps > _MOST_STEPS:
            return max(least_final_loss, 0.0), winner
        if kept > _MOST_STATES:  # the bound can get no better from here on, but the packing can
            dropped, kept = least_final_loss, kept // _THINNING
            for k in range(kept):
                now[k] = now[_THINNING * k + _THINNING - 1]

        job = jobs[chosen]
        job["least"] = np.inf
        size, used_steps = _decide(
            items, job, now[:kept], rate, limit, freeable, spare, states[2], states[3], steps, used_steps
        )
        if size == _NONE:
            return max(least_final_loss, 0.0), winner
        now, spare = spare, now
        for state in now[:size]:
            if state["room"] >= 0 and state["loss"] + rate * state["room"] < best:
                best, winner = state["loss"] + rate * state["room"], state["step"]


@compiled
def _decide(
    items: Table,
    job: Any,
    before: Table,
    rate: float,
    limit: float,
    freeable: float,
    after: Table,
    opened: Table,
    spare: Table,
    steps: Table,
    used_steps: int,
) -> tuple[int, int]:
    """Lists the states `after` deciding one job. Returns their number or _NONE, and `used_steps`."""
    setup, worth, weight, nothing = job["first"], job["worth"], job["weight"], before[:0]
    if job["end"] == setup + 1:
        freed = weight if worth > 0 else -weight
        return _merge(
            before, before, setup, freed, abs(worth), rate, limit, -freeable, after, steps, used_steps
        )
    overfull = -freeable - weight
    if worth > 0:
        size, used_steps = _merge(
            before, nothing, setup, 0.0, 0.0, rate, limit, overfull, opened, steps, used_steps
        )
    else:
        size, used_steps = _merge(
            nothing, before, setup, -weight, -worth, rate, limit, overfull, opened, steps, used_steps
        )
    for k in range(setup + 1, job["end"]):
        item = items[k]
        loss = abs(item["profit"] - rate * item["weight"])
        if loss + max(-worth, 0.0) < limit:
            freed = item["weight"] if item["taken"] else -item["weight"]
            size, used_steps = _merge(
                opened[:size], opened[:size], k, freed, loss, rate, limit, overfull, spare, steps, used_steps
            )
            opened, spare = spare, opened
            if size > _MOST_STATES or used_steps > _MOST_STEPS:
                return _integer(_NONE), used_steps
    if worth > 0:
        return _merge(
            opened[:size], before, setup, weight, worth, rate, limit, -freeable, after, steps, used_steps
        )
    return _merge(
        before, opened[:size], _integer(_NONE), 0.0, 0.0, rate, limit, -freeable, after, steps, used_steps
    )


@compiled
def _merge(
    kept: Table,
    changed: Table,
    item: int,
    freed: float,
    loss: float,
    rate: float,
    limit: float,
    least_room: float,
    merged: Table,
    steps: Table,
    used_steps: int,
) -> tuple[int, int]:
    """The states `kept`, and those `changed` by reversing `item`, less the dominated and the hopeless."""
    i = j = size = 0
    shortfall = np.inf  # of the most profitable state so far, against the LP bound
    while i < len(kept) or j < len(changed):
        is_kept = j == len(changed) or (i < len(kept) and kept[i]["room"] >= changed[j]["room"] + freed)
        if is_kept:
            room, lost, step = kept[i]["room"], kept[i]["loss"], kept[i]["step"]
            i += 1
        else:
            room, lost, step = changed[j]["room"] + freed, changed[j]["loss"] + loss, changed[j]["step"]
            j += 1
        if room < least_room:
            break
        if lost + rate * room < shortfall:
            shortfall = lost + rate * room
            if lost < limit:
                if not is_kept and item != _NONE:
                    steps[used_steps]["item"], steps[used_steps]["before"] = item, step
                    step, used_steps = used_steps, used_steps + 1
                merged[size]["room"], merged[size]["loss"], merged[size]["step"] = room, lost, step
                size += 1
    return size, used_steps
