"""The methods side by side, and where the greedy rule's loss comes from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pipeplan.base.deadline import Deadline
from pipeplan.base.displayed import Displayed
from pipeplan.base.listing import Listing
from pipeplan.heuristic.ranking import REPLACES_ONLY
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options, Progress
from pipeplan.model.scenario import Scenario
from pipeplan.results.result import FORMAT, Result
from pipeplan.solvers.methods import METHODS, run
from pipeplan.studies.equal_length import OnEqualLength, on_equal_length
from pipeplan.studies.equal_money import Rival, on_equal_money

if TYPE_CHECKING:
    import pandas as pd

RULES = ("greedy", "highest-risk", "oldest-first", "do-nothing")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, Result], Displayed):
    """The Result of each method, by name."""

    results: dict[str, Result]

    def __getitem__(self, method: str) -> Result:
        return self.results[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return f"<Comparison {list(self.results.values())}>"

    @property
    def table(self) -> "pd.DataFrame":
        """A row per method."""
        return self.listing().frame().set_index("method")

    @property
    def fair(self) -> "pd.DataFrame":
        """A row per rule of thumb, when it gets the money that the plan spends."""
        return self.fair_listing().frame()

    @cached_property
    def rivals(self) -> list[Rival]:
        """Against the first method, which is the one that the others are compared with."""
        plan = next(iter(self.values())).costing
        return [] if plan is None or self.interrupted else on_equal_money(self.scenario, plan)

    @cached_property
    def rivals_by_length(self) -> list[OnEqualLength]:
        """Likewise, where a target asks for work."""
        plan = next(iter(self.values())).costing
        return [] if plan is None or self.interrupted else on_equal_length(self.scenario, plan)

    def fair_listing(self) -> Listing:
        return Listing.of([rival._asdict() for rival in self.rivals])

    @property
    def interrupted(self) -> bool:
        return any(result.interrupted for result in self.values())

    @property
    def scenario(self) -> Scenario:
        return next(iter(self.values())).scenario

    def excess(self, method: str, over: str = "exact") -> float | None:
        """How much more `method` costs than `over`."""
        dearer, cheaper = (self[name].objective if name in self else None for name in (method, over))
        return None if dearer is None or cheaper is None else dearer - cheaper

    def listing(self) -> Listing:
        best = self["exact"].objective if "exact" in self else None
        records = []
        for method, result in self.items():
            costing, excess = result.costing, self.excess(method)
            records.append(
                {
                    "method": method,
                    "status": result.status,
                    "objective": result.objective,
                    "bound": result.bound,
                    "excess": excess,
                    "excess_percent": 100 * excess / abs(best) if excess is not None and best else None,
                    "replacements": int(costing.replacements.sum()) if costing else None,
                    "expected_failures": float(costing.failures.sum()) if costing else None,
                    "seconds": result.seconds,
                    "spending": float(costing.work_cost.sum()) if costing else None,
                }
            )
        return Listing.of(records)

    @cached_property
    def end_effect(self) -> float | None:
        """How much more cost the exact plan leaves to the years after the horizon than the greedy one."""
        if self.scenario.end_of_horizon != "stop" or self.excess("greedy") is None:
            return None
        lasting = replace(self.scenario, end_of_horizon="continue")
        exact, greedy = (cost_plan(lasting, p.plan) for m in ("exact", "greedy") if (p := self[m].costing))
        return exact.end_value - greedy.end_value

    @property
    def flatters(self) -> bool:
        return self.end_effect is not None and self.end_effect > 1e-9 * (self["exact"].objective or 0)

    def findings(self) -> list[str]:
        """The comparison in words."""
        lines = []
        foresight, greed = self.excess("replan"), self.excess("greedy", "replan")
        loss = self.excess("greedy")
        whole = not any(result.interrupted or result.failure for result in self.values())
        if whole and loss is not None and foresight is not None and greed is not None and loss >= 0.005:
            lines.append(
                f"The greedy rule loses {loss:,.2f}: {foresight:,.2f} for want of foresight (replan against "
                f"exact) and {greed:,.2f} by being greedy (greedy against replan)."
            )
        exact = self.results.get("exact")
        if lines and exact and exact.status != "optimal" and exact.objective and exact.bound:
            lines[0] += (
                f" The exact plan itself may be up to {exact.objective - exact.bound:,.2f} above the optimum."
            )
        if self.flatters:
            lines.append(
                f"The end of the horizon flatters the optimum: it leaves {self.end_effect:,.2f} more cost to "
                f"the years after {self.scenario.years[-1]} than the greedy rule does. "
                'Set end_of_horizon = "continue" to count that.'
            )
        if exact and exact.status == "infeasible":
            return list(exact.notes)
        lines += [
            f"{method}: {note}"
            for method, result in self.items()
            for note in result.notes
            if note != REPLACES_ONLY
        ]
        if self.scenario.treatments:
            lines.append(REPLACES_ONLY)
        if cut := [method for method, result in self.items() if result.interrupted]:
            lines.append(f"Interrupted during {cut[0]}; the methods not shown were not run.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "methods": self.listing().records(),
            "on_equal_money": self.fair_listing().records(),
            "on_equal_length": [rival._asdict() for rival in self.rivals_by_length],
            "greedy_loss": {
                "total": self.excess("greedy"),
                "foresight": self.excess("replan"),
                "greed": self.excess("greedy", "replan"),
                "end_of_horizon": self.end_effect,
            },
            "findings": self.findings(),
            "interrupted": self.interrupted,
            "results": {method: result.to_dict() for method, result in self.items()},
        }


def compare(scenario: Scenario, options: Options, methods: Sequence[str] = tuple(METHODS)) -> Comparison:
    """Each method gets the whole time limit. `exact` goes last, and starts from the best other plan."""
    seconds = options.deadline.seconds_left
    results: dict[str, Result] = {}
    foreseen = all(work.announced <= scenario.start_year for work in scenario.road_works)
    for method in reversed(methods):
        if method == "replan" and foreseen and "exact" in methods:
            continue
        starts = tuple(result.costing.plan for result in results.values() if result.costing)

        def watch(progress: Progress, method: str = method) -> None:
            options.watch(progress._replace(stage=f"{method}: {progress.stage}"))

        own = replace(options, deadline=Deadline.after(seconds), starts=starts, watch=watch)
        results[method] = run(scenario, method, own if method == "exact" else replace(own, starts=()))
        if results[method].interrupted:
            break
    if foreseen and "replan" in methods and "exact" in results:
        results["replan"] = replace(results["exact"], method="replan", notes=())
    return Comparison({method: results[method] for method in methods if method in results})


def beside_rules(result: Result) -> Comparison:
    """`result` next to the rules of thumb, which take no time to speak of."""
    others = [rule for rule in RULES if rule != result.method]
    rules = compare(result.scenario, Options(), others)
    if rules.interrupted:  # a rule that was cut short must not pass for one that found no plan
        raise KeyboardInterrupt
    return Comparison({result.method: result, **rules})
