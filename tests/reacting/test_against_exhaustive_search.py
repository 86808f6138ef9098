"""The rule and the bound on tiny cases, against the best of all ways of reacting."""

import pytest
from best_reaction import ANODES, best_reaction, tiny

import pipeplan
from pipeplan.reacting.projection import REACTING, project

ALONE = {
    "plain": {},
    "firm": {"firm_years": 2},
    "all firm": {"firm_years": 4},
    "treated": {"treatments": ANODES},
    "set-ups": {"setup": 30, "places": ("north", "south")},
    "everything": {"setup": 30, "places": ("north", "south"), "firm_years": 2, "treatments": ANODES},
}
TOGETHER = {
    "a budget": {"budget": 1},
    "one location": {"setup": 40},
    "both, firm": {"budget": 1, "setup": 40, "firm_years": 2},
    "both, treated": {"budget": 1, "setup": 40, "treatments": ANODES, "horizon": 2},
    "everything": {"budget": 1, "setup": 40, "firm_years": 2, "treatments": ANODES},
}


def projected(spec, register):
    scenario = pipeplan.load(spec, register=register)
    plan = pipeplan.solve(scenario, gap=0, threads=1).costing.plan
    return project(scenario, plan, 1000, 0, 60, lambda *_: None)


@pytest.mark.parametrize("case", ALONE)
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 8, 9])
def test_where_pipes_share_nothing_both_are_exact(seed, case):
    spec, register = tiny(seed, horizon=4, **ALONE[case])
    found, best = projected(spec, register), best_reaction(spec, register)
    assert (found.bound, found.costs[REACTING].value) == pytest.approx((best, best), rel=1e-6)
    assert found.costed.value == pytest.approx(best, abs=2 * found.costed.error + 1e-6)


@pytest.mark.parametrize("case", TOGETHER)
@pytest.mark.parametrize("seed", [0, 1, 8, 9])
def test_otherwise_the_best_lies_between_them(seed, case):
    spec, register = tiny(seed, **TOGETHER[case])
    if spec["budget"]["annual"]:  # enough for either pipe, and not for both
        spec["budget"]["annual"] = spec["costs"]["replacement"] + spec["costs"]["setup"] + 25
    found, best = projected(spec, register), best_reaction(spec, register)
    assert found.bound <= best + 1e-6 <= found.cost.value + 2 * found.cost.error + 2e-6
    own = found.costs[REACTING]
    assert own.value == pytest.approx(found.costed.value, abs=2 * (own.error + found.costed.error) + 1e-6)


def test_these_cases_do_turn_on_firm_years_and_treatments():
    plain, firm, treated = (
        best_reaction(*tiny(9, horizon=4, **ALONE[case])) for case in ("plain", "all firm", "treated")
    )
    assert treated + 0.1 < plain < firm - 0.1
