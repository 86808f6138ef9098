"""Writes a first scenario: what the files show is filled in, and everything else is a marked placeholder."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.numerals import decimals_for, round_up, rounded
from pipeplan.inputs import roles
from pipeplan.inputs.init import outages, targets
from pipeplan.inputs.init.network import NetworkSection
from pipeplan.inputs.init.others import breaks_section, road_works_section
from pipeplan.inputs.init.request import Request
from pipeplan.model.register import Register

_FIXED, _PER_METRE, _PER_FOOT, _USUAL_METRES = 5_000, 900, 275, 100
_SETUP, _TIE_IN = 15_000, 500  # about a tenth of a block's price, and what is left to each pipe
_BUDGET_SHARE, _HORIZON = 0.005, 30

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
failure = 40_000  # PLACEHOLDER: one break, with its damage and lost water
{prices}

[budget]
annual = {budget:_}  # PLACEHOLDER: {why}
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
    supply, costs = outages.NONE, _prices(pipes, per)
    if request.points:
        supply = outages.outages_section(request, network, said)
    elif network.headers.get("customers"):
        supply = f"[outages]\n{outages.HOURS}"
    if supply != outages.NONE:
        costs.insert(0, outages.COST)
    sections = [text for text in (network.text(), works, breaks, supply, failures) if text]
    budget, why = _budget(pipes)
    prices, years = _whole_prices(pipes), range(request.start_year, request.start_year + _HORIZON)
    if (rate := targets.renewal_rate(source, prices, budget)) is not None:
        said.append(
            f"the placeholder budget renews about {rounded(rate)}% of the length a year; see [[targets]]"
        )
    text = _TEMPLATE.format(
        horizon=_HORIZON,
        start_year=request.start_year,
        sections="\n\n".join(sections),
        prices="\n".join(costs),
        budget=budget,
        why=why,
        targets=targets.examples(source, prices, budget, years),
    )
    return FirstScenario(text, network.findings(source) + said)


def _budget(pipes: Register) -> tuple[int, str]:
    """And how it was found. A small network's share would not buy one pipe."""
    length = np.full(len(pipes), _USUAL_METRES) if pipes.length is None else pipes.length
    share = _BUDGET_SHARE * ((_FIXED + _PER_METRE * length) * pipes.count).sum()
    fixed = _FIXED if pipes.location is None else _TIE_IN + _SETUP
    one_job = fixed + _PER_METRE * np.quantile(length, 0.9)
    if (budget := float(f"{share:.2g}")) >= one_job:
        return int(budget), "0.5% of the cost of replacing everything"
    return round(round_up(one_job, decimals_for(one_job, 2))), "enough for one long pipe a year"


def _whole_prices(pipes: Register) -> Floats:
    """By row, at the placeholder prices, were each location replaced in one job."""
    length = _USUAL_METRES if pipes.length is None else pipes.length
    fixed = np.full(len(pipes), float(_FIXED))
    if pipes.location is not None:
        place = np.unique(pipes.location.astype(str), return_inverse=True)[1]
        fixed = _TIE_IN + _SETUP / np.where(pipes.location == "", 1, np.bincount(place, pipes.count)[place])
    prices: Floats = (fixed + _PER_METRE * length) * pipes.count
    return prices


def _prices(pipes: Register, per: str) -> list[str]:
    by_length = {
        "km": f"replacement_per_m = {_PER_METRE}  # PLACEHOLDER: and for each metre of it",
        "mi": f"replacement_per_ft = {_PER_FOOT}  # PLACEHOLDER: and for each foot of it",
    }
    fixed, lines = _FIXED, []
    if per == "pipe":
        fixed += _PER_METRE * _USUAL_METRES
    else:
        lines.append(by_length[per])
    if pipes.location is not None:  # most of what does not depend on length is then paid once for the street
        fixed -= _FIXED - _TIE_IN
        lines.append(
            f"setup = {_SETUP:_}  # PLACEHOLDER: for opening one location, however many of its pipes go "
            "that year"
        )
    lines.append("# inflation = 0.02  # with it, discount_rate is nominal")
    return [f"replacement = {fixed:_}  # PLACEHOLDER: for each pipe", *lines]
