"""The workbench in a real browser, by mouse and by keyboard."""

import threading
import tomllib
from contextlib import ExitStack, contextmanager, nullcontext

import openpyxl
import pytest
from playwright.sync_api import expect
from werkzeug.serving import make_server

import pipeplan
from pipeplan.base.numerals import counted
from pipeplan.benchmarks import workbench
from pipeplan.benchmarks.workbench import answered, served
from pipeplan.inputs.load import Inputs
from pipeplan.report.wording import money
from pipeplan.workbench.answers import Effort
from pipeplan.workbench.guards import guard
from pipeplan.workbench.questions import Questions
from pipeplan.workbench.routes import make_app
from pipeplan.workbench.session import Session
from support import MAINS, ROOT, SCENARIO, write_village

ATTACK = "</script><img src=x onerror=alert(1)>"
BUDGET = '[name="budget.annual"]'
PATIENCE = 120_000  # milliseconds; nothing here is timed
expect.set_options(timeout=PATIENCE)


@contextmanager
def in_a_thread(path, effort):
    """The command's own app, without the seconds that it takes to start. It gives the address."""
    session = Session(Questions(Inputs(path)), effort)
    server = make_server("127.0.0.1", 0, app := make_app(session), threaded=True)
    guard(app, host := f"127.0.0.1:{server.port}", "secret")
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    yield f"http://{host}/?token=secret"
    server.shutdown()
    session.close()


@pytest.fixture
def serve(browser):
    """Starts a server and opens its page, which must fetch nothing from elsewhere and raise no error."""
    page, trouble = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.set_default_timeout(PATIENCE)
    page.on("request", lambda request: "://127.0.0.1:" in request.url or trouble.append(request.url))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: "Security Policy" in message.text and trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
    with ExitStack() as stack:

        def open_page(path, gap=None, as_a_command=False):
            if as_a_command:
                page.goto(stack.enter_context(served(path)).address)
            else:
                page.goto(stack.enter_context(in_a_thread(path, Effort(600, gap))))
            return page

        yield open_page
        page.close()
    assert trouble == []


def streets(folder, mains=MAINS, scenario=SCENARIO):
    """The village on five east-west lines, 200 m apart. The middle one, A3, is left as it is."""
    head, *rows = mains.replace("1210.5", "100").splitlines()
    names = ["Mill Road", "Mill Road", f"{ATTACK} Street", f"{ATTACK} Street", "Harbour Road"]
    lines = [
        f'{row},{name},"LINESTRING (500000 {4e6 + 200 * k}, 500100 {4e6 + 200 * k})"'
        for k, (row, name) in enumerate(zip(rows, names, strict=True))
    ]
    settings = 'currency = "<b>"  # ours\n' + scenario.replace("[failures]", 'show = ["street"]\n[failures]')
    return write_village(folder, "\n".join([f"{head},street,wkt", *lines]), settings)


def ready(page):
    page.wait_for_selector('body[data-busy="false"] #verdict .lead')
    return page


def enter(page, field, text):
    page.fill(field, text)
    return answered(page, lambda: page.press(field, "Enter"))


def click(page, selector):
    return answered(page, lambda: page.click(selector))


def rows(page, table):
    return [row.split("\t") for row in page.locator(f"#{table}-table tbody tr").all_inner_texts()]


