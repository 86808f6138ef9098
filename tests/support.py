"""Scenarios for tests, as the mappings that `pipeplan.load` takes."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import brute_force
import pipeplan
from pipeplan.base.deadline import Deadline
from pipeplan.model.method import Options
from pipeplan.model.units import UnitMap
from pipeplan.results.result import Result
from pipeplan.solvers import formulations
from pipeplan.solvers.exact import exact
from pipeplan.solvers.formulations import plain
from pipeplan.solvers.search import race
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.lagrangian import LagrangianDual

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
PAPER, TOWN = ROOT / "examples" / "paper.toml", ROOT / "examples" / "town" / "synthetic-town.toml"

MAINS = """\
id,installed,length,material,diameter,location
007,1931,120.5,CI,150,Mühlweg
A2,1955,80.25,CI,100,Mühlweg
A3,1972,1210.5,DI,300,High St
A4,1990,45.5,PVC,150,High St
A5,1948,64.5,CI,200,Quay
"""
SCENARIO = """\
horizon = 8
start_year = 2025
discount_rate = 0.03
end_of_horizon = "continue"

[network]
register = "mains.csv"

[failures]
kind = "power"
per = "km"
rate = 0.1
scale = 50
shape = 2
by_material.CI = { kind = "power", per = "km", rate = 0.9, scale = 50, shape = 2 }

[costs]
failure = 40_000
replacement = 5_000
replacement_per_m = 700

[budget]
annual = 100_000
covers = "replacement"
"""


def write_village(folder, mains=MAINS, scenario=SCENARIO):
    """Five pipes, as files. Returns the scenario's path."""
    (folder / "mains.csv").write_bytes(mains if isinstance(mains, bytes) else mains.encode())
    (folder / "village.toml").write_text(scenario, encoding="utf-8")
    return folder / "village.toml"


def village(folder, mains=MAINS, **changes):
    """The same five pipes, loaded."""
    write_village(folder, mains)
    spec = tomllib.loads(SCENARIO)
    spec["network"]["register"] = folder / "mains.csv"
    return pipeplan.load(changed(spec, **changes))


def changed(spec, **changes):
    """A change to a section is merged into it."""
    spec = dict(spec)
    for key, value in changes.items():
        spec[key] = {**spec.get(key, {}), **value} if isinstance(value, dict) else value
    return spec


def paper(budget=60_000, coordinated=True, **changes):
    spec = tomllib.loads(PAPER.read_text())
    spec["budget"] = {} if budget is None else {"annual": budget}
    return {**spec, "road_works": spec["road_works"] * coordinated, **changes}


def problems(load):
    try:
        load()
    except pipeplan.InputError as error:
        return list(error.problems)
    raise AssertionError("the input was accepted")


RATES = st.sampled_from([0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.8, 1.3])
ANY_CURVE = st.lists(RATES, min_size=1, max_size=7)
RISING_CURVE = ANY_CURVE.map(sorted)


def _table(values):
    return {"kind": "table", "values": values}


@st.composite
def _frame(draw, horizon, budgets, locations=(None,)):
    """What alike and unlike scenarios share: time, money and road works."""
    years = st.integers(2020, 2019 + horizon)
    works = [
        {"year": year, "discount": discount, "announced": year - notice, "location": location}
        for year, discount, notice, location in draw(
            st.lists(
                st.tuples(
                    years, st.sampled_from([0.3, 0.5, 1.0]), st.integers(0, 2), st.sampled_from(locations)
                ),
                max_size=3,
            )
        )
    ]
    annual = draw(st.one_of(budgets, st.lists(budgets, min_size=horizon, max_size=horizon), st.none()))
    return {
        "horizon": horizon,
        "start_year": 2020,
        "discount_rate": draw(st.sampled_from([0.0, 0.05, 0.3])),
        "end_of_horizon": draw(st.sampled_from(["stop", "continue"])),
        "road_works": works,
        "budget": {"annual": annual, "covers": draw(st.sampled_from(["total", "replacement"]))},
        "constraints": {"max_breaks": draw(st.sampled_from([None, None, None, 0.6, 1.5, 3.0]))},
    }


@st.composite
def alike(draw, most_pipes=3, most_years=4, curve=ANY_CURVE | RISING_CURVE):
    ages = draw(st.lists(st.integers(0, 6), min_size=1, max_size=most_pipes))
    spec = draw(_frame(draw(st.integers(1, most_years)), st.integers(2, 9 * len(ages)).map(lambda n: 10 * n)))
    if spec["constraints"]["max_breaks"]:
        spec["constraints"]["max_breaks"] *= max(len(ages) / 3, 1)
    return {
        **spec,
        "network": {"ages": {age: ages.count(age) for age in ages}},
        "failures": _table(draw(curve)),
        "costs": {"failure": 100, "replacement": draw(st.sampled_from([0, 10, 30, 45, 70, 150]))},
    }


