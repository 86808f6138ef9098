"""Asking, stopping, keeping and taking away, without a browser. Nothing here is timed."""

import io
import time
import tomllib
import zipfile

import openpyxl
import pytest

import misbehaving
import pipeplan
from pipeplan.inputs import load
from pipeplan.model.method import Progress
from pipeplan.parallel import child
from pipeplan.solvers import formulations, methods
from pipeplan.workbench import answers, views
from pipeplan.workbench.answers import Effort
from pipeplan.workbench.changes import changes
from pipeplan.workbench.choices import Choice
from pipeplan.workbench.questions import Questions
from pipeplan.workbench.session import Session
from pipeplan.workbench.takeaway import Takeaway
from support import MAINS, PAPER, SCENARIO, problems, write_village

COMMENTED = "# Ours.\n" + SCENARIO.replace("annual = 100_000", "annual = 100_000  # agreed in May")


@pytest.fixture
def opened():
    sessions = []

    def open_session(path):
        sessions.append(Session(Questions(load.Inputs(path)), Effort(600)))
        return sessions[-1]

    yield open_session
    for session in sessions:
        session.close()


@pytest.fixture
def session(opened, tmp_path):
    session = opened(write_village(tmp_path, scenario=COMMENTED))
    settled(session)
    return session


def until(session, holds):
    for _ in range(12_000):
        if holds(now := session.snapshot()):
            return now
        time.sleep(0.01)
    raise AssertionError(now)


def settled(session):
    return until(session, lambda now: not views.status(now)["isBusy"])


def budget(session, text):
    session.ask(lambda question: question.with_field("budget.annual", text))


def choose(session, kind, year, *ids):
    session.ask(lambda question: question.with_choice(Choice(kind=kind, year=year, ids=ids)))
    return settled(session)


def notice(session):
    return views.view(session.questions, session.snapshot(), [], "", False)["parts"]["notice"]


def years(answer):
    return dict(zip(answer.result.plan.id, answer.result.plan.year, strict=True))


def test_the_files_are_read_once(session, tmp_path):
    (tmp_path / "mains.csv").unlink()
    assert years(choose(session, "replace_in", 2030, "A4").shown)["A4"] == 2030


def test_undoing_brings_back_the_very_same_answer(session):
    start = session.snapshot().shown
    assert "A5" in years(start)
    assert "A5" not in years(choose(session, "leave_alone", None, "A5").shown)
    (change,) = changes(session.questions, session.snapshot().asked)
    for _ in range(2):
        session.undo(change.key)
        assert session.snapshot().shown is start


def test_with_no_valid_plan_the_conflict_is_shown_and_the_last_answer_stays(session):
    last = choose(session, "leave_alone", None, "A5").shown
    now = choose(session, "replace_by", 2026, "A3")
    assert (now.reply.result.status, now.shown) == ("infeasible", last)
    assert "constraints.replace_by: pipe A3 is due by year 2026" in notice(session)
    assert "The last answer stays" in notice(session)


def test_infeasibility_is_told_while_its_cause_is_sought(session, monkeypatch):
    def slow(scenario, options):
        options.watch(Progress("finding the smallest budget"))
        return child.apply(time.sleep, 600)

    monkeypatch.setattr(methods, "diagnose", slow)
    session.ask(lambda question: question.with_choice(Choice(kind="replace_by", year=2026, ids=["A3"])))
    now = until(session, lambda now: now.solving and now.solving.progress.stage.startswith("finding"))
    assert views.status(now)["text"].startswith("No plan can meet these limits.")


def test_other_firm_years_keep_the_fixed_plan(session):
    start = session.snapshot().shown
    session.ask(lambda question: question.with_field("firm_years", "2"))
    now = settled(session).shown
    assert (now.costing is start.costing, now.scenario.firm_years) == (True, 2)


@pytest.fixture
def stuck(opened, monkeypatch):
    """A session whose first solve has a plan and a bound, and then never ends. Later ones do."""
    monkeypatch.setitem(formulations.BY_NAME, "tuned", misbehaving.overruns)
    monkeypatch.setattr(methods, "cores", lambda: 1)  # or a second search would end it
    session = opened(PAPER)
    until(session, lambda now: now.solving and now.solving.progress.bound)
    monkeypatch.undo()
    return session


def test_the_best_plan_so_far_is_shown_and_can_be_kept(stuck):
    now = until(stuck, lambda now: now.is_provisional)
    assert "best so far 1.1097 million, gap 110,000" in views.status(now)["text"]
    assert problems(lambda: stuck.keep(now.shown.number, "too soon"))
    stuck.stop()
    kept = settled(stuck).reply.result
    assert (kept.status, kept.bound, kept.objective) == ("feasible", 1e6, now.shown.result.objective)
    assert "The search was stopped" in notice(stuck)
    stuck.solve_again()
    now = settled(stuck)
    assert (now.shown.result.status, now.compared.answer) == ("optimal", now.shown)


