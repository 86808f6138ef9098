"""Writes a first scenario: what the files show is filled in, and everything else is a marked placeholder."""

from typing import NamedTuple

from pipeplan.base.numerals import rounded
from pipeplan.inputs import roles
from pipeplan.inputs.init import outages, targets
from pipeplan.inputs.init.money import Money
from pipeplan.inputs.init.network import NetworkSection
from pipeplan.inputs.init.others import breaks_section, road_works_section
from pipeplan.inputs.init.request import Request

_HORIZON = 30

_TEMPLATE = """\
# A first scenario, written by `pipeplan init`. It runs as it is, but every line marked PLACEHOLDER
# is a guess: put in your own figure and remove the mark. Money is in any one currency.

# currency = "EUR"           # only a label
horizon = {horizon}                 # years to plan
start_year = {start_year}
discount_rate = 0.03         # PLACEHOLDER: 3% a year
end_of_horizon = "continue"  # count what the pipes will cost after the last year, too
saving_gap = 0.005           # stop once it is proven that under 0.5% of the saving is missed
firm_years = 3               # name these years' work now, to be designed and let; react to breaks after them

{sections}

[costs]
{costs}
# inflation = 0.02  # with it, discount_rate is nominal

[budget]
{budget}
covers = "replacement"  # "total" counts the cost of breaks against it as well
# carry_over = true     # what a year does not spend is kept for later

# [treatments.anodes]   # something cheaper than replacing
# price_per_m = 110
# factor = 0.2          # on the pipe's breaks
# life = 20             # years

# [constraints]
# replace_by = {{ "A-17" = {start_year} }}
# replace_in = {{ "C-3" = {start_year} }}   # already committed
# leave_alone = ["B-2"]
# together = true    # replace all pipes of a location in the same year
# max_breaks = 100   # expected breaks a year

{targets}
"""
_NO_ROAD_WORKS = """\
# [road_works]  # years in which others open the road; `pipeplan init --road-works FILE` sets this up
# file = "paving.csv"
# discount = 0.25"""
_FITTED = """\
[failures]
kind = "fitted"  # see the fit with `pipeplan fit`
# new_material = "PVC"  # by default, what most recent pipes are made of"""
_GUESSED_CURVE = """\
[failures]  # `pipeplan init --breaks FILE` fits these to your own records
kind = "power"  # breaks a year = rate * (age / scale) ^ shape
per = "{per}"
rate = {rate}  # PLACEHOLDER
scale = 50  # PLACEHOLDER
shape = 2  # PLACEHOLDER"""
_RATES = {"pipe": 0.03, "km": 0.3, "mi": 0.5}


class FirstScenario(NamedTuple):
    text: str
    findings: list[str]  # what was detected, in words


def first_scenario(request: Request) -> FirstScenario:
    network, said = NetworkSection(request, request.open(request.register, roles.REGISTER)), list[str]()
    works = (
        road_works_section(request, request.road_works, network, said)
        if request.road_works
        else _NO_ROAD_WORKS
    )
    breaks, can_fit = (
        breaks_section(request, request.breaks, network, said) if request.breaks else ("", False)
    )
    source = network.read()
    pipes = source.register.in_service()
    per = "pipe" if pipes.length is None else "mi" if network.length_unit in ("ft", "mi") else "km"
    failures = _FITTED if can_fit else _GUESSED_CURVE.format(per=per, rate=_RATES[per])
    supply = outages.NONE
    if request.points:
        supply = outages.outages_section(request, network, said)
    elif network.headers.get("customers"):
        supply = f"[outages]\n{outages.HOURS}"
    sections = [text for text in (network.text(), works, breaks, supply, failures) if text]
    money = Money(pipes, per == "mi", supply != outages.NONE, request.asker)
    prices, years = money.whole_prices(), range(request.start_year, request.start_year + _HORIZON)
    if (rate := targets.renewal_rate(source, prices, money.budget)) is not None:
        said.append(
            f"at these prices, the budget renews about {rounded(rate)}% of the length a year; see [[targets]]"
        )
    text = _TEMPLATE.format(
        horizon=_HORIZON,
        start_year=request.start_year,
        sections="\n\n".join(sections),
        costs="\n".join(money.costs),
        budget=money.budget_line,
        targets=targets.examples(source, prices, money.budget, years),
    )
    return FirstScenario(text, network.findings(source) + said)
