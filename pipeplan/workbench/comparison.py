"""One answer beside another. A difference that the two gaps could explain is a tie."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from pipeplan.base.numerals import counted, rounded
from pipeplan.model.costing import Costing, cost_plan
from pipeplan.report.answer import share_of_saving
from pipeplan.report.wording import CENT, at_least, at_most, money
from pipeplan.workbench.answers import Answer, same_pipes
from pipeplan.workbench.jobs import JobChange, changed_jobs, job_count, jobs_of


class Figure(NamedTuple):
    """As text. The last two are empty where there is nothing to compare with."""

    label: str
    value: str
    before: str = ""
    difference: str = ""


class Comparison:
    """Both have plans. `name` is that of the answer `before`, as a sentence says it."""

    def __init__(self, before: Answer, after: Answer, name: str) -> None:
        self.before, self.after, self.name = before, after, name
        self.extra = after.costing.objective - before.costing.objective
        self._gaps = _gap(before), _gap(after)

    @property
    def has_bounds(self) -> bool:
        return sum(self._gaps) < float("inf")

    @property
    def is_tie(self) -> bool:
        return self.has_bounds and abs(self.extra) < max(sum(self._gaps), CENT)

    @cached_property
    def changes(self) -> list[JobChange]:
        return changed_jobs(jobs_of(self.before.result.work), jobs_of(self.after.result.work))

    def verdict(self) -> str:
        if not self.has_bounds:
            return f"This cannot yet be compared with {self.name}."
        if self.is_tie and (self.before.is_unfinished or self.after.is_unfinished):
            return f"A tie with {self.name}, as far as an unfinished search can tell."
        if self.is_tie:
            return f"A tie with {self.name}."
        amount = money(self.after.scenario, abs(self.extra))
        return f"This costs about {amount} {'more' if self.extra > 0 else 'less'} than {self.name}."

    def evidence(self) -> list[str]:
        return [self._jobs(), self._proof(), *self._prices(), *self._own_gap(), *self._unfinished()]

    def _proof(self) -> str:
        scenario, size = self.after.scenario, abs(self.extra)
        if size < CENT:
            return "They cost the same."
        if not self.has_bounds:
            return f"They differ by {money(scenario, size)}, but one has no bound, so that proves nothing."
        if self.is_tie:
            gaps = at_most(scenario, sum(self._gaps))
            return (
                f"They differ by {money(scenario, size)}, which is less than their two gaps together, {gaps}."
            )
        if self.before.result.status == self.after.result.status == "optimal":
            return "Both are proven optimal."
        # The best plan for each question lies somewhere within its gap below the plan found.
        of_cheaper, of_dearer = self._gaps if self.extra > 0 else self._gaps[::-1]
        low, high = at_least(scenario, size - of_dearer, 3), at_most(scenario, size + of_cheaper, 3)
        return f"It is proven that their best plans differ by {low} to {high}."

    def _own_gap(self) -> Iterator[str]:
        result = self.after.result
        if result.status != "optimal" and result.bound is not None:
            share = f", {share_of_saving(result)}" if result.saving_gap is not None else ""
            yield f"This plan's gap is {at_most(result.scenario, self._gaps[1])}{share}."

    def _unfinished(self) -> Iterator[str]:
        if self.before.is_unfinished:
            yield f"The search for {self.name} was not finished; go back to it, and solve it again."

    def _prices(self) -> Iterator[str]:
        """Where they changed, most of the difference is not the plan's doing."""
        scenario, earlier = self.after.scenario, self.before.costing
        if not same_pipes(scenario, self.before.scenario):
            yield "They do not plan the same pipes, as those without a length are skipped in only one."
            return
        repriced = cost_plan(scenario, earlier.plan)
        if abs(repriced.objective - earlier.objective) >= CENT:
            extra = repriced.objective - self.after.costing.objective
            by = f"{money(scenario, abs(extra))} {'more' if extra > 0 else 'less'} than"
            by = by if abs(extra) >= CENT else "as much as"
            broken = ", and break a limit" if repriced.violations else ""
            yield f"At these prices {self.name} would cost {by} this one{broken}."

    def _jobs(self) -> str:
        if not self.changes:
            return "The jobs are the same."
        kinds = Counter(change.part or change.kind for change in self.changes)
        same = job_count(self.after.result.work) - (kinds.total() - kinds["went"] - kinds["merged"])
        counts = {
            "came": kinds["came"],
            "went": kinds["went"],
            "moved": kinds["earlier"] + kinds["later"],
            "merged into another": kinds["merged"],
            "split off": kinds["split off"],
            "with other pipes": kinds["other pipes"],
        }
        changed = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        return f"{counted(same, 'job')} stayed; {changed}."


def _gap(answer: Answer) -> float:
    bound = answer.result.bound
    return float("inf") if bound is None else answer.costing.objective - bound


def figures(answer: Answer, comparison: Comparison | None) -> list[Figure]:
    """Each is over the whole horizon."""
    found: list[Figure] = []
    for label, value_of, text_of in _measures(answer):
        value = value_of(answer)
        if comparison is None:
            found.append(Figure(label, text_of(value, 4)))
            continue
        before = value_of(comparison.before)
        difference = f"{'+' if value > before else '-'}{text_of(abs(value - before), 2)}"
        if abs(value - before) <= 1e-9 * abs(before):
            difference = "the same"
        elif not found and comparison.is_tie:
            difference = "a tie"
        elif difference.endswith("%"):
            difference = f"{difference[:-1]} points"
        found.append(Figure(label, text_of(value, 4), text_of(before, 4), difference))
    return found


def _measures(answer: Answer) -> Iterator[tuple[str, Callable[[Answer], float], Callable[[float, int], str]]]:
    """Each one's label, its value for an answer, and its text to so many digits. The total cost is first."""
    scenario = answer.scenario

    def in_money(value: float, digits: int) -> str:
        return money(scenario, value, digits)

    yield "Total cost", lambda each: each.costing.objective, in_money
    yield "Spent on work", lambda each: float(each.costing.work_cost.sum()), in_money
    yield "Expected breaks", lambda each: float(each.costing.failures.sum()), rounded
    if answer.costing.customer_hours is not None:
        yield "Customer hours", lambda each: _customer_hours(each.costing), rounded
    yield "Renewed a year", _renewal_rate, lambda value, digits: f"{rounded(value, min(digits, 3))}%"
    yield (
        "Jobs and treatments" if scenario.treatments else "Jobs",
        lambda each: job_count(each.result.work),
        lambda value, _: f"{value:,}",
    )


def _customer_hours(costing: Costing) -> float:
    return 0.0 if costing.customer_hours is None else float(costing.customer_hours.sum())


def _renewal_rate(answer: Answer) -> float:
    """In per cent of the length, or of the pipes where there are no lengths."""
    network, costing = answer.scenario.network, answer.costing
    if network.length_km and costing.length_m is not None:
        share = float(costing.length_m.sum()) / 1000 / network.length_km
    else:
        share = float(costing.replacements.sum()) / network.pipes
    return 100 * share / answer.scenario.horizon