def test_the_journey_by_mouse(serve, tmp_path):
    path = streets(tmp_path)
    before, page = path.read_bytes(), ready(serve(path, as_a_command=True))
    assert "token" not in page.url
    assert page.inner_text("#verdict .lead").startswith("Spend about <b>")

    # A pipe on the map, and then all of its street.
    page.click("#map")
    assert page.locator("#choose-pipes option").all_inner_texts() == [
        "pipe A3",
        "location High St (2 pipes)",
        f"street {ATTACK} Street (2 pipes)",
    ]
    page.select_option("#choose-year", "2031")
    click(page, "text=Replace in that year")
    assert "more than the starting plan" in page.inner_text("#verdict .lead")
    assert rows(page, "changes")[0][:2] == ["came", "High St"]
    assert "Came: the job in 2031." in page.inner_text("#map-facts")
    assert page.locator('#map path.planned[stroke="#1b9e77"]').count() == 1
    page.fill("#keep-name", ATTACK)
    kept = click(page, "#keep")

    page.select_option("#choose-pipes", index=2)
    click(page, "text=Replace in that year")
    assert "the work committed for 2031 (pipe A3, pipe A4) costs" in page.inner_text("#notice")
    assert page.evaluate("workbench.view().answer") == kept["answer"]
    assert page.locator("img, #verdict p b, #asked b, #kept b").count() == 0
    click(page, "#asked li:last-child button")
    assert page.inner_text("#notice") == ""

    # A job from the list, against the kept answer.
    page.click("#work-table tbody tr:has-text('Quay')")
    click(page, "text=Leave alone")
    click(page, "#kept li:last-child input")
    assert f'more than "{ATTACK}"' in page.inner_text("#verdict .lead")
    assert ["went", "Quay"] in [row[:2] for row in rows(page, "changes")]

    # A bad value, and a reload in the middle of typing.
    enter(page, BUDGET, "-5")
    assert page.inner_text(f"{BUDGET} + .fault") == "budget.annual: must be at least 0, not -5"
    assert page.get_attribute(BUDGET, "aria-invalid") == "true"
    enter(page, BUDGET, "+50%")
    page.select_option("#map-colour", "risk")
    seen = [page.inner_text(part) for part in ("#verdict", "#asked", "#kept", "#map-facts", "#map-legend")]
    page.reload()
    ready(page)
    assert [
        page.inner_text(part) for part in ("#verdict", "#asked", "#kept", "#map-facts", "#map-legend")
    ] == seen
    page.fill(BUDGET, "160000")
    page.reload()
    assert (ready(page).input_value(BUDGET), "150,000, was" in page.inner_text("#asked")) == ("160000", True)

    # Save takes what was just typed.
    page.click("#save")
    expect(page.locator("#saved")).to_contain_text("village-what-if-1.toml")
    saved = tmp_path / "village-what-if-1.toml"
    assert tomllib.loads(saved.read_text())["constraints"] == {
        "replace_in": {"A3": 2031},
        "leave_alone": ["A5"],
    }
    assert "annual = 160_000" in saved.read_text()
    assert ("# ours" in saved.read_text(), path.read_bytes()) == (True, before)
    solved = pipeplan.solve(saved)
    assert money(solved.scenario, solved.objective, 4) == page.inner_text("#figures strong")
    with page.expect_download() as workbook:
        page.click("text=Workbook")
    workbook.value.save_as(tmp_path / workbook.value.suggested_filename)
    book = openpyxl.load_workbook(tmp_path / "village-what-if-plan.xlsx")
    assert "A3" in {cell.value for sheet in book for row in sheet for cell in row}
    with page.expect_download() as report:
        page.click("[data-download='report.html']")
    assert "Replace pipe A3 in 2031" in report.value.path().read_text()

    page.locator("#over-time").scroll_into_view_if_needed()
    expect(page.locator("#over-time svg")).to_have_count(3)
    click(page, "[aria-label='Go back to the starting plan']")
    assert (page.input_value(BUDGET), rows(page, "changes")[0][:2]) == ("100,000", ["went", "High St"])
    click(page, "[data-forget]")
    assert not page.is_visible("#changes")
    for width in (375, 1024, 1920):
        page.set_viewport_size({"width": width, "height": 768})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def tab_to(page, selector, key="Tab"):
    for _ in range(80):
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press(key)
    raise AssertionError(f"the keyboard does not reach {selector}")


def test_the_journey_by_keyboard(serve, tmp_path):
    page = ready(serve(streets(tmp_path, MAINS.replace("A4,", ","))))
    keys = page.keyboard

    def press(key):
        return answered(page, lambda: keys.press(key))

    tab_to(page, BUDGET)
    keys.type("200 000")
    press("Tab")
    assert page.input_value(BUDGET) == "200,000"

    tab_to(page, "#section-targets summary")
    keys.press("Enter")
    tab_to(page, "#add-target")
    keys.press("Enter")
    keys.press("l")
    assert page.inner_text("#targets label:has([name=at_most])") == "At most m, or %"
    tab_to(page, "[name=at_most]")
    keys.type("much")
    press("Enter")
    assert "targets[1].at_most: must be a number" in page.inner_text("[name=at_most] + .fault")
    keys.press("Control+a")
    keys.type("200")
    press("Enter")
    assert "New target: Length at most 200 a year" in page.inner_text("#asked")
    assert page.evaluate("document.activeElement.name") == "at_most"

    tab_to(page, "#work-filter")
    keys.type("mill rd")
    keys.press("Enter")
    assert page.inner_text("#choose-pipes option:checked") == "location Mühlweg (2 pipes)"
    tab_to(page, "[value=leave_alone]")
    press("Enter")
    assert {tuple(row[:2]) for row in rows(page, "changes")} >= {("went", "Mühlweg")}
    assert (page.input_value("#work-filter"), "Mühlweg" in page.inner_text("#map-facts")) == ("", True)

    keys.press("Escape")
    keys.press("Control+a")
    keys.type("road")
    assert "street Harbour Road (1 pipe)" in page.locator("#choose-pipes option").all_inner_texts()
    keys.press("Control+a")
    keys.type("PVC")
    assert "the register has none for 1 pipe here" in page.inner_text("#choose")
    assert page.is_disabled("[value=leave_alone]")
    keys.press("Control+a")
    keys.press("Delete")
    tab_to(page, "#map-home")
    keys.press("Enter")
    tab_to(page, "#map")
    keys.press("Enter")
    tab_to(page, "#choose-year")
    keys.type("2029")
    tab_to(page, "[value=replace_by]")
    press("Enter")
    assert "Replace pipe A3 by 2029" in page.inner_text("#asked")

    tab_to(page, "[aria-label^='Undo: Leave alone']", "Shift+Tab")
    press("Enter")
    tab_to(page, "#save")
    keys.press("Enter")
    expect(page.locator("#saved")).to_contain_text("village-what-if-1.toml")
    saved = tomllib.loads((tmp_path / "village-what-if-1.toml").read_text())
    assert saved["constraints"] == {"replace_by": {"A3": 2029}}
    assert saved["targets"] == [{"measure": "length", "at_most": 200}]


