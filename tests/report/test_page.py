"""The report in a real browser."""

import json
import re
import shutil

import pandas as pd
import pytest

from support import MAINS, PAPER, SCENARIO, TOWN, write_village

ATTACK = "</script><img src=x onerror=alert(1)>"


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


def column(page, heading, table="work"):
    position = page.locator(f"#{table}-table th").all_inner_texts().index(heading) + 1
    return page.locator(f"#{table}-table td:nth-child({position})").all_inner_texts()


def test_with_an_outlook_the_page_has_one_programme(report, tmp_path):
    page, _ = report("solve", TOWN, "--saving-gap", 0.05)
    outlook = json.loads((tmp_path / "out" / "outlook.json").read_text())
    answer, firm = page.inner_text("#answer"), pd.read_csv(tmp_path / "out" / "firm-work.csv", dtype=str)
    assert answer.startswith(f"In 2027-2029, replace {len(firm)} pipes ({len(outlook['jobs'])} jobs")
    assert "Take firm-work.csv to the contractor." in answer
    sections = page.locator("main > section").evaluate_all("all => all.map(each => each.id)")
    assert sections[-5:] == ["work", "outlook", "watch", "figures", "assumptions"]
    page.select_option("#work-by", "pipes")
    assert column(page, "ID") == list(firm.id) == [step["id"] for step in outlook["replacements"]]
    assert page.locator("#map path.planned").count() == 3
    assert page.locator("#map path.marked").count() == 1
    assert "Breaks to go in 2030" in page.inner_text("#watch")
    assert page.locator("#figures tr:has-text('the best fixed plan')").count() == 1
    assert "`" not in page.locator("main").text_content()

    page.click("#watch-table tbody tr")
    assert column(page, "ID", "watch")[0] in page.inner_text("#map-facts")
    box = page.locator("#map").bounding_box()
    assert 0 <= box["y"] <= 800 - box["height"]


def test_the_report_of_a_fixed_plan(report, tmp_path):
    path = shutil.copytree(TOWN.parent, tmp_path / "town") / TOWN.name
    path.write_bytes(
        TOWN.read_bytes().replace(b"firm_years = 3", b"firm_years = 99")
    )  # the outlook refuses it
    page, solved = report("solve", path)
    answer, spent = page.inner_text("#answer"), sum(year["replacement_cost"] for year in solved["years"])
    assert answer.startswith(
        f"Spend about €{float(f'{spent:.2g}') / 1e6:g} million over 25 years on {len(solved['jobs'])} jobs"
    )
    assert "Given the same money" in answer
    claimed = float(re.search(r"more than another €([\d,]+)", answer)[1].replace(",", ""))
    assert 1 <= claimed / (solved["objective"] - solved["bound"]) < 1.11
    assert "The forecast is far less certain" in answer
    assert "This report has no outlook: firm_years" in answer
    assert "pipeplan outlook" not in answer
    assert "breaks per 100 km a year" in page.inner_text("#measures")
    assert page.locator("#plan svg").count() == 4
    assert page.locator("#map path").count() > 2
    assert "no installation date" in page.inner_text("#assumptions")

    page.click("#work-table th:text-is('Cost (€)')")
    page.click("#work-table th:text-is('Cost (€)')")
    costs = [int(text.replace(",", "")) for text in column(page, "Cost (€)")]
    assert len(costs) == 50
    assert costs == sorted(costs, reverse=True)
    page.select_option("#work-by", "pipes")
    for end in ("#work-from", "#work-to"):
        page.select_option(end, "2028")
    assert column(page, "Year") == ["2028"] * solved["years"][1]["replacements"]
    page.fill("#work-filter", "ROAD works")
    reasons = column(page, "Reason")
    assert 0 < len(reasons) < solved["years"][1]["replacements"]
    assert all("road works, 30% off" in reason for reason in reasons)

    page.reload()
    page.select_option("#work-by", "pipes")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 900})  # A4, less its margins
    reasons = page.locator("#work-table .reason td")
    assert reasons.count() == len(solved["replacements"])
    assert reasons.first.bounding_box()["height"] < 25
    assert page.locator("#work-table").bounding_box()["width"] <= 680


