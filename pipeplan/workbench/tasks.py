"""What the workbench does in the background. Another thread can stop it at any time."""

import ctypes
import gc
import logging
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack

from pipeplan.base.errors import InputError, SolverError
from pipeplan.model.method import INFEASIBLE, Outcome, Progress
from pipeplan.parallel import child
from pipeplan.results.result import Result
from pipeplan.solvers import PRELOADED
from pipeplan.workbench import answers
from pipeplan.workbench.answers import Answer, Effort
from pipeplan.workbench.questions import Posed

log = logging.getLogger("pipeplan.workbench")
_BETWEEN_PLANS = 2.0  # seconds before the best plan so far is drawn, and between two such plans


def keep_children_ready() -> None:
    """Stopping a solve kills its process, and a new one takes a second to start."""
    child.warm(*PRELOADED, "pipeplan.solvers.familiar", count=2)


def free_memory() -> None:
    """Otherwise glibc keeps what each thread has freed, and memory creeps up with every answer."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class Task(ABC):
    def __init__(self) -> None:
        self.stop, self.is_dropped = threading.Event(), False

    def drop(self) -> None:
        """Stop, and keep nothing."""
        self.is_dropped = True
        self.stop.set()

    def run(self) -> Answer | None:
        """A failure is told in the answer, so that the workbench goes on."""
        try:
            with child.stopped_by(self.stop):
                return self._run()
        except KeyboardInterrupt:
            return self._failed("")
        except (InputError, SolverError, MemoryError) as error:
            return self._failed(str(error) or "out of memory")
        except Exception as error:
            log.exception("a bug in pipeplan")
            return self._failed(f"unexpected {error!r}")

    @abstractmethod
    def is_like(self, other: "Task | None") -> bool: ...

    @abstractmethod
    def _run(self) -> Answer | None: ...

    @abstractmethod
    def _failed(self, cause: str) -> Answer | None:
        """Without a cause, it was stopped."""


class Solving(Task):
    """`so_far` is the best plan as the page last drew it."""

    def __init__(self, posed: Posed, effort: Effort, earlier: Sequence[Answer]) -> None:
        super().__init__()
        self.posed, self._effort, self._earlier = posed, effort, earlier
        self.progress, self.began = Progress("solving"), time.monotonic()
        self.so_far: Answer | None = None
        self.is_infeasible = False
        self._drawn, self._drawn_at = self.progress, self.began

    def is_like(self, other: Task | None) -> bool:
        return isinstance(other, Solving) and other.posed.content == self.posed.content

    def refresh(self) -> bool:
        """Bring `so_far` up to date, if that is due. Whether it changed."""
        progress, now = self.progress, time.monotonic()
        if progress.plan is None or progress == self._drawn or now < self._drawn_at + _BETWEEN_PLANS:
            return False
        self.so_far, self._drawn, self._drawn_at = Answer.so_far(self.posed, progress), progress, now
        return True

    def _watch(self, progress: Progress) -> None:
        self.progress = progress
        self.is_infeasible |= progress.stage == INFEASIBLE

    def _run(self) -> Answer:
        assert self.posed.scenario is not None
        return answers.solve(
            self.posed, self._effort.options(self.posed.scenario, self._watch), self._earlier
        )

    def _failed(self, cause: str) -> Answer:
        assert self.posed.scenario is not None
        outcome = Outcome(self.progress.plan, self.progress.bound, interrupted=not cause, failure=cause)
        return Answer(self.posed, Result.judge(self.posed.scenario, "exact", outcome, 0.0, 0.0))


class LookingAhead(Task):
    """Adds its outlook to an answer, unless something else is asked within `pause` seconds."""

    def __init__(self, answer: Answer, pause: float) -> None:
        super().__init__()
        self._answer, self._pause = answer, pause

    def is_like(self, other: Task | None) -> bool:
        return isinstance(other, LookingAhead) and other._answer is self._answer

    def _run(self) -> None:
        if self.stop.wait(self._pause):
            return
        from pipeplan.studies.looking_ahead import beside_the_report  # slow to load

        with ExitStack() as stack:
            with child.sparing_one():
                wait_for_outlook = stack.enter_context(beside_the_report(self._answer.result))
            self._answer.outlook, self._answer.why_no_outlook = wait_for_outlook()

    def _failed(self, cause: str) -> None:
        if cause:
            self._answer.why_no_outlook = cause
