"""All that the page shows, kept on the server so that a reload loses nothing.

Requests change what is asked. One thread works on whatever is then missing, and drops work no longer wanted.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pipeplan.base.errors import InputError
from pipeplan.workbench.answers import Answer, Effort
from pipeplan.workbench.changes import changes
from pipeplan.workbench.questions import Posed, Question, Questions
from pipeplan.workbench.tasks import LookingAhead, Solving, Task, free_memory, keep_children_ready

START = "the starting plan"
_MOST_KEPT, _MOST_RECENT = 20, 6  # each holds its scenario's tables
_PAUSE = 0.6  # seconds of quiet before the chores, and again before an outlook


class Kept(NamedTuple):
    name: str
    answer: Answer


class Snapshot(NamedTuple):
    revision: int
    asked: Posed
    reply: Answer | None  # to what is asked, once there is one; it need not have a plan
    shown: Answer | None  # the last that had a plan, or the best so far
    is_provisional: bool
    kept: list[Kept]  # the starting plan is the first, if there is one
    compared: Kept | None
    solving: Solving | None

    @property
    def is_awaited(self) -> bool:
        return self.asked.scenario is not None and self.reply is None


class Session:
    def __init__(self, questions: Questions, effort: Effort) -> None:
        self.questions, self.effort = questions, effort
        self._state, self._asking = threading.Condition(), threading.Lock()
        self._revision, self._closed = 0, False
        self._asked = questions.start
        self._start: Answer | None = None
        self._shown: Answer | None = None
        self._redo: Answer | None = None  # an unfinished one that is to be solved again
        self._recent: list[Answer] = []  # the latest first, so that undoing brings back the very same plan
        self._kept: list[Kept] = []
        self._compared: Kept | None = None  # None is the starting plan
        self._task: Task | None = None
        self._worker = threading.Thread(target=self._work, daemon=True)
        self._worker.start()

    def snapshot(self) -> Snapshot:
        with self._state:
            solving = self._task if isinstance(self._task, Solving) and not self._task.is_dropped else None
            so_far = None
            if solving and solving.posed.content == self._asked.content:
                self._revision += solving.refresh()
                so_far = solving.so_far
            kept = [Kept(START, self._start)] if self._start and self._start.has_plan else []
            return Snapshot(
                self._revision,
                self._asked,
                self._reply(),
                so_far or self._shown,
                so_far is not None,
                [*kept, *self._kept],
                self._compared or next(iter(kept), None),
                solving,
            )

    def answer(self, number: int) -> Answer:
        """One with a plan. The best so far is no answer until the search is stopped."""
        with self._state:
            for answer in (self._shown, *self._known()):
                if answer and answer.number == number and answer.has_plan:
                    return answer
        raise InputError("that answer has given way to a newer one; try again")

    def name_of(self, answer: Answer) -> str:
        with self._state:
            return next((kept.name for kept in self._kept if kept.answer is answer), "")

    def ask(self, change: Callable[[Question], Question]) -> None:
        """Ask `change` of the current question."""
        with self._asking:
            posed = self.questions.pose(change(self._asked.question))
            with self._changing():
                self._asked, self._redo = posed, None

    def undo(self, key: str) -> None:
        """The change that is listed with this key. A second click on it finds nothing to do."""

        def undone(question: Question) -> Question:
            listed = changes(self.questions, self._asked)
            return next((change.undone for change in listed if change.key == key), question)

        self.ask(undone)

    def stop(self) -> None:
        """The best plan so far becomes the answer."""
        with self._state:
            if isinstance(self._task, Solving):
                self._task.stop.set()

    def solve_again(self) -> None:
        with self._changing():
            self._redo = self._reply() or self._redo

    def keep(self, number: int, name: str) -> None:
        with self._changing():
            answer, name = self.answer(number), " ".join(name.split())
            others = [kept for kept in self._kept if kept.answer is not answer]
            if len(others) >= _MOST_KEPT:
                raise InputError(f"at most {_MOST_KEPT} answers can be kept; forget one, or save this one")
            names = {kept.name for kept in others}
            if name in names or name.lower() == START:
                raise InputError(f"another answer is kept as '{name}'; choose another name")
            unused = (made for k in range(_MOST_KEPT) if (made := f"What-if {k + 1}") not in names)
            self._kept = [*others, Kept(name or next(unused), answer)]
            self.compare_with(self._compared.answer.number if self._compared else 0)

    def forget(self, number: int) -> None:
        with self._changing():
            self._kept = [kept for kept in self._kept if kept.answer.number != number]
            if self._compared not in self._kept:
                self._compared = None

    def compare_with(self, number: int) -> None:
        """A number that is no kept answer's means the starting plan."""
        with self._changing():
            self._compared = next((kept for kept in self._kept if kept.answer.number == number), None)

    def recall(self, number: int) -> None:
        """Go back to a kept answer and its question."""
        with self._asking, self._changing():
            answer = self.answer(number)
            self._asked, self._redo = answer.posed, None
            self._remember(answer)

    def close(self) -> None:
        with self._changing():
            self._closed = True
        self._worker.join(2.0)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._state:
            yield
            if (reply := self._reply()) is not None:
                self._remember(reply)
                self._shown = reply if reply.has_plan else self._shown
            if self._task and not self._task.is_like(self._wanted()):
                self._task.drop()
            self._revision += 1
            self._state.notify()

    def _known(self) -> list[Answer]:
        return [*self._recent, *([self._start] if self._start else ()), *(kept.answer for kept in self._kept)]

    def _remember(self, answer: Answer) -> None:
        self._recent = [answer, *(other for other in self._recent if other is not answer)][:_MOST_RECENT]

    def _reply(self) -> Answer | None:
        if self._asked.scenario is None or self._redo:
            return None
        return next((each for each in self._known() if each.posed.content == self._asked.content), None)

    def _wanted(self) -> Task | None:
        if self._closed:
            return None
        compared = self._compared.answer if self._compared else self._start
        earlier = [each for each in dict.fromkeys((self._shown, compared)) if each]
        if self._asked.scenario is not None and self._reply() is None:
            return Solving(self._asked, self.effort, earlier)
        if self._start is None:  # a what-if came before it was done
            return Solving(self.questions.start, self.effort, earlier)
        if self._shown and self._shown.awaits_outlook:
            return LookingAhead(self._shown, _PAUSE)
        return None

    def _work(self) -> None:
        while True:
            with self._state:
                self._state.wait_for(lambda: self._closed or self._wanted())
                if (task := self._wanted()) is None:
                    return
                self._task = task
                self._revision += 1
            answer = task.run()
            with self._changing():
                self._task = None
                if answer and not task.is_dropped:
                    self._settle(answer)
            if self._is_quiet():
                keep_children_ready()
                free_memory()

    def _is_quiet(self) -> bool:
        """Waits a moment, so that no chore slows the drawing of an answer or the next solve."""
        with self._state:
            return not self._state.wait_for(
                lambda: self._closed or isinstance(self._wanted(), Solving), _PAUSE
            )

    def _settle(self, answer: Answer) -> None:
        self._redo = None
        self._remember(answer)
        if answer.posed.content == self.questions.start.content:
            self._start = answer
            self._shown = self._shown or (answer if answer.has_plan else None)
