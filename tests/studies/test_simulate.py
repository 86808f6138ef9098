import math

import pandas as pd
import pytest
from scipy.stats import poisson, t

import pipeplan
from support import paper, problems, village

SMALL = paper(70_000, horizon=10)
DESIGN = {"runs": 4, "seed": 3, "chance": 0.25, "notice": (0, 2), "draws": 200}


@pytest.fixture(scope="module")
def serial():
    return pipeplan.simulate(SMALL, **DESIGN)


def test_foresight_is_best_and_no_coordination_no_better_than_replanning(serial):
    runs = serial.runs().frame().drop(columns="run")
    assert (runs.min(axis=1) >= runs["full foresight"] - 1e-6).all()
    assert (runs["replan, 0 years of notice"] <= runs["no coordination"] + 1e-6).all()
    assert runs["full foresight"].nunique() > 1


def test_intervals_and_the_value_of_notice(serial):
    runs, row = serial.runs().frame(), serial.table.set_index("policy").loc["full foresight"]
    saving = runs["no coordination"] - runs["full foresight"]
    assert (row.low, row.high) == pytest.approx(t.interval(0.95, 3, saving.mean(), saving.sem()))
    two_years = (runs["replan, 0 years of notice"] - runs["replan, 2 years of notice"]).mean()
    assert serial.to_dict()["notice"][0]["saving_per_year"] == pytest.approx(two_years / 2)


def test_the_seed_decides_the_result_and_the_number_of_jobs_does_not(serial):
    assert pipeplan.simulate(SMALL, **DESIGN, jobs=2).to_dict() == serial.to_dict()
    assert pipeplan.simulate(SMALL, **{**DESIGN, "seed": 4}).to_dict()["runs"] != serial.to_dict()["runs"]


def test_a_dask_cluster_gives_the_same_result(serial):
    from dask.distributed import Client, LocalCluster

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        assert (
            pipeplan.simulate(SMALL, **DESIGN, executor=client.get_executor()).to_dict() == serial.to_dict()
        )
        swept = pipeplan.sweep(SMALL, values=[70_000], executor=client.get_executor())
    assert swept.table.objective[0] == serial.base.objective


def test_road_works_by_location(tmp_path):
    study = pipeplan.simulate(village(tmp_path), runs=2, chance=0.3, notice=[0], draws=10)
    places = {work.location for work in study.design.road_works(study.scenario, 0)}
    assert places == {"Mühlweg", "High St", "Quay"}
    assert study.table.saving.iloc[-1] > 0


def test_an_interrupt_keeps_the_finished_runs(serial):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    study = pipeplan.simulate(SMALL, **DESIGN, progress=interrupt)
    assert study.interrupted
    assert study.to_dict()["runs"] == serial.to_dict()["runs"][:2]


def test_the_chance_of_an_overrun_is_the_poisson_tail():
    for year in pipeplan.simulate(
        paper(250_000, horizon=3, failures={"kind": "table", "values": [0.05]}), runs=0
    ).risk.records():
        assert year["chance_over_budget"] == pytest.approx(
            poisson.sf(2, 28 * 0.05), abs=4 * year["standard_error"]
        )


def test_each_pipes_own_failure_cost_counts():
    register = pd.DataFrame({"id": list("abc"), "installed": 1990, "damage": [1, 2, 1000]})
    spec = paper(500, horizon=1, start_year=2000, road_works=[], failures={"kind": "table", "values": [0.2]})
    scenario = pipeplan.load({**spec, "network": {"columns": {"failure_cost": "damage"}}}, register=register)
    (year,) = pipeplan.simulate(scenario, runs=0).risk.records()
    assert year["chance_over_budget"] == pytest.approx(1 - math.exp(-0.2), abs=0.015)


def test_a_plan_of_ones_own():
    plan = pipeplan.solve(SMALL, "greedy")
    assert pipeplan.simulate(SMALL, runs=0, plan=plan.plan).base.objective == plan.objective
    assert "not valid" in problems(lambda: pipeplan.simulate(SMALL, runs=0, plan=plan.plan.iloc[:0]))[0]


def test_running_out_of_time_is_said_and_not_taken_for_proof():
    findings = " ".join(pipeplan.simulate(paper(50_000), runs=2, notice=[0], time_limit=1e-9).findings())
    assert "In 2 runs a solve hit the time limit" in findings
    assert "there is no plan" not in findings
