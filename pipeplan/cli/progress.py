"""Progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pipeplan.cli import common
from pipeplan.model.method import INFEASIBLE, Progress


def _display(*columns: Any) -> Any:
    from rich import progress
    from rich.console import Console

    text = progress.TextColumn("{task.description}", markup=False)
    parts = (progress.SpinnerColumn(), progress.TimeElapsedColumn(), text, *columns)
    return progress.Progress(
        *parts, console=Console(stderr=True), transient=True, redirect_stdout=False, speed_estimate_period=1e6
    )


@contextmanager
def solving() -> Iterator[Callable[[Progress], None]]:
    """A live line with the best plan and its bound, on a terminal only. A verdict is shown anywhere."""

    def announce(progress: Progress) -> None:
        if progress.stage == INFEASIBLE:
            common.warn(["no plan can meet the limits. That is proven; now finding out why"], "infeasible")

    if not (sys.stderr and sys.stderr.isatty()):
        yield announce
        return
    with _display() as display:
        task = display.add_task("starting", total=None)

        def watch(progress: Progress) -> None:
            announce(progress)
            text = progress.stage
            if progress.objective is not None:
                text += f": best {progress.objective:,.0f}"
                if progress.bound is not None:
                    text += f", gap {max(progress.objective - progress.bound, 0):,.0f}"
                if progress.saving_gap is not None:
                    text += f", {progress.saving_gap:.2%} of the saving"
            display.update(task, description=f"{text} (Ctrl-C stops and keeps it)")

        yield watch


def _time_left(spent: float, done: int, total: int) -> str:
    left = spent * (total - done) / done
    return (
        ""
        if done == total
        else f", about {left:.0f} s left"
        if left < 90
        else f", about {left / 60:.0f} min left"
    )


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for about every tenth run elsewhere."""
    if not (sys.stderr and sys.stderr.isatty()):
        began = time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal began
            if not done:
                began = time.monotonic()
            elif done == total or done % max(total // 10, 1) == 0:
                common.warn([f"{done} of {total}{_time_left(time.monotonic() - began, done, total)}"], what)

        yield log
        return
    from rich.progress import BarColumn, MofNCompleteColumn, TimeRemainingColumn

    with _display(BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()) as display:
        task = display.add_task(what, total=None)
        yield lambda done, total: display.update(task, completed=done, total=total)
