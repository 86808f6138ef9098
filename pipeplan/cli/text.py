"""Results as plain text."""

import textwrap
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, cost_idle
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.report import targets, wording
from pipeplan.report.answer import (
    EQUAL_LENGTH,
    EQUAL_MONEY,
    equal_length_table,
    equal_money_table,
    next_step,
    share_of_saving,
)
from pipeplan.report.outages import sentences as outage_sentences
from pipeplan.report.wording import in_own_units
from pipeplan.results import worklist
from pipeplan.results.result import Result
from pipeplan.studies.compare import Comparison

if TYPE_CHECKING:
    from pipeplan.studies.outages import Outages
    from pipeplan.studies.outlook import Outlook

_LISTED, _TARGET_LINES = 15, 60


def table(listing: Listing, without: Collection[str] = (), most: int | None = None) -> list[str]:
    """Aligned columns that are never cut or wrapped. Columns with nothing in them are left out."""
    columns = []
    for name, values in listing.columns.items():
        if name in without or all(value is None for value in values):
            continue
        cells = [
            wording.heading(name),
            *(wording.cell(name, value).replace("\n", " ") for value in values[:most]),
        ]
        width = max(map(len, cells))
        is_text = any(isinstance(value, str) for value in values)
        columns.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in cells])
    return ["", *("  ".join(row).rstrip() for row in zip(*columns, strict=True))] if columns else []


def paragraphs(lines: Iterable[str]) -> list[str]:
    return [part for line in lines for part in ("", textwrap.fill(line, 100, break_on_hyphens=False))]


def title(scenario: Scenario) -> str:
    text = f"{scenario.provenance.name}: {wording.network(scenario)}"
    currency = scenario.provenance.display.currency
    return f"{text}, money in {currency}" if currency else text


def years(scenario: Scenario, costing: Costing | None) -> list[str]:
    spending_is_replacement_cost = scenario.covers != "total" and not scenario.treatments
    return table(
        in_own_units(scenario, worklist.yearly(scenario, costing)),
        without=["spending"] if spending_is_replacement_cost else [],
    )


def against_targets(scenario: Scenario, listing: Listing) -> list[str]:
    lines = table(targets.table(scenario, listing), most=_TARGET_LINES)
    if len(listing) > _TARGET_LINES:
        lines.append(f"... and {len(listing) - _TARGET_LINES:,} more; --json has them all")
    return lines


def _gap(solved: Result, in_money: float) -> str:
    if solved.status == "optimal":
        return "0"
    of_total = f"{100 * (solved.gap or 0):.2g}% of the total cost"
    if (share := share_of_saving(solved)) is None:
        return f"{in_money:,.2f} ({of_total})"
    return f"{share}: {in_money:,.2f} ({of_total})"


def _next_step(solved: Result, with_report: bool) -> list[str]:
    if (advice := next_step(solved)) and with_report:
        from pipeplan.studies.looking_ahead import goes_in_the_report

        if goes_in_the_report(solved):
            return ["This is the fixed plan. The report leads with the firm work, which is in firm-work.csv."]
    return advice


def result(solved: Result, with_report: bool = False) -> list[str]:
    scenario, costing = solved.scenario, solved.costing
    facts = {"Method": solved.method, "Status": solved.status}
    if solved.interrupted:
        facts["Status"] += " (interrupted)"
    if solved.timed_out:
        facts["Status"] += " (time ran out)"
    if costing is not None and solved.bound is not None:
        facts["Gap"] = _gap(solved, costing.objective - solved.bound)
    if costing is not None:
        if not (idle := cost_idle(scenario)).violations:
            facts["Saving"] = f"{idle.objective - costing.objective:,.2f} against replacing nothing"
        facts["Total cost"] = f"{costing.objective:,.2f}"
        if scenario.end_of_horizon == "continue":
            facts["Total cost"] += (
                f", of which {costing.end_value:,.2f} falls after year {scenario.years[-1]}"
            )
    if solved.bound is not None:
        facts["Bound"] = f"{solved.bound:,.2f}"
    facts["Time"] = f"{solved.seconds:.2f} s"
    lines = [
        title(scenario),
        "",
        *(f"{name:<12}{text}" for name, text in facts.items()),
        *years(scenario, costing),
    ]
    if costing is not None and (scenario.network.ids is not None or not scenario.alike):
        lines += _work(solved.work)
    lines += against_targets(scenario, solved.target_listing())
    on_outages = outage_sentences(scenario, costing.customer_hours, costing.customer_cost) if costing else []
    notes = [*targets.sentences(solved), *on_outages, *solved.notes, *_next_step(solved, with_report)]
    if solved.timed_out and solved.gap is not None:
        notes.append(
            "The plan is valid, and its gap is proven. A larger --saving-gap ends sooner, and a longer "
            "--time-limit may narrow it."
        )
    return lines + paragraphs(notes)


