"""What every method is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pipeplan.base.deadline import Deadline
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario

TIME_LIMIT = 60.0
OPTIMAL_GAP = 1e-9
UNLIKE_GAP = 1e-4
INFEASIBLE = "infeasible"  # the stage that is reported as soon as that is proven, ahead of its diagnosis


class Progress(NamedTuple):
    stage: str
    objective: float | None = None
    bound: float | None = None
    saving_gap: float | None = None
    plan: Plan | None = None  # the one that costs `objective`


def quiet(progress: Progress) -> None:
    """Nobody is watching."""


@dataclass(frozen=True)
class Options:
    gap: float = 0.0  # inf asks for any plan
    deadline: Deadline = field(default_factory=lambda: Deadline.after(TIME_LIMIT))
    formulation: str = "tuned"
    starts: tuple[Plan, ...] = ()  # plans to beat
    replanning: bool = False  # for a step of `replan` with more news to come; `starts` has its plan
    break_ties: bool = False  # whether to choose among equally cheap plans by a fixed rule
    watch: Callable[[Progress], None] = quiet
    saving_gap: float = 0.0  # the search also stops at this share of the saving
    threads: int = 1  # with more, two searches race, and which of several good plans wins is left to chance
    with_a_plan: Deadline = field(
        default_factory=Deadline
    )  # a sooner deadline, which holds once there is one


@dataclass(frozen=True)
class Outcome:
    """A method's answer before costing. `bound` and `infeasible` are claims about the whole problem."""

    plan: Plan | None = None
    bound: float | None = None
    infeasible: bool = False
    note: str = ""
    interrupted: bool = False
    timed_out: bool = False
    failure: str = ""  # why the solver broke down, if it did
    build_seconds: float = 0.0
    contradicted_bounds: int = 0  # those that were discarded, as a valid plan cost less


Method = Callable[[Scenario, Options], Outcome]


def default_gap(scenario: Scenario) -> float:
    return 0.0 if scenario.alike else UNLIKE_GAP


def relative_gap(objective: float, bound: float) -> float:
    return 0.0 if bound >= objective else (objective - bound) / (abs(objective) or abs(bound))


def gap_of_saving(objective: float, bound: float, do_nothing_cost: float) -> float | None:
    """The gap as a share of the most that could be saved. None if the bound leaves nothing to save."""
    most_saved = abs(do_nothing_cost - bound)
    if not OPTIMAL_GAP * abs(do_nothing_cost) < most_saved < float("inf"):
        return None
    return max(objective - bound, 0.0) / most_saved


def closes_saving(objective: float, bound: float, do_nothing_cost: float, saving_gap: float) -> bool:
    share = gap_of_saving(objective, bound, do_nothing_cost)
    return share is not None and share <= saving_gap


def contradicts(scenario: Scenario, objective: float, bound: float) -> bool:
    """Whether a plan that costs `objective` is cheaper than `bound` by more than rounding."""
    return bound > objective + 10 * OPTIMAL_GAP * abs(objective) + rounding(scenario)


def rounding(scenario: Scenario) -> float:
    """Money that is mere rounding, which no relative tolerance forgives around a cost of 0."""
    return 1e-12 * float((scenario.network.price + scenario.network.failure_cost).min())


def closes(objective: float, bound: float | None, gap: float) -> bool:
    """Whether `bound` proves that `objective` is within `gap` of the optimum."""
    if bound is None or bound == -float("inf"):
        return gap == float("inf")
    return relative_gap(objective, bound) <= max(gap, OPTIMAL_GAP)
