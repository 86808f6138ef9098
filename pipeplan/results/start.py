"""What an answer changed in the plan that it started from."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

from pipeplan.model.costing import Costing
from pipeplan.model.plan import Plan, replacements, treatings
from pipeplan.model.scenario import Scenario


@dataclass(frozen=True)
class Start:
    """The counts are of pipes. Where the plan given is not valid, only `violations` is filled in."""

    violations: tuple[str, ...] = ()
    objective: float | None = None
    saving: float | None = None
    kept: int = 0
    moved: int = 0  # the same work on the same pipe, in another year
    dropped: int = 0
    added: int = 0
    changes: tuple[tuple[int, str, int | None, int | None, int], ...] = ()  # row, work, from, to, count

    @classmethod
    def beside(cls, scenario: Scenario, given: Costing, found: Costing | None) -> Self:
        if given.violations or found is None:
            return cls(tuple(violation.message for violation in given.violations))
        before, after = _steps(scenario, given.plan), _steps(scenario, found.plan)
        gone, new = before - after, after - before
        later: dict[tuple[int, str], list[int]] = {}
        for row, work, year in sorted(new, reverse=True):
            later.setdefault((row, work), []).extend([year] * new[row, work, year])
        changes = Counter[tuple[int, str, int | None, int | None]]()
        for row, work, year in sorted(gone.elements()):
            changes[row, work, year, later[row, work].pop() if later.get((row, work)) else None] += 1
        changes.update((row, work, None, year) for (row, work), years in later.items() for year in years)
        dropped, added = (sum(n for key, n in changes.items() if key[side] is None) for side in (3, 2))
        counts = (before & after).total(), changes.total() - dropped - added, dropped, added
        listed = sorted(
            ((*key, n) for key, n in changes.items()), key=lambda change: change[2] or change[3] or 0
        )
        return cls((), given.objective, given.objective - found.objective, *counts, tuple(listed))

    def sentence(self) -> str:
        if self.saving is None:
            others = len(self.violations) - 1
            more = f", and {others:,} more that pipeplan check lists" if others else ""
            return f"The plan to start from is not valid, and was not used: {self.violations[0]}{more}."
        if not self.changes:
            return "Nothing cheaper was found than the plan to start from."
        return (
            f"This saves {self.saving:,.2f} against the plan to start from. Of that plan's work on pipes, "
            f"it keeps {self.kept:,}, moves {self.moved:,} to another year and drops {self.dropped:,}; it "
            f"adds {self.added:,}."
        )

    def to_dict(self) -> dict[str, Any]:
        figures = {name: value for name, value in vars(self).items() if name not in ("changes", "violations")}
        return {"valid": not self.violations, "violations": list(self.violations), **figures}


def _steps(scenario: Scenario, plan: Plan) -> Counter[tuple[int, str, int]]:
    steps = Counter[tuple[int, str, int]]()
    for year, row, _, count in replacements(plan):
        steps[row, "replacement", year] += count
    for year, row, kind, count, _ in treatings(plan):
        steps[row, scenario.treatments[kind].name, year] += count
    return steps
