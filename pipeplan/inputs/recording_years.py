"""Which years' breaks look fully recorded, judged on the breaks that can be used."""

from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.base.errors import some

_STRAY = 0.25  # of the usual count; years with fewer at either end are stray entries
_NEIGHBOURS = 6  # years; near enough for a trend in the counts not to matter
_LOW, _UNLIKELY = 0.7, 1.5  # a partial year is under this share of its neighbours, by this many deviations
_SILENT_DAYS = 90
_SOME = 6  # breaks a year; with fewer, an empty year is no surprise


@dataclass(frozen=True, eq=False)
class Counts:
    year: Ints
    day: Ints  # from 1; 0 where only the year is known

    def between(self, first: int, last: int) -> Ints:
        inside = self.year[(self.year >= first) & (self.year <= last)]
        return np.bincount(inside - first, minlength=last - first + 1)

    def proposal(self) -> tuple[int, int]:
        """Stray entries, and partial years at either end, are left out."""
        years, counts = np.unique(self.year, return_counts=True)
        full = years[counts >= _STRAY * np.median(np.repeat(counts, counts))]
        first, last = int(full[0]), int(full[-1])
        if self._partial(last, first):
            last -= 1
        if self._partial(first, last):
            first += 1
        return first, last

    def _partial(self, year: int, other_end: int) -> str:
        """Why a first or last year looks partial, if it does."""
        if year == other_end:
            return ""
        is_last = year > other_end
        counts = self.between(*sorted((year, other_end)))[:: -1 if is_last else 1]
        count, others = counts[0], counts[1 : 1 + _NEIGHBOURS]
        usual, days = float(np.median(others)), self.day[self.year == year]
        if len(days) and days.all() and len(set(self.day)) > 12:  # real dates, not just months
            silent = 365 - days.max() if is_last else days.min()
            if silent > _SILENT_DAYS and (1 - silent / 366) ** usual < 0.01:
                return f"it has no breaks in its {'last' if is_last else 'first'} {silent} days"
        deviation = max(others.std(ddof=1) if len(others) > 2 else 0.2 * usual, np.sqrt(usual))
        if count < _LOW * usual and usual - count > _UNLIKELY * deviation:
            return f"it has {count} usable breaks where the years beside it have about {usual:.0f}"
        return ""

    def doubts(self, first: int, last: int) -> list[str]:
        """Signs that some of these years were not recorded in full."""
        ends = (("first_year", first, last, first + 1), ("last_year", last, first, last - 1))
        doubts = [
            f"{year} looks only partly recorded: {why}. That distorts the ageing; set breaks.{key} = {better}"
            for key, year, other, better in ends
            if (why := self._partial(year, other))
        ]
        counts = self.between(first, last)
        if (
            len(empty := np.flatnonzero(counts == 0))
            and counts.any()
            and np.median(counts[counts > 0]) >= _SOME
        ):
            doubts.append(
                f"has no breaks in {some(first + empty)}; if none were recorded then, the rates come out too "
                "low, so choose first_year and last_year to leave those years out"
            )
        return doubts