@st.composite
def unlike(draw, most_pipes=3, most_years=4):
    """A scenario and its register."""
    rows, left = [], draw(st.integers(1, most_pipes))
    while left:
        rows.append(
            {
                "id": f"p{len(rows)}",
                "installed": 2020 - draw(st.integers(0, 6)),
                "length": draw(st.sampled_from([500, 1000, 1700])),
                "material": draw(st.sampled_from(["CI", "PVC"])),
                "diameter": draw(st.sampled_from([100, 300])),
                "location": draw(st.sampled_from(["north", "south"])),
                "count": draw(st.integers(1, min(left, 2))),
                "damage": draw(st.sampled_from([60, 100, 100])),
            }
        )
        left -= rows[-1]["count"]
    horizon, ids = draw(st.integers(1, most_years)), st.sampled_from([row["id"] for row in rows])
    places = (None, *sorted({row["location"] for row in rows}))
    spec = draw(_frame(horizon, st.integers(3, 14 * most_pipes).map(lambda n: 10 * n), places))
    if spec["end_of_horizon"] == "continue":
        spec["discount_rate"] = spec["discount_rate"] or 0.1
    for rule, value in {
        "replace_by": st.dictionaries(ids, st.integers(2020, 2019 + horizon), max_size=2),
        "leave_alone": st.lists(ids, max_size=1),
        "together": st.just(True) | st.just(list(places[1:2])),
    }.items():
        if draw(st.integers(0, 3)) == 0:
            spec["constraints"][rule] = draw(value)
    old, iron, new = ({**_table(draw(ANY_CURVE | RISING_CURVE)), "per": "km"} for _ in range(3))
    spec["network"] = {"columns": {"failure_cost": "damage"}}
    spec["failures"] = {**old, "by_material": {"CI": iron}, "new": new if draw(st.booleans()) else None}
    spec["costs"] = {
        "failure": 100,
        "replacement": draw(st.sampled_from([0, 10, 40])),
        "replacement_per_m": 0.02,
        "by_diameter": {"150": {"replacement_per_m": 0.01}},
    }
    return spec, pd.DataFrame(rows)


def new_record(scenario, gap=0.0, start=None):
    """For a search in this process."""
    return Record(scenario, Options(gap, starts=() if start is None else (start,)))


@st.composite
def with_works(draw):
    """A tiny scenario and its register, or None, with set-up costs, treatments and the rest in any mix."""
    spec, register = draw(unlike(3, 3) | alike(3, 3).map(lambda spec: (spec, None)))
    spec["costs"] |= {
        "setup": draw(st.sampled_from([0, 15, 40])),
        "inflation": draw(st.sampled_from([0, 0.04])),
    }
    spec["budget"]["carry_over"] = draw(st.booleans())
    if spec["end_of_horizon"] == "continue":
        spec["discount_rate"] = spec["discount_rate"] or 0.1
    treatment = st.fixed_dictionaries(
        {"price": st.sampled_from([2, 8, 20]), "factor": st.sampled_from([0, 0.3]), "life": st.integers(1, 4)}
    )
    spec["treatments"] = draw(st.dictionaries(st.sampled_from(["anodes", "lining"]), treatment))
    if register is not None:
        if (
            draw(st.integers(0, 4)) == 0
            and not spec["constraints"].get("together")
            and not spec["road_works"]
        ):
            register.loc[0, "location"] = ""
        if "lining" in spec["treatments"]:
            spec["treatments"]["lining"] |= {"materials": [register.material[0]], "price_per_m": 0.004}
        if draw(st.integers(0, 2)) == 0:
            spec["constraints"]["replace_in"] = {"p0": draw(st.integers(2020, 2019 + spec["horizon"]))}
    return spec, register


_AMOUNTS = {
    ("spending", "at_least"): [5, 20, 45, 80],
    ("spending", "at_most"): [0, 30, 60, 110],
    ("length", "at_least"): [400, 1000, "30%", "100%"],
    ("length", "at_most"): [0, 1000, 1700, "50%"],
    ("breaks", "at_most"): ["60%", "80%", "95%", "100%", 1.5],
}
KINDS_OF_TARGET = [(measure, side, per) for measure, side in _AMOUNTS for per in ("year", "period")]


