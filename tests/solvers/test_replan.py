import pytest

import pipeplan
from support import paper


@pytest.mark.parametrize("budget", [60_000, 120_000])
def test_it_lies_between_the_coordinated_and_the_uncoordinated_optimum(budget):
    result = pipeplan.solve(paper(budget), "replan")
    assert pipeplan.solve(paper(budget)).objective < result.objective
    assert result.objective < pipeplan.solve(paper(budget, coordinated=False)).objective
    assert (result.status, result.bound) == ("feasible", None)


def test_it_cannot_see_a_road_work_before_it_is_announced():
    def early_years(discount):
        works = [{"year": 14, "discount": discount, "announced": 11}]
        return pipeplan.solve(paper(road_works=works), "replan").years.replacements.tolist()

    assert early_years(0.1)[:10] == early_years(0.9)[:10]
    assert early_years(0.1)[10:13] != early_years(0.9)[10:13]


def test_with_everything_announced_at_the_start_it_is_exact():
    works = [{"year": year, "discount": 0.5, "announced": 1} for year in (11, 20)]
    result = pipeplan.solve(paper(road_works=works), "replan")
    assert (result.status, round(result.objective, 2)) == ("optimal", 1_038_182.87)


@pytest.mark.parametrize("values", [[0, 0, 0, 1], [0, 0, 0, 1, 0.99]])
def test_of_equally_cheap_plans_it_takes_the_latest(values):
    """One replacement in year 1, 2 or 3 costs the same. Waiting leaves the road work to be used."""
    spec = {
        "horizon": 3,
        "road_works": [{"year": 3, "discount": 0.5}],
        "network": {"ages": {0: 1}},
        "failures": {"kind": "table", "values": values},
        "costs": {"failure": 100, "replacement": 10},
    }
    assert pipeplan.solve(spec, "replan").objective == 5


def test_a_dead_end_without_foresight_is_not_called_infeasible():
    spec = {
        "horizon": 2,
        "road_works": [{"year": 2, "discount": 0.9}],
        "network": {"ages": {0: 1}},
        "failures": {"kind": "table", "values": [0, 0, 1]},
        "costs": {"failure": 100, "replacement": 50},
        "budget": {"annual": 10},
    }
    assert pipeplan.solve(spec, "replan").status == "no_plan"
    assert pipeplan.solve(spec).objective == pytest.approx(5)
