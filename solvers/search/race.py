"""Runs searches in processes of their own, holds them to the time limit, and pools what they find."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import InputError, SolverError
from pipeplan.model.method import Options, Progress, gap_of_saving, quiet
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel import child
from pipeplan.solvers.search.record import Record, Send

_LAST_WORDS = 0.05  # seconds in which a search can end by itself, which saves its process for the next solve

Search = Callable[[Record], None]  # offers plans to the record, and proves bounds to it


class SecondSearch(NamedTuple):
    """For the second core. It starts `after` so many seconds, or when the first ends with no proof."""

    search: Search
    after: float


def run(record: Record, search: Search, second: SecondSearch | None = None) -> None:
    """The plan of one search and the bound of the other may be the proof, so this is where it is noticed."""
    end = record.deadline.with_grace()
    second_starts = Deadline.after(second.after) if second else Deadline()
    racing = False
    errors: list[Exception] = []
    with child.Calls() as calls:
        try:
            _start(calls, record, search)
            while not end.passed:
                second_is_due = second_starts.passed or not calls.running
                if second and not racing and second_is_due and not record.finished:
                    _start(calls, record, second.search)
                    racing = True
                if not calls.running:
                    break
                wake = end if racing or record.finished else min(end, second_starts)
                if not (message := calls.receive(wake.seconds_left)):
                    continue
                number, kind, content = message
                if kind == "error":
                    errors.append(content)
                else:
                    _pool(record, number, kind, content)
                end = min(end, record.deadline.with_grace())  # a first plan can bring it forward
                if racing and record.proven:
                    end = min(end, Deadline.after(_LAST_WORDS))
        except SolverError as error:
            errors.append(error)
    if errors:
        nothing_is_known = record.plan is None and not record.proven
        if nothing_is_known or isinstance(errors[0], InputError):
            raise errors[0]
        record.failure = str(errors[0])


def _start(calls: child.Calls, record: Record, search: Search) -> None:
    options = replace(record.options, starts=() if record.plan is None else (record.plan,), watch=quiet)
    calls.start(_in_the_child, (search, bare(record.scenario), options))


def _in_the_child(search: Search, scenario: Scenario, options: Options, send: Send) -> None:
    search(Record(scenario, options, send))


def _pool(record: Record, number: int, kind: str, content: Any) -> None:
    """Take in one message from the search with this number."""
    # A search that breaks ties runs alone, and its last word stands even if it is a shade dearer.
    if kind == "incumbent" and (content.objective < record.objective or record.options.break_ties):
        record.adopt(content)
    elif kind == "bound":
        record.prove(content, number)
    elif kind == "contradiction":
        record.discard(content, number)
    elif kind == "build" and number == 0:
        record.build_seconds += content
    objective, bound = (float(x) if np.isfinite(x) else None for x in (record.objective, record.bound))
    share = (
        None
        if objective is None or bound is None
        else gap_of_saving(objective, bound, record.do_nothing_cost)
    )
    record.options.watch(Progress("solving", objective, bound, share, record.plan))
