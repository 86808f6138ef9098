"""The report in a real browser."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from support import MAINS, PAPER, TOWN, write_village

ATTACK = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("no Chromium on PATH; .ci/run installs it")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-quic",
        "--disable-sync",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=quiet)


@pytest.fixture
def report(browser, cli, tmp_path):
    """Runs a command and opens its report, which must load nothing else and raise no error."""
    page, trouble = browser.new_page(), []
    page.on("request", lambda request: request.url.endswith("report.html") or trouble.append(request.url))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))

    def open_report(*words, code=0):
        answer = cli(*words, "--json", "--out", tmp_path / "out", code=code).json
        page.goto((tmp_path / "out" / "report.html").as_uri())
        for width in (375, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page, answer

    yield open_report
    page.close()
    assert trouble == []


def column(page, heading):
    position = page.locator("#work-table th").all_inner_texts().index(heading) + 1
    return page.locator(f"#work-table td:nth-child({position})").all_inner_texts()


def test_the_towns_report(report):
    page, solved = report("solve", TOWN)
    answer, spent = page.inner_text("#answer"), sum(year["replacement_cost"] for year in solved["years"])
    assert answer.startswith(f"Spend {spent:,.0f} over 25 years")
    assert "against oldest first" in answer
    assert f"more than another {solved['objective'] - solved['bound']:,.0f}" in answer
    assert "later years understate the need" in answer
    assert (page.locator("#plan svg").count(), page.locator("#outlook svg").count()) == (4, 2)
    assert "Breaks to go in 2028" in page.inner_text("#outlook")
    assert page.locator("#map path").count() > 2
    assert "no installation date" in page.inner_text("#assumptions")

    page.click("#work-table th:has-text('Cost')")
    page.click("#work-table th:has-text('Cost')")
    costs = [int(text.replace(",", "")) for text in column(page, "Cost")]
    assert len(costs) == 25
    assert costs == sorted(costs, reverse=True)
    page.select_option("#work-year", "2028")
    assert column(page, "Year") == ["2028"] * solved["years"][1]["replacements"]
    page.fill("#work-filter", "ROAD works")
    reasons = column(page, "Reason")
    assert 0 < len(reasons) < solved["years"][1]["replacements"]
    assert all("road works, 30% off" in reason for reason in reasons)

    page.reload()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(column(page, "ID")) == len(solved["replacements"])


def test_users_text_stays_text(report, tmp_path):
    mains = MAINS.replace("007", ATTACK).replace("Quay", "<b>Quay</b>") + f"{ATTACK}2,,1,CI,1,x\n"
    page, _ = report("compare", write_village(tmp_path, mains).rename(tmp_path / "a&<i>.toml"))
    assert ATTACK in column(page, "ID")
    assert "<b>Quay</b>" in column(page, "Location")
    assert page.inner_text("h1").endswith("a&<i>")
    assert page.locator("img, b, i").count() == 0


def test_a_sweep(report):
    page, _ = report("sweep", PAPER, "--values", "50e3:120e3:3")
    assert "more money buys nothing" in page.inner_text("#answer")
    assert page.locator("#study svg").count() == 4
    assert "infeasible" in page.inner_text("#study")


def test_a_simulation(report):
    page, _ = report("simulate", PAPER, "--runs", 2, "--notice", "0", "--chance", 0.05)
    assert "against no coordination" in page.inner_text("#answer")
    assert page.locator("#study svg").count() == 3


def test_an_infeasible_scenario(report, tmp_path):
    (tmp_path / "poor.toml").write_text(PAPER.read_text().replace("60_000", "50_000"))
    page, _ = report("solve", tmp_path / "poor.toml", code=3)
    assert "Year 2 is the first that cannot be met." in page.inner_text("#answer")
