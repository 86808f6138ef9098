"""Runs many independent tasks, here, on several processes, or on any Executor."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pipeplan.base.errors import InputError
from pipeplan.parallel import child

Task = TypeVar("Task")
Value = TypeVar("Value")
Tick = Callable[[int, int], None]  # tasks ended, tasks in all
MOST_JOBS = 256


@dataclass
class Batch(Generic[Value]):
    """Values and failures by task number. An interrupt leaves the unfinished tasks out of both."""

    values: dict[int, Value] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    interrupted: bool = False


@dataclass(frozen=True)
class Runner:
    jobs: int = 1
    executor: Executor | None = None
    tick: Tick | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.jobs <= MOST_JOBS:
            raise InputError(f"jobs must be from 1 to {MOST_JOBS}, not {self.jobs}")

    @property
    def parallel(self) -> bool:
        return self.executor is not None or self.jobs > 1

    def map(self, function: Callable[[Task], Value], tasks: Sequence[Task]) -> Batch[Value]:
        batch: Batch[Value] = Batch()

        def collect(number: int, value: Callable[[], Value]) -> None:
            try:
                batch.values[number] = value()
            except Exception as error:  # one failed run must not cost the others
                batch.failures[number] = str(error) or repr(error)
            if self.tick:
                self.tick(len(batch.values) + len(batch.failures), len(tasks))

        try:
            if self.tick:
                self.tick(0, len(tasks))
            if self.executor is not None:
                _gather([self.executor.submit(function, task) for task in tasks], collect)
            elif self.jobs > 1:
                self._on_processes(function, tasks, collect)
            else:
                for number, task in enumerate(tasks):
                    collect(number, lambda task=task: function(task))  # type: ignore[misc]
        except KeyboardInterrupt:
            batch.interrupted = True
        batch.values = dict(sorted(batch.values.items()))
        batch.failures = dict(sorted(batch.failures.items()))
        return batch

    def _on_processes(self, function: Callable[[Task], Value], tasks: Sequence[Task], collect: Any) -> None:
        """Each thread tends one child process. Unlike a process pool, this survives a child's death."""
        stop = threading.Event()
        with ThreadPoolExecutor(self.jobs) as threads:
            try:
                _gather([threads.submit(child.apply, function, task, stop) for task in tasks], collect)
            finally:
                stop.set()
        child.stop_idle()


def _gather(futures: list[Future[Any]], collect: Callable[[int, Callable[[], Any]], None]) -> None:
    pending = {future: number for number, future in enumerate(futures)}
    try:
        while pending:
            # With a timeout, Ctrl-C also gets through on Windows.
            for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                collect(pending.pop(future), future.result)
    finally:
        for future in pending:
            future.cancel()


def cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