@st.composite
def _target(draw, spec, register, kind):
    measure, side, per = kind or draw(st.sampled_from(KINDS_OF_TARGET))
    if register is None and measure == "length":
        measure = "spending"
    amounts = st.sampled_from(_AMOUNTS[measure, side])
    if measure == "spending" and spec["budget"]["annual"] is not None:
        amounts |= st.sampled_from(["20%", "70%"])
    target = {"measure": measure, "per": per, side: draw(amounts)}
    if draw(st.booleans()):
        target["years"] = sorted(draw(st.integers(2020, 2019 + spec["horizon"])) for _ in range(2))
    if register is not None and draw(st.booleans()):
        target["where"] = {"material": [register.material[0]]}
    if register is not None and draw(st.integers(0, 2)) == 0:
        target["each"] = draw(st.sampled_from(["diameter", "id"]))
    return target


@st.composite
def with_targets(draw, *kinds):
    """Likewise with a target of each of these kinds; None is any.

    Other limits are rare, or few cases would have a plan.
    """
    spec, register = draw(with_works())
    if draw(st.integers(0, 2)):
        spec["constraints"]["max_breaks"], spec["budget"]["covers"] = None, "replacement"
    spec["targets"] = [draw(_target(spec, register, kind)) for kind in kinds]
    return spec, register


def three_streets(*targets, **more):
    """A scenario and its register, small enough for brute force. Only the iron pipe pays to replace."""
    register = pd.DataFrame(
        {
            "id": ["iron", "cement", "plastic"],
            "installed": [2014, 2017, 2019],
            "length": [500, 1000, 1500],
            "material": ["CI", "AC", "PVC"],
            "diameter": 300,
            "count": 1,
            "damage": 36,
            "location": ["High Street", "High Street", "Mill Lane"],
            "ward": ["North", "South", "South"],
        }
    )
    curve = [0.05 * age for age in range(12)]
    spec = {
        "horizon": 3,
        "start_year": 2020,
        "discount_rate": 0.05,
        "end_of_horizon": "stop",
        "road_works": [],
        "network": {"length_unit": "m", "columns": {"failure_cost": "damage"}},
        "failures": {"kind": "table", "values": curve, "per": "km", "by_material": {}, "new": None},
        "costs": {"failure": 36, "replacement": 0, "replacement_per_m": 0.02, "setup": 2},
        "budget": {"annual": 70, "covers": "replacement"},
        "constraints": {"max_breaks": None},
        "targets": list(targets),
    }
    return spec | more, register


def solved(scenario, how, gap, seconds=600):
    """By a formulation or by "plain". Gives the result, and its bound with inf for "infeasible"."""
    options = Options(gap, Deadline.after(seconds), how)
    if how == "plain":
        record = Record(scenario, options)
        race.run(record, plain)
        outcome = record.outcome()
    else:
        outcome = exact(scenario, options)
    result = Result.judge(scenario, how, outcome, gap, 0.0)
    assert (result.failure, result.contradicted_bounds) == ("", 0)
    assert result.status in ("optimal", "within_gap", "infeasible") or result.timed_out, result.notes
    if outcome.infeasible:
        return result, math.inf
    return result, -math.inf if outcome.bound is None else outcome.bound


def below(bound, objective):
    return objective is None or bound <= objective + 1e-8 * abs(objective) + 1e-6


def whole_core(record):
    """With no threshold, so that it holds every plan."""
    unit_map = UnitMap(record.scenario)
    dual = LagrangianDual(record, unit_map.units)
    dual.maximise(0.01)
    return Core(unit_map, dual, math.inf)


def equals_brute_force(spec, register):
    """Returns whether the targets changed the optimum, and left a plan."""
    best = brute_force.optimum(spec, register)
    try:
        scenario = pipeplan.load(spec, register=register)
    except pipeplan.InputError as error:
        assert (best, "replace_in" in str(error)) == (None, True)  # noqa: PT017
        return False
    for search in (formulations.tuned, formulations.textbook, formulations.plain):
        search(record := new_record(scenario))
        assert record.contradictions == []
        expected = np.inf if best is None else pytest.approx(best, rel=1e-9, abs=1e-7)
        assert (record.objective, record.bound) == (expected, expected)
    LagrangianDual(record := new_record(scenario), UnitMap(scenario).units).maximise(1e-6)
    assert best is None or record.bound <= best + 1e-7
    for rule in ("greedy", "oldest-first"):
        assert (pipeplan.solve(scenario, rule).objective or np.inf) >= (best or 0) - 1e-7 or best == 0
    return best is not None and best > brute_force.optimum(spec | {"targets": []}, register) + 1e-6
