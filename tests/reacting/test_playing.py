"""The rules on a town with set-ups, treatments, deadlines, firm years and a budget that binds."""

from dataclasses import replace

import numpy as np
import pytest

import pipeplan
from pipeplan.base.deadline import Deadline
from pipeplan.benchmarks.cities import city
from pipeplan.model.scenario import Treatment
from pipeplan.model.states import State
from pipeplan.reacting import projection, rules
from pipeplan.reacting.beliefs import Beliefs
from pipeplan.reacting.bound import Relaxation
from pipeplan.reacting.deadlines import NOT_DUE, due_years
from pipeplan.reacting.draws import draw
from pipeplan.reacting.fixed_duals import FixedDuals
from pipeplan.reacting.playing import Play, Steps
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.rivals import AfterBreaks, Reranking, Sparing
from pipeplan.reacting.triggers import triggers_of
from pipeplan.reacting.values import Programs
from pipeplan.report.outlook import findings
from pipeplan.studies.outlook import Outlook

FIRM, RUNS = 3, 200


def with_anodes(scenario):
    price = np.where(scenario.network.age > 60, 0.12 * scenario.network.price, np.inf)
    network = replace(scenario.network, treatment_price=price[:, None])
    return replace(scenario, network=network, treatments=(Treatment("anodes", 0.4, 6),))


class Game:
    def __init__(self, scenario):
        self.scenario, self.beliefs = scenario, Beliefs(scenario)
        self.fixed = pipeplan.solve(scenario, gap=0.02)
        everyone = Programs.of(self.beliefs)
        relaxation = Relaxation.of(everyone, plan := self.fixed.costing.plan, Deadline())
        self.due = due_years(scenario, everyone.units, plan)
        programs = relaxation.values.programs
        self.rules = {
            "own": rules.Reacting(programs, relaxation.duals),
            "reranking": Reranking(programs, FixedDuals.of(programs, plan, Deadline())),
            "counting": AfterBreaks(everyone, Sparing(everyone), 2),
        }
        (self.draws,) = draw(self.beliefs, RUNS, 0)

    def play(self, name, draws=None):
        return Play(self.beliefs, self.rules[name], draws or self.draws, self.due)


@pytest.fixture(scope="module")
def game():
    scenario = with_anodes(replace(city(600, seed=1, horizon=12, theta=1.0, jobs=True), firm_years=FIRM))
    network = scenario.network
    network.replace_by[np.flatnonzero((network.price < 20_000) & (network.age < 20))[:4]] = 2035
    network.leave_alone[np.argsort(-network.age)[:5]] = True
    return Game(scenario)


@pytest.fixture(scope="module", params=["own", "reranking", "counting"])
def play(game, request):
    return game.play(request.param)


def test_no_draw_overspends(game, play):
    scenario, steps = game.scenario, play.steps
    spent, replaced = np.zeros((RUNS, scenario.horizon)), steps.option == REPLACE
    prices = scenario.prices[steps.row, steps.t], scenario.network.treatment_price[steps.row, 0]
    np.add.at(spent, (steps.run, steps.t), np.where(replaced, *prices))
    places = scenario.network.location[steps.row]
    for run, t, place in set(zip(steps.run[replaced], steps.t[replaced], places[replaced], strict=True)):
        spent[run, t] += scenario.setups[place, t]
    assert spent == pytest.approx(play.played.spending)
    assert (spent <= scenario.budget * (1 + 1e-9)).all()
    assert (spent > 0.95 * scenario.budget).mean() > 0.1
    assert 0 < replaced.mean() < 1


def test_every_draw_meets_the_deadlines_and_keeps_off_what_is_left_alone(game, play):
    network, steps = game.scenario.network, play.steps
    in_time = (steps.option == REPLACE) & (steps.t + 2030 <= network.replace_by[steps.row])
    due = np.flatnonzero(network.replace_by == 2035)
    assert [len(set(steps.run[in_time & (steps.row == row)])) for row in due] == [RUNS] * 4
    assert not network.leave_alone[steps.row].any()


def test_firm_work_is_the_same_in_every_draw_and_later_work_is_not(play):
    def kinds_of_work(years):
        steps = play.steps
        work = np.array([steps.t, steps.pipe, steps.option]).T
        return {work[(steps.run == run) & (steps.t < years)].tobytes() for run in range(RUNS)}

    assert len(kinds_of_work(FIRM)) == 1 < len(kinds_of_work(FIRM + 2))
    assert kinds_of_work(FIRM) != {b""}


def test_the_rule_never_sees_the_future(game):
    worse = game.draws.breaks.copy()
    worse[:, 5, 1:] += 3  # more breaks in the sixth year, known from the seventh
    other = replace(game.draws, breaks=worse, total=worse[0].sum(axis=0), factor=game.draws.factor[::-1])
    before, after = (game.play("own", draws).played.spending for draws in (game.draws, other))
    assert before[:, :6] == pytest.approx(after[:, :6])
    assert (before[:, 6] != after[:, 6]).any()


@pytest.mark.parametrize("name", ["own", "reranking"])
def test_with_money_to_spare_a_pipe_goes_as_soon_as_it_meets_its_trigger(name):
    scenario = city(400, seed=2, horizon=10, theta=0.7, jobs=True)
    game = Game(replace(scenario, budget=scenario.budget * np.inf, firm_years=2))
    steps, draws = game.play(name).steps, game.draws
    firm = Steps(*(column[(steps.t < 2) & (steps.run == 0)] for column in steps))
    triggers = triggers_of(game.beliefs, game.rules[name], firm, np.full(400, NOT_DUE))
    gone = np.full((RUNS, 400), 99)
    first = State(steps.before, 10).is_original
    gone[steps.run[first], steps.pipe[first]] = steps.t[first]
    met = 0
    for t, row, breaks in zip(triggers.t, triggers.row, triggers.breaks, strict=True):
        reached = draws.breaks[0, :t, draws.history[:, row]].sum(axis=1) >= breaks
        assert (gone[reached, row] <= t).all()
        met += np.count_nonzero(reached & (gone[:, row] == t)) * (t >= 2)
    assert met > RUNS


def projected(game):
    return projection.project(game.scenario, game.fixed.costing.plan, 400, 0, 60, lambda *_: None)


def test_the_two_ways_to_cost_the_rule_agree_and_no_rival_beats_it(game):
    found = projected(game)
    assert found.follows == projection.REACTING
    assert found.bound < found.cost.value == pytest.approx(found.costed.value, abs=2 * found.costed.error)
    assert found.cost.error < found.costed.error


def test_a_rival_that_wins_is_followed_and_named(game, monkeypatch):
    monkeypatch.setattr(rules.Reacting, "select", lambda self, t, work, room: np.zeros(len(work.run), bool))
    found = projected(game)
    assert found.cost == min(found.costs.values()) < found.costs[projection.REACTING]
    dearer = replace(game.fixed, costing=pipeplan.solve(game.scenario, method="oldest-first").costing)
    outlook = Outlook(dearer, found, 400, 0)
    assert f'the rule "{found.follows}" did better' in " ".join(findings(outlook))
    assert outlook.years.spending.to_numpy() == pytest.approx(found.played.spending.mean(axis=0))
