"""The clock of a time limit. Every share or reserve of the time that is left is made here."""

import math
import time
from dataclasses import dataclass
from typing import Self

_GRACE = 0.25  # seconds
_LEAST_RESERVE, _MOST_OVERRUN = 0.25, 0.75  # seconds


@dataclass(frozen=True, order=True)
class Deadline:
    """`moment` is on the monotonic clock, which the processes of one machine share. The default is never."""

    moment: float = math.inf

    @classmethod
    def after(cls, seconds: float) -> Self:
        return cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return self.moment - time.monotonic()

    @property
    def passed(self) -> bool:
        return self.seconds_left <= 0

    def share(self, fraction: float) -> Self:
        """For one step, which may use this fraction of the time left and must leave the rest."""
        return self.after(fraction * self.seconds_left)

    def after_reading(self, time_limit: float) -> Self:
        """Slow reading must not use up the whole limit, nor may the solve that follows end much past it."""
        reserve = min(time_limit, 1.0, max(self.seconds_left + _MOST_OVERRUN, _LEAST_RESERVE))
        return max(self, self.after(reserve))

    def with_grace(self) -> Self:
        """When a process is killed. Until then it may still stop by itself, and give its last answer."""
        return type(self)(self.moment + _GRACE)