def test_any_pipe_is_found_and_says_why_it_is_not_in_the_plan(report, tmp_path):
    more = "A6,2001,50,PVC,150,OAK DR\nA7,,50,PVC,150,Oak Drive\nA8,2001,50,PVC,150,Street 11\n"
    more += "A9,2001,50,PVC,150,Street 1\nB1,1900,500,CI,150,King St E\nB2,2001,5,PVC,150,King St W\n"
    page, _ = report("solve", write_village(tmp_path, MAINS + more))

    def found(query):
        page.fill("#work-filter", query)
        return dict(zip(column(page, "ID", "others"), column(page, "Reason", "others"), strict=True))

    assert (
        found("oak drive")
        == found("Dr. Oak")
        == {
            "A6": "up to 2032, its breaks cost less a year than a new pipe would",
            "A7": "line 8 was skipped: no installation date",
        }
    )
    assert found("king street east") == {"B1": "due from 2025, but dearer than a year's budget"}
    assert list(found("st 1")) == ["A9"]
    assert found("muhlweg (") == found("muhlweg") == {}
    assert set(column(page, "Location")) == {"Mühlweg"}


def test_users_text_stays_text(report, tmp_path):
    mains = MAINS.replace("007", ATTACK).replace("Quay", "<b>Quay</b>") + f"{ATTACK}2,,1,CI,1,x\n"
    page, _ = report("compare", write_village(tmp_path, mains).rename(tmp_path / "a&<i>.toml"))
    page.select_option("#work-by", "pipes")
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


@pytest.fixture
def streets(report, tmp_path):
    """The village on five east-west lines, 200 m apart. The middle one, A3, is left as it is."""
    head, *rows = MAINS.replace("1210.5", "100").splitlines()
    lines = [
        f'{row},{ATTACK}{k},"LINESTRING (500000 {4e6 + 200 * k}, 500100 {4e6 + 200 * k})"'
        for k, row in enumerate(rows)
    ]
    settings = 'currency = "<b>"\n' + SCENARIO.replace("[failures]", 'show = ["street"]\n[failures]')
    page, _ = report("solve", write_village(tmp_path, "\n".join([f"{head},street,wkt", *lines]), settings))
    page.locator("#map").scroll_into_view_if_needed()
    return page


def drawn(page, selector):
    """The box around some of the map's lines, once it has stopped moving."""
    page.wait_for_timeout(400)
    return page.locator(f"#map path.{selector}").first.bounding_box()


