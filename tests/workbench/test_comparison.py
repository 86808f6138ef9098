"""Two answers side by side."""

import pytest

import pipeplan
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Outcome
from pipeplan.model.plan import ANY, Replacement
from pipeplan.results.result import Result
from pipeplan.workbench.answers import Answer
from pipeplan.workbench.comparison import Comparison, figures
from support import MAINS, paper, village


@pytest.fixture
def answer(tmp_path):
    def of(years, gap=0.0, mains=MAINS, **changes):
        scenario = village(tmp_path, mains, budget={"annual": 1e7}, **changes)
        ids = list(scenario.network.ids)
        plan = tuple(Replacement(year, ids.index(name), ANY, 1) for name, year in years.items())
        bound = None if gap is None else cost_plan(scenario, plan).objective - gap
        return Answer(None, Result.judge(scenario, "exact", Outcome(plan, bound), 0.5, 0))

    return of


def kinds(comparison):
    return [(change.site.name, change.kind) for change in comparison.changes]


def test_jobs_that_came_went_moved_or_changed(answer):
    before = answer({"007": 2025, "A2": 2025, "A3": 2026, "A5": 2030})
    compared = Comparison(before, answer({"007": 2025, "A4": 2028, "A5": 2027}), "before")
    assert kinds(compared) == [
        ("Mühlweg", "other pipes"),
        ("High St", "went"),
        ("Quay", "earlier"),
        ("High St", "came"),
    ]
    assert compared.evidence()[0] == "0 jobs stayed; 1 came, 1 went, 1 moved, 1 with other pipes."


def test_work_that_leaves_a_job_or_joins_one_has_moved(answer):
    whole, split = answer({"007": 2026, "A2": 2026}), answer({"007": 2025, "A2": 2026})
    assert kinds(Comparison(whole, split, "before")) == [("Mühlweg", "earlier"), ("Mühlweg", "other pipes")]
    assert kinds(Comparison(split, whole, "before")) == [("Mühlweg", "later"), ("Mühlweg", "other pipes")]
    assert "0 jobs stayed; 1 merged into another, 1 with" in Comparison(split, whole, "before").evidence()[0]
    assert "0 jobs stayed; 1 split off, 1 with" in Comparison(whole, split, "before").evidence()[0]


@pytest.mark.parametrize(("share", "is_tie"), [(0.49, False), (0.51, True)])
def test_a_difference_smaller_than_the_two_gaps_is_a_tie(answer, share, is_tie):
    extra = answer({"A4": 2025}).costing.objective - answer({}).costing.objective
    after = answer({"A4": 2025}, share * extra)
    compared = Comparison(answer({}, share * extra), after, "before")
    assert (compared.is_tie, compared.verdict() == "A tie with before.") == (is_tie, is_tie)
    assert (figures(after, compared)[0].difference == "a tie") == is_tie


def test_the_proven_range_takes_each_gap_on_its_own_side(answer):
    cheap, dear = answer({}, gap=1000), answer({"A4": 2025}, gap=5000)
    extra = dear.costing.objective - cheap.costing.objective
    low, high = (extra - 5000) // 100 * 100, -((-extra - 1000) // 100) * 100
    for compared in (Comparison(cheap, dear, "that"), Comparison(dear, cheap, "that")):
        assert f"best plans differ by {low:,.0f} to {high:,.0f}." in compared.evidence()[1]
    assert "more than that" in Comparison(cheap, dear, "that").verdict()
    assert "less than that" in Comparison(dear, cheap, "that").verdict()


def test_without_a_bound_no_difference_is_proven(answer):
    compared = Comparison(answer({}, gap=None), answer({"A3": 2025}), "before")
    assert (compared.is_tie, compared.verdict()) == (False, "This cannot yet be compared with before.")
    assert "proves nothing" in compared.evidence()[1]


def test_where_prices_differ_the_other_plan_is_costed_at_these(answer):
    compared = Comparison(answer({"A5": 2025}), answer({"A5": 2025}, costs={"failure": 80_000}), "before")
    assert compared.evidence()[2] == "At these prices before would cost as much as this one."


def test_jobs_are_matched_when_a_row_is_skipped_in_only_one(answer):
    compared = Comparison(
        answer({"A5": 2025}), answer({"A5": 2025}, mains=MAINS.replace("80.25", "")), "before"
    )
    assert compared.changes == []
    assert "do not plan the same pipes" in compared.evidence()[2]


def test_the_figures(answer):
    before, after = answer({"A5": 2025}), answer({"A5": 2025, "A4": 2026})
    found = {each.label: each[1:] for each in figures(after, Comparison(before, after, "before"))}
    assert found["Spent on work"] == ("87,000", "50,150", "+37,000")
    assert found["Renewed a year"] == ("0.904%", "0.53%", "+0.37 points")  # 110 m of 1,521 m in 8 years
    assert found["Jobs"] == ("2", "1", "+1")
    assert float(found["Expected breaks"][0]) == pytest.approx(after.costing.failures.sum(), 1e-3)


def test_pipes_that_nothing_tells_apart_are_known_by_their_age():
    before, after = (Answer(None, pipeplan.solve(paper(budget, horizon=3))) for budget in (60_000, 90_000))
    assert Comparison(before, before, "itself").changes == []
    assert {name for name, _ in kinds(Comparison(before, after, "before"))} <= {
        f"aged {age} in year 1" for age in range(1, 9)
    }
    assert Comparison(before, after, "before").changes
