"""One year of a rule of thumb: going down a list, as far as the limits allow."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints

_HEAD = 20_000  # batches; the money is usually gone before the rest of a list need be sorted


class Rooms(NamedTuple):
    """The year's limits, with a line for each. The first is the money."""

    room: Floats  # (lines,)
    use: Floats  # (lines, batches) of one copy
    opening: Floats  # (lines, sites) of the set-up
    is_need: Bools  # (lines,) whether work gives room, as for a floor. The others are caps


class Year:
    """`take` counts the copies of each batch that go, and `used` what that uses of each line."""

    def __init__(self, rooms: Rooms, count: Ints, site: Ints, is_original: Bools) -> None:
        self.rooms, self.count, self.site, self._is_original = rooms, count, site, is_original
        self.take, self.used = np.zeros_like(count), np.zeros(len(rooms.room))
        self.opened = np.zeros(rooms.opening.shape[1], dtype=bool)

    def copy(self) -> Self:
        other = copy(self)
        other.take, other.used, other.opened = self.take.copy(), self.used.copy(), self.opened.copy()
        return other

    @property
    def left(self) -> Floats:
        return self.rooms.room - self.used

    @property
    def needs(self) -> Bools:
        """The lines that still ask for work."""
        return self.rooms.is_need & (self.left < 0)

    def _unpaid(self, batches: Ints) -> Floats:
        """(lines, batches) what the set-up of each one's site would still use."""
        site = self.site[batches]
        return self.rooms.opening[:, site] * ~self.opened[site]

    def add(self, batches: Ints, copies: Ints) -> None:
        batches, copies = batches[copies > 0], copies[copies > 0]
        sites = np.unique(self.site[batches])
        sites = sites[~self.opened[sites]]
        counts = np.isin(sites, self.site[batches[self._is_original[batches]]]) | ~self.rooms.is_need[:, None]
        self.used += self.rooms.use[:, batches] @ copies + (self.rooms.opening[:, sites] * counts).sum(axis=1)
        self.take[batches] += copies
        self.opened[sites] = True

    def meet_cap(self, excess: float, averted: Floats) -> None:
        """Remove `excess` breaks, cheapest first, whatever that costs."""
        if excess <= 0:
            return
        useful = np.flatnonzero((averted > 0) & (self.take < self.count))
        cost = self.rooms.use[0, useful] + self._unpaid(useful)[0]
        queue = useful[np.argsort(cost / averted[useful], kind="stable")]
        spare = (self.count - self.take)[queue]
        still = excess - np.cumsum(spare * averted[queue]) + spare * averted[queue]
        self.add(queue, np.ceil(still / averted[queue]).clip(0, spare).astype(np.int64))

    def spend(self, batches: Ints, score: Floats) -> None:
        """Work down the list by score."""
        own = score[batches]
        is_head = own >= np.partition(own, -_HEAD)[-_HEAD] if len(own) > _HEAD else np.ones(len(own), bool)
        for part in (batches[is_head], batches[~is_head]):
            part = part[self.rooms.use[0, part] <= self.left[0]]
            self.go_down(part[np.argsort(-score[part], kind="stable")])

    def go_down(self, queue: Ints, until: int | None = None) -> None:
        """Pass over what no longer fits a cap. Stop at the end, or once the need in line `until` is met."""
        use, is_cap = self.rooms.use, ~self.rooms.is_need
        while until is None or self.left[until] < 0:
            fits = (use[:, queue] + self._unpaid(queue) <= self.left[:, None])[is_cap].all(axis=0)
            if not len(queue := queue[fits & (self.take[queue] < self.count[queue])]):
                return
            copies = self.count[queue] - self.take[queue]
            uses, first = use[:, queue] * copies, np.unique(self.site[queue], return_index=True)[1]
            uses[:, first] += self._unpaid(queue[first])
            left = self.left[:, None] - np.cumsum(uses, axis=1)
            stops = (left[is_cap] < 0).any(axis=0) | (False if until is None else left[until] >= 0)
            whole = int(np.argmax(np.r_[stops, True]))
            self.add(queue[:whole], copies[:whole])
            if whole < len(queue):
                self._add_part(queue[whole : whole + 1], until)
            queue = queue[whole + 1 :]

    def _add_part(self, batch: Ints, until: int | None) -> None:
        """As many copies of one batch as fit, and no more than are needed."""
        left, use = self.left - self._unpaid(batch)[:, 0], self.rooms.use[:, batch[0]]
        is_cap, spare = ~self.rooms.is_need, (self.count - self.take)[batch]
        most = np.floor(left[is_cap & (use > 0)] / use[is_cap & (use > 0)]).min(initial=np.inf)
        if until is not None:
            most = min(most, max(np.ceil(left[until] / use[until]), 1))
        copies = np.clip(most, 0, spare).astype(np.int64)
        if (use * copies <= left)[is_cap].all():
            self.add(batch, copies)