def middle(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def selected(page):
    return page.locator('#work-table tr[aria-selected="true"]').all_inner_texts()


def test_the_map_and_the_list_select_each_other_by_mouse(streets):
    page = streets
    page.click("#work-table tbody tr:has-text('Quay')")
    assert "A5" in page.inner_text("#map-facts")
    assert f"{ATTACK}4" in page.inner_text("#map-facts")
    assert middle(drawn(page, "chosen")) == pytest.approx(middle(page.locator("#map").bounding_box()), abs=3)

    page.click("#map-home")
    quay = middle(drawn(page, "chosen"))
    page.mouse.click(*middle(page.locator("#map").bounding_box()))
    assert ("A3" in page.inner_text("#map-facts"), "Not in the plan" in page.inner_text("#map-facts")) == (
        True,
        True,
    )
    assert selected(page) == []
    page.wait_for_timeout(400)
    page.mouse.click(*quay)
    assert ["Quay" in row for row in selected(page)] == [True]
    assert "Replace in" in page.inner_text("#map-facts")
    assert page.locator("img, b").count() == 0

    before = drawn(page, "chosen")
    page.mouse.move(quay[0], quay[1] + 60)
    page.mouse.down()
    page.mouse.move(quay[0] + 80, quay[1] + 60, steps=5)
    page.wait_for_timeout(150)
    page.mouse.up()
    assert drawn(page, "chosen")["x"] == pytest.approx(before["x"] + 80, abs=3)
    page.mouse.move(quay[0] + 80, quay[1])
    page.mouse.wheel(0, -200)
    assert drawn(page, "chosen")["width"] > 1.2 * before["width"]


def test_the_map_and_the_list_work_by_keyboard(streets):
    page = streets
    page.focus("#map")
    page.keyboard.press("Enter")
    assert "A3" in page.inner_text("#map-facts")
    before = drawn(page, "chosen")
    page.keyboard.press("ArrowRight")
    assert drawn(page, "chosen")["x"] == pytest.approx(before["x"] - 80, abs=2)
    page.keyboard.press("+")
    assert drawn(page, "chosen")["width"] > 1.5 * before["width"]
    page.keyboard.press("Escape")
    assert "Click a pipe" in page.inner_text("#map-facts")

    page.focus("#work-table tbody tr")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert selected(page) == [page.locator("#work-table tbody tr").nth(1).inner_text()]
    assert f"Replace in {column(page, 'Year')[1]}" in page.inner_text("#map-facts")


def test_the_maps_years_colours_and_print(streets):
    page, first = streets, column(streets, "Year")[0]
    assert page.locator("#map path.planned").count() == len(set(column(page, "Year"))) > 1
    page.select_option("#work-to", first)
    assert page.locator("#map path.planned").count() == 1
    page.select_option("#map-colour", "material")
    assert page.locator("#map-legend li").all_inner_texts()[1:4] == ["CI", "DI", "PVC"]
    page.select_option("#map-colour", "risk")
    assert "Expected breaks per 100 km in 2025" in page.inner_text("#map-legend")
    assert page.pdf().startswith(b"%PDF")
    assert page.locator("#map.printing").count() == 0


def test_a_pipe_shows_its_segment_its_valves_and_who_goes_dry(report, tmp_path):
    mains = "".join(f'p{k},1950,"LINESTRING ({100 * k} 500, {100 * k + 100} 500)"\n' for k in range(3))
    (tmp_path / "mains.csv").write_text(f"id,installed,wkt\n{mains}")
    (tmp_path / "valves.csv").write_text("id,x,y\n<b>V1,100,500\nV2,200,500\nV3,290,500\n")
    (tmp_path / "homes.csv").write_text("n,x,y\n1,50,505\n20,150,505\n300,250,505\n")
    (tmp_path / "tank.csv").write_text("x,y\n1,500\n")
    (tmp_path / "street.toml").write_text(
        """horizon = 2
        start_year = 2027
        network = { register = "mains.csv" }
        failures = { kind = "table", values = [0, 0.1] }
        costs = { failure = 100, replacement = 1e6, customer_hour = 1 }
        [outages]
        hours = 6
        valves = "valves.csv"
        sources = "tank.csv"
        customers = { file = "homes.csv", columns = { count = "n" } }"""
    )
    page, _ = report("solve", tmp_path / "street.toml")
    assert "minutes without water for each customer" in page.inner_text("#measures")
    assert "Time without water" in page.inner_text("#plan")
    page.select_option("#map-colour", "customers")
    assert page.inner_text("#map-legend").startswith("Customers cut off by a break")
    page.click("#map")
    facts = page.inner_text("#map-facts")
    for text in ("in orange: 20.", "in purple: 300.", "large rings: <b>V1.", "small ones: V2."):
        assert text in facts
    assert [page.locator(f"#map .{name}").count() for name in ("segment", "dry", "valve")] == [1, 1, 2]
    page.press("#map", "Escape")
    assert page.locator("#map .segment").count() == 0
