"""The customers' cost counts in every method, and in no budget."""

import numpy as np
import pytest
from best_reaction import best_reaction, tiny
from hypothesis import given, settings
from hypothesis import strategies as st

import pipeplan
from pipeplan.benchmarks.outages import against_blind
from pipeplan.studies.lives import economic_lives
from support import TOWN, equals_brute_force, three_streets, with_works

pytestmark = pytest.mark.usefixtures("both_searches_end")


def with_customers(spec, register, customers):
    columns = spec["network"]["columns"] | {"customers": "customers"}
    changed = {"network": spec["network"] | {"columns": columns}, "outages": {"hours": 4}}
    return spec | changed | {"costs": spec["costs"] | {"customer_hour": 2.5}}, register.assign(
        customers=customers
    )


@settings(max_examples=settings().max_examples // 2)
@given(case=with_works().filter(lambda case: case[1] is not None), data=st.data())
def test_every_exact_path_equals_brute_force(case, data):
    spec, register = case
    spec["budget"]["covers"] = data.draw(st.sampled_from(["total", "total", "replacement"]))
    if at_most := data.draw(st.sampled_from([None, None, "70%", "100%", 30])):
        per = data.draw(st.sampled_from(["year", "period"]))
        spec["targets"] = [{"measure": "customer_hours", "at_most": at_most, "per": per}]
    equals_brute_force(
        *with_customers(spec, register, [data.draw(st.sampled_from([0, 3, 20])) for _ in register.id])
    )


@pytest.mark.parametrize("together", [[], True])
def test_a_total_budget_need_not_pay_for_them(together):
    limits = {
        "budget": {"annual": 45, "covers": "total"},
        "constraints": {"max_breaks": None, "together": together},
    }
    spec, register = with_customers(*three_streets(**limits), [0, 40, 900])
    equals_brute_force(spec, register)
    for method in ("exact", "greedy", "highest-risk"):
        years = pipeplan.solve(pipeplan.load(spec, register=register), method).years
        assert years.spending.tolist() == pytest.approx(years.replacement_cost + years.failure_cost)
        assert years.replacements.any()
        assert years.customer_cost.max() > 45


@pytest.mark.parametrize("per", ["year", "period"])
def test_a_target_on_their_hours_moves_the_work_to_them(per):
    target = {"name": "Fewer", "measure": "customer_hours", "at_most": "80%", "per": per}
    spec, register = with_customers(*three_streets(target), [0, 0.4, 0])
    assert equals_brute_force(spec, register)
    scenario = pipeplan.load(spec, register=register)
    result = pipeplan.solve(scenario)
    assert result.targets.value.sum() == pytest.approx(result.years.customer_hours.sum())
    assert result.plan.set_index("id").reason["cement"] == 'for the target "Fewer"'
    assert "customer hours, over the" in pipeplan.solve(scenario, "do-nothing").notes[0]
    assert pipeplan.solve(scenario, "greedy").status == "feasible"


def test_they_shorten_the_economic_life_and_are_in_the_reason():
    spec, register = three_streets()
    plain, counted = (
        pipeplan.load(s, register=r) for s, r in ((spec, register), with_customers(spec, register, 30))
    )
    lives = [
        [row["median_life_of_new_pipe"] or np.inf for row in economic_lives(s)["by_material"]]
        for s in (counted, plain)
    ]
    assert (np.less(*lives)).all()
    assert pipeplan.solve(counted).plan.reason.str.endswith("a break cuts off 30 customers").all()


def test_a_sweep_of_the_cost_of_a_break_leaves_theirs():
    spec, register = with_customers(*three_streets(), 30)
    swept = pipeplan.sweep(pipeplan.load(spec, register=register), "failure-cost", [0])
    years = swept.results[0].years
    assert (years.failure_cost.sum(), years.customer_cost.sum()) == pytest.approx(
        (0, 2.5 * years.customer_hours.sum())
    )


def test_the_outlook_counts_them():
    spec, register = with_customers(*tiny(0, horizon=4), [0, 70])
    found = pipeplan.outlook(pipeplan.load(spec, register=register))
    assert found.bound == pytest.approx(best_reaction(spec, register), rel=1e-6)
    assert 0 < found.years.customer_hours.sum() < found.idle.customer_hours.sum()
    assert found.years.customer_cost.tolist() == pytest.approx(2.5 * found.years.customer_hours)


def test_on_the_same_money_a_blind_plan_has_more_customer_hours():
    blind, counting, _ = against_blind(pipeplan.load(TOWN.parent / "outages.toml"), 60)
    assert counting["spending"] <= blind["spending"] * (1 + 1e-9)
    assert counting["customer_hours"] < 0.95 * blind["customer_hours"]