def outlook(found: "Outlook") -> list[str]:
    from pipeplan.report.outlook import findings, firm_span, watching

    scenario = found.scenario
    lines = [title(scenario), *paragraphs(findings(found))]
    if found.projection is None:
        return lines
    if firm := _work(found.work):
        lines += ["", f"Firm work, {firm_span(found)}:", *firm]
    lines += table(in_own_units(scenario, found.yearly))
    lines += against_targets(scenario, found.target_listing())
    if len(found.watch_list):
        lines += [*paragraphs([f"Watch list. {watching(found)}"]), *_top_of(scenario, found.watch_list)]
    return [*lines, *table(found.rivals)]


def _work(work: worklist.Work) -> list[str]:
    lists = [work.pipes()]
    if work.scenario.network.locations:
        lists = [work.jobs(), work.pipes().where(work.kind != NONE)]
    return [line for listing in lists if len(listing) for line in _top_of(work.scenario, listing)]


def _top_of(scenario: Scenario, listing: Listing) -> list[str]:
    details = ("diameter", "diameter_mm", "diameter_in", "expected_failures")
    lines = table(in_own_units(scenario, listing), without=details, most=_LISTED)
    if len(listing) > _LISTED:
        lines.append(f"... and {len(listing) - _LISTED:,} more; --out DIR writes the whole list")
    return lines


def comparison(compared: Comparison) -> list[str]:
    lines = [title(compared.scenario)]
    if len(fair := equal_money_table(compared)):
        lines += ["", "On the plan's own money:", *table(fair), *paragraphs([EQUAL_MONEY])]
    if len(by_length := in_own_units(compared.scenario, equal_length_table(compared))):
        lines += ["", "On the plan's own length:", *table(by_length), *paragraphs([EQUAL_LENGTH])]
    if len(fair) or len(by_length):
        lines += ["", "Each method with the whole budget:"]
    return [*lines, *table(compared.listing()), *paragraphs(compared.findings())]


def outages(found: "Outages") -> list[str]:
    worst = table(in_own_units(found.scenario, found.worst(_LISTED)))
    return [title(found.scenario), *paragraphs(found.findings()), *worst, *table(found.doubt_counts())]


def lives(scenario: Scenario, content: dict[str, Any]) -> list[str]:
    if "by_material" in content:
        note = "Lives and annual costs are eqs. (5) and (6) for each pipe's replacement; 'due' is eq. (7). "
        note += "Where no life is shown, it never pays to replace the new pipe."
        return [title(scenario), *table(Listing.of(content["by_material"])), *paragraphs([note])]
    lines = []
    for case in (content, *content["road_works"]):
        start = f"At a price of {case['price']:,.2f}" + ("" if case is content else " (road works)")
        life, annual = case["economic_life"], f"{case['annual_cost']:,.2f}"
        if life is None:
            lines.append(f"{start} it never pays to replace: keeping a pipe for ever costs {annual} a year.")
        else:
            lines.append(
                f"{start} the economic life is t* = {life} years, at V = {annual} a year (eqs. 5, 6)."
            )
    note = "Replace a pipe once its failure cost exceeds V (eq. 7). Above the break-even price, a life one "
    note += "year longer is cheaper (eqs. 8, 9)."
    return [title(scenario), "", *lines, *table(Listing.of(content["by_life"])), *paragraphs([note])]
