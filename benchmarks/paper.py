"""Table 1 and the other figures in the text of van Dijk and Hendrix (2016), computed afresh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Provenance
from pipeplan.model import curves, lifetime
from pipeplan.model.costing import Costing
from pipeplan.model.method import Options
from pipeplan.model.network import Network
from pipeplan.model.scenario import RoadWork, Scenario
from pipeplan.results.result import FORMAT
from pipeplan.studies.compare import Comparison, compare

# The paper only draws its curve. docs/reproduction.md says how this one was reconstructed.
CURVE = curves.weibull(ceiling=0.046746, scale=9, shape=1.98545)
FAILURE_COST, PRICE, HORIZON = 100_000.0, 5_000.0, 30
BUDGETS = {"high": 120_000.0, "low": 60_000.0}

# Each quantity of Table 1, with half of the last digit that the paper prints.
QUANTITIES = {
    "failures": 0.05,
    "replacements": 0.5,
    "failure cost": 50,
    "replacement cost": 50,
    "total cost": 50,
}
TABLE_1 = {
    "high-uncoordinated": (4.0, 140, 404_000, 700_000, 1_104_000),
    "high-coordinated": (3.6, 158, 364_600, 720_000, 1_084_600),
    "low-uncoordinated": (4.2, 140, 413_600, 700_000, 1_113_600),
    "low-coordinated": (4.4, 144, 438_000, 652_200, 1_090_100),
}
# The cells that the curve was tuned to, or that follow from those. A match there confirms nothing.
CALIBRATED = {"high": ("failures", "failure cost", "total cost"), "low": ("replacements", "replacement cost")}
YEARLY_COUNTS = {
    "high-uncoordinated": {1: 18, 2: 4, 3: 3, 4: 2, 5: 1, 7: 18, 13: 18, 19: 18, 25: 18},
    "high-coordinated": {11: 19, 12: 0, 17: 19, 20: 9, 21: 0, 23: 19, 26: 9, 29: 19},
    "low-uncoordinated": {1: 4},
    "low-coordinated": {11: 5, 20: 23},
}
LIVES = {3_000: 5, 5_000: 6, 7_000: 6}
LARGEST_LOW_BUDGET_YEAR = 8

NOTES = (
    "The paper shows its failure curve only as a figure. Ours was tuned to the two high-budget failure "
    "costs and the two low-budget counts, so cells marked 'calibrated' are not a confirmation.",
    "The low-budget cells that differ also disagree with the paper's own text: 652,200 is not a multiple "
    "of the half price of 2,500, and 144 replacements with 5 + 23 at half price would cost 650,000.",
    "Algorithm 1 is not optimal: 'replan' has the same information and 'exact' knows the road works in "
    "advance.",
)


def scenario(case: str) -> Scenario:
    budget, kind = case.split("-")
    works = tuple(RoadWork(year, 0.5, year) for year in (11, 20)) if kind == "coordinated" else ()
    return Scenario(
        network=Network.from_ages({age: age for age in range(1, 8)}, CURVE, FAILURE_COST, PRICE),
        budget=np.full(HORIZON, BUDGETS[budget]),
        max_breaks=np.full(HORIZON, np.inf),
        road_works=works,
        provenance=Provenance(f"paper-{case}"),
    )


def _totals(costing: Costing | None) -> list[float | None]:
    if costing is None:
        return [None] * len(QUANTITIES)
    yearly = (costing.failures, costing.replacements, costing.failure_cost, costing.replacement_cost)
    return [*(values.sum().item() for values in yearly), costing.objective]


@dataclass(frozen=True)
class Reproduction:
    cases: dict[str, Comparison]

    def greedy(self, case: str) -> Costing:
        costing = self.cases[case]["greedy"].costing
        assert costing is not None
        return costing

    def table(self) -> Listing:
        records = []
        for case, comparison in self.cases.items():
            columns = (_totals(comparison[method].costing) for method in ("greedy", "replan", "exact"))
            for quantity, paper, ours, replan, exact in zip(QUANTITIES, TABLE_1[case], *columns, strict=True):
                verdict = "calibrated" if quantity in CALIBRATED[case.split("-")[0]] else "reproduced"
                records.append(
                    {
                        "scenario": case,
                        "quantity": quantity,
                        "paper": paper,
                        "ours": ours,
                        "difference": ours - paper,
                        "verdict": verdict if abs(ours - paper) <= QUANTITIES[quantity] else "differs",
                        "replan": replan,
                        "exact": exact,
                    }
                )
        return Listing.of(records)

    def statements(self) -> Listing:
        """What the paper's text says, beside what we get."""
        rows: list[tuple[str, Any, Any]] = [
            (
                f"t* at a price of {price:,}",
                life,
                int(lifetime.annual_costs(CURVE.values, FAILURE_COST, price, 0).argmin()) + 1,
            )
            for price, life in LIVES.items()
        ]
        for case, counts in YEARLY_COUNTS.items():
            ours = [int(self.greedy(case).replacements[year - 1]) for year in counts]
            rows.append(
                (f"{case}: replaced in year {_spaced(counts)}", _spaced(counts.values()), _spaced(ours))
            )
        largest = int(self.greedy("low-uncoordinated").replacements.max())
        rows.append(("low-uncoordinated: most in one year", LARGEST_LOW_BUDGET_YEAR, largest))
        return Listing.of(
            [{"statement": text, "paper": str(a), "ours": str(b), "agrees": a == b} for text, a, b in rows]
        )

    def to_dict(self) -> dict[str, Any]:
        methods = {case: comparison.listing().records() for case, comparison in self.cases.items()}
        tables = {"table_1": self.table().records(), "statements": self.statements().records()}
        return {"format": FORMAT, **tables, "methods": methods, "notes": list(NOTES)}


def _spaced(numbers: Any) -> str:
    return " ".join(map(str, numbers))


def reproduce() -> Reproduction:
    cases = {}
    for case in TABLE_1:
        cases[case] = compare(scenario(case), Options(), ("exact", "replan", "greedy"))
        if cases[case].interrupted:
            raise KeyboardInterrupt
    return Reproduction(cases)