def test_a_newer_question_cancels_an_older_one_and_the_start_is_solved_after_it(stuck):
    older = stuck.snapshot().solving
    budget(stuck, "100,000")
    now = until(stuck, lambda now: now.kept and not now.solving)
    assert older.is_dropped
    assert set(now.shown.scenario.budget) == {100_000}
    assert now.compared.answer.result.objective == pytest.approx(1_038_182.87)


def test_a_solver_that_fails_is_told_and_the_next_question_is_answered(session, monkeypatch):
    def fail(*_):
        raise pipeplan.SolverError("it died")

    monkeypatch.setattr(answers, "solve", fail)
    budget(session, "90,000")
    assert not settled(session).reply.has_plan
    assert "it died" in notice(session)
    monkeypatch.undo()
    budget(session, "95,000")
    assert settled(session).reply.has_plan


def test_kept_answers_can_be_compared_with_recalled_and_forgotten(session):
    start, first = session.snapshot().shown, choose(session, "leave_alone", None, "A5").shown
    session.keep(first.number, "")
    session.compare_with(first.number)
    session.keep(first.number, " Quay  paved ")
    for amount in range(101_000, 109_000, 1000):  # more than are remembered unasked
        budget(session, str(amount))
        now = settled(session)
    assert now.compared == ("Quay paved", first)
    assert "choose another name" in problems(lambda: session.keep(now.shown.number, "Quay paved"))[0]
    assert "choose another name" in problems(lambda: session.keep(now.shown.number, "The starting plan"))[0]
    session.recall(first.number)
    assert (session.snapshot().shown, session.snapshot().asked) == (first, first.posed)
    session.forget(first.number)
    assert session.snapshot().compared.answer is start


def test_a_saved_what_if_solves_to_the_same_answer_and_overwrites_nothing(session, tmp_path, cli):
    (tmp_path / "village-what-if-1.toml").write_text("mine")
    budget(session, "+50%")
    answer = choose(session, "replace_in", 2030, "A4").shown
    takeaway = Takeaway(session.questions, session.effort)
    path = takeaway.save(answer, "../up\n[x]")
    assert path == takeaway.save(answer, "../up\n[x]") == tmp_path / "village-what-if-2.toml"
    assert (tmp_path / "village-what-if-1.toml").read_text() == "mine"
    assert (tmp_path / "village.toml").read_text() == COMMENTED
    text = path.read_text()
    assert "# Ours.\n" in text
    assert "annual = 150_000  # agreed in May" in text
    assert "# - Replace pipe A4 in 2030" in text
    solved = cli("solve", path, "--json").json
    assert solved["bound"] - 0.01 <= answer.result.objective
    assert answer.result.bound - 0.01 <= solved["objective"] <= answer.result.objective * (1 + 1e-4)


def test_a_folder_that_cannot_be_written_is_named(session, tmp_path):
    takeaway, answer = Takeaway(session.questions, session.effort), session.snapshot().shown
    tmp_path.rename(tmp_path.with_name(f"{tmp_path.name}-moved"))
    assert "village-what-if-1.toml: cannot be written" in problems(lambda: takeaway.save(answer, ""))[0]


def test_the_downloads_are_of_the_answer_and_keep_text_as_text(opened, tmp_path):
    target = '[[targets]]\nname = "Some"\nmeasure = "length"\nat_least = 1\nper = "period"\n'
    session = opened(write_village(tmp_path, MAINS.replace("A4", "=1+1"), SCENARIO + target))
    answer, takeaway = (
        choose(session, "replace_in", 2030, "=1+1").shown,
        Takeaway(session.questions, session.effort),
    )
    name, content = takeaway.download(answer, "<b>Ours", "all.zip")
    files = zipfile.ZipFile(io.BytesIO(content))
    report = takeaway.download(answer, "<b>Ours", "report.html")[1].decode()
    assert (name, files.read("report.html").decode()) == ("village-what-if-all.zip", report)
    assert "village, &lt;b&gt;Ours" in report
    assert "Replace pipe =1+1 in 2030" in report
    assert "&#34;Some&#34; does not bind" in report
    assert tomllib.loads(files.read("scenario.toml").decode()) == answer.posed.content
    book = openpyxl.load_workbook(io.BytesIO(files.read("plan.xlsx")))
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value == "=1+1"} == {
        "s"
    }
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mains.csv", "village.toml"]
