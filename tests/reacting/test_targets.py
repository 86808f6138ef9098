"""The outlook under targets. Each draw's work is costed again as a plan of its own."""

from dataclasses import replace

import pytest
from best_reaction import ANODES, best_reaction, tiny

import pipeplan
from pipeplan.model.costing import cost_plan
from pipeplan.reacting import projection
from pipeplan.reacting.draws import draw
from pipeplan.reacting.playing import Steps
from pipeplan.reacting.projection import REACTING, project
from pipeplan.report.outlook import findings
from support import TOWN

YEARLY = {
    "a floor on length": {"measure": "length", "at_least": 400, "years": [2021, 2021]},
    "a cap on length": {"measure": "length", "at_most": 1000},
    "a floor on spending": {"measure": "spending", "at_least": 55, "years": [2022, 2022]},
    "a cap on spending": {
        "measure": "spending",
        "at_most": 0,
        "years": [2021, 2021],
        "where": {"id": ["p0"]},
    },
}


@pytest.mark.parametrize("kind", YEARLY)
@pytest.mark.parametrize(("seed", "treatments"), [(0, {}), (3, {}), (9, ANODES)])
def test_the_best_of_all_ways_lies_between_the_bound_and_the_rule(seed, treatments, kind):
    spec, register = tiny(seed, setup=30, targets=[YEARLY[kind]], treatments=treatments)
    scenario, best = pipeplan.load(spec, register=register), best_reaction(spec, register)
    fixed = pipeplan.solve(scenario, gap=0, threads=1)
    found = project(scenario, fixed.costing.plan, 1000, 0, 60, lambda *_: None)
    assert found.bound <= best + 1e-6 <= fixed.objective + 2e-6
    own = found.costs[REACTING]
    assert own.value == pytest.approx(found.costed.value, abs=2 * (own.error + found.costed.error) + 1e-6)
    assert REACTING in found.missed or best <= own.value + 2 * own.error + 1e-6


def town(*targets, **more):
    spec = {
        "horizon": 8,
        "start_year": 2027,
        "discount_rate": 0.05,
        "end_of_horizon": "continue",
        "firm_years": 2,
        "network": {"register": TOWN.parent / "mains.csv"},
        "breaks": {"file": TOWN.parent / "breaks.csv"},
        "failures": {"kind": "fitted"},
        "costs": {
            "failure": 20_000,
            "replacement": 500,
            "replacement_per_m": 900,
            "setup": 15_000,
            "inflation": 0.02,
        },
        "budget": {"annual": 1_000_000, "covers": "replacement"},
        "targets": list(targets),
    }
    return pipeplan.load(spec | more)


RATE = {"name": "Rate", "measure": "length", "at_least": "1%"}
WARDS = {"name": "Wards", "measure": "length", "each": "district", "per": "period", "at_least": "3%"}
SPEND = {"measure": "spending", "at_least": "80%"}
QUIET = {"measure": "spending", "where": {"district": "Centre"}, "at_most": 250_000}


@pytest.mark.parametrize(
    ("targets", "more"),
    [
        ((RATE, WARDS), {}),
        ((SPEND, QUIET), {"treatments": {"anodes": {"price_per_m": 150, "factor": 0.3, "life": 15}}}),
        ((QUIET,), {"constraints": {"replace_by": {"0300": 2031}}}),
    ],
)
def test_every_draw_is_a_valid_plan(targets, more):
    scenario = town(*targets, **more)
    contest = projection._Contest(scenario, pipeplan.solve(scenario, gap=0.01, threads=1).costing.plan, 60)
    (draws,) = draw(contest.beliefs, 12, 0)
    contest.own.play(draws)
    steps, plans = contest.own.steps, set()
    for run in range(len(draws)):
        plan = projection._as_plan(scenario, Steps(*(column[steps.run == run] for column in steps)))
        costing, is_target = cost_plan(scenario, plan), scenario.limits.group >= 0
        assert costing.violations == ()
        assert contest.own.played.used[run, is_target] == pytest.approx(costing.used[is_target])
        plans.add(plan)
    assert len(plans) > 1


def test_reacting_beats_the_fixed_plan_and_the_bound_knows_of_the_targets(tmp_path):
    found = pipeplan.outlook(town(RATE, WARDS), runs=40, gap=0.002)
    free = pipeplan.outlook(town(), runs=40, gap=0.01)
    assert free.expected_cost < found.bound < found.expected_cost < found.fixed_plan_cost
    assert found.follows == REACTING
    assert (found.years.length_m >= 653).all()
    assert found.targets.chance_met.min() == 1
    assert "Every target is kept in every draw." in " ".join(findings(found))
    assert found.replacements.reason.str.contains('for the target "Rate"').any()
    pipeplan.write(found, tmp_path)
    assert "Met in draws" in (tmp_path / "report.html").read_text()

    missed = replace(found, projection=replace(found.projection, missed={REACTING: "a target"}))
    assert missed.expected_cost == found.fixed_plan_cost
    assert "No way of reacting was found that keeps the targets" in " ".join(findings(missed))

    used = found.projection.played.used.copy()
    used[0, -1] = 0.0
    unsure = replace(
        found, projection=replace(found.projection, played=found.projection.played._replace(used=used))
    )
    assert '"Wards" is missed in up to 2.5% of the draws.' in " ".join(findings(unsure))
    assert projection._missed(found.scenario, unsure.projection.played) == ""
    used[:3, -1] = 0.0
    assert projection._missed(found.scenario, unsure.projection.played) == 'the target "Wards" (West)'


def test_what_it_cannot_keep_it_refuses_by_name():
    with pytest.raises(pipeplan.InputError, match='the target "Fewer": no rule can keep a cap on breaks'):
        pipeplan.outlook(town({"name": "Fewer", "measure": "breaks", "at_most": "100%"}))
    with pytest.raises(pipeplan.InputError, match="the outlook keeps at most 60"):
        pipeplan.outlook(town({"measure": "length", "each": "street", "per": "period", "at_most": 500}))