def test_targets_in_two_tabs_and_a_draft_that_is_no_question(serve, tmp_path):
    own = '[[targets]]\nmeasure = "spending"\nat_most = "90%"\nwhere = { material = "CI" }\n'
    page = ready(serve(write_village(tmp_path, scenario=SCENARIO + own)))
    page.click("summary:text('Targets')")
    page.click("#add-target")
    page.reload()
    assert ready(page).locator("#targets legend").all_inner_texts() == ["Target 1", "New target"]
    assert page.inner_text("#notice") == ""

    elsewhere = page.evaluate("workbench.view().targets[0]") | {"at_most": "80%"}
    assert page.request.post(f"{page.url}target", data=elsewhere).ok
    expect(page.locator("[name=at_most]").first).to_have_value("80%")
    page.locator(".conditions input").nth(4).fill("diameter")
    page.locator(".conditions input").nth(5).fill("100; 200")
    enter(page, "fieldset:last-child [name=at_most]", "60,000")
    assert page.locator("#asked li > span").all_inner_texts() == [
        "Changed target: Spending at most 80% a year for material CI",
        "New target: Spending at most 60,000 a year for diameter 100, 200",
    ]

    # An Undo is not lost to the value that its own click sends.
    enter(page, BUDGET, "90,000")
    page.fill(BUDGET, "80,000")
    page.click("#asked li:first-child button", delay=300)
    expect(page.locator(BUDGET)).to_have_value("100,000")
    click(ready(page), "fieldset:first-child button")
    click(page, "[aria-label^='Undo: Without']")
    assert [each.input_value() for each in page.locator("[name=at_most]").all()] == ["90%", "60,000"]


def test_the_page_is_usable_during_a_long_solve_which_can_be_stopped(serve):
    page = serve(ROOT / "examples/cases/jobs/jobs-2400.toml", gap=0.0)
    expect(page.locator("#verdict .lead")).to_contain_text("So far: spend about")
    expect(page.locator("#status")).to_contain_text("of the saving")
    page.click("#work-table tbody tr")
    assert page.is_visible("#choose")
    click(page, "#stop")
    assert "The search was stopped. This is its best plan." in page.inner_text("#notice")
    assert page.inner_text("#verdict .lead").startswith("Spend about")
    assert not page.is_visible("#stop")


def test_the_firm_years_change_the_firm_work(serve, tmp_path):
    with_hidden_factors = "firm_years = 3\n" + SCENARIO.replace("rate = 0.1", "theta = 1\nrate = 0.1")
    page = ready(serve(write_village(tmp_path, scenario=with_hidden_factors)))
    page.click("summary:text('Time')")
    enter(page, "[name=firm_years]", "1")
    assert "They cost the same." in page.inner_text("#verdict")
    page.check("#show-firm")
    expect(page.locator("#work-to option")).to_have_text(["2025"])
    jobs = counted(len(rows(page, "work")), "job")
    assert f"({jobs}," in page.inner_text("#outlook")
    assert f"{jobs}\nin 2025" in page.inner_text("#figures li:last-child")


def test_the_page_follows_when_a_what_if_skips_a_pipe(serve, tmp_path):
    per_pipe = (
        SCENARIO.replace('per = "km"\n', "")
        .replace('per = "km", ', "")
        .replace("replacement_per_m = 700", "")
    )
    page = ready(serve(write_village(tmp_path, MAINS.replace("80.25", ""), per_pipe)))
    page.click("summary:text('Costs')")
    page.fill("[name='costs.replacement_per_m']", "100")
    page.keyboard.press("Enter")
    expect(page.locator("header")).to_contain_text("4 pipes")
    assert "do not plan the same pipes" in ready(page).inner_text("#verdict")


def test_the_benchmark(tmp_path, cli, monkeypatch, browser):
    monkeypatch.setattr(workbench, "chromium", lambda: nullcontext(browser))
    monkeypatch.setattr(workbench, "_LONGEST_PAUSE", 0)
    found = cli("bench-serve", streets(tmp_path), "--what-ifs", 2, "--json").json
    assert [row["kind"].split(",")[0] for row in found["rows"]] == ["a budget", "a street"]
    assert found["rows"][0]["saving_gap"] <= 0.005
