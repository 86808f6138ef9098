"""Targets for people: how the plan stands against each, and what each costs."""

from collections.abc import Iterator

from pipeplan.base.listing import Listing
from pipeplan.model.scenario import Scenario
from pipeplan.report.wording import CENT, at_least, at_most, money
from pipeplan.results.result import Result
from pipeplan.results.targets import TargetCost

NOTE = (
    "A target binds where the cheaper plan that is found without it would break it. Each cost is that of "
    "one target beside all the others, so the costs need not add up."
)


def table(scenario: Scenario, targets: Listing) -> Listing:
    """From the table of a result, a check or an outlook. Columns with nothing in them are left out."""
    if not len(targets):
        return Listing({})
    columns, currency = dict(targets.columns), scenario.provenance.display.currency
    spans = zip(columns.pop("first_year"), columns.pop("last_year"), strict=True)
    units = {"spending": currency or "money", "breaks": "breaks", "customer_hours": "hours"}
    front = {
        "target": columns.pop("name"),
        "group": columns.pop("group"),
        "years": [str(first) if first == last else f"{first}-{last}" for first, last in spans],
        "unit": [units.get(*pair) for pair in zip(columns.pop("measure"), columns.pop("unit"), strict=True)],
        **{name: columns.pop(name) for name in ("at_least", "at_most", "value", "value_percent")},
    }
    kept = {name: values for name, values in (front | columns).items() if set(values) != {None}}
    return Listing(kept)


def cost_table(result: Result) -> Listing:
    records = [cost.to_dict() for cost in result.target_costs]
    return Listing.of([{"target": record.pop("name"), **record} for record in records])


def sentences(result: Result) -> list[str]:
    """One paragraph, or none."""
    if not (result.scenario.targets and result.costing):
        return []
    count = len(result.scenario.targets)
    which = {1: "the target", 2: "both targets"}.get(count, f"all {count} targets")
    return [f"The plan meets {which}. {costs(result)}".strip()]


def costs(result: Result) -> str:
    return " ".join(_costs(result))


def _costs(result: Result) -> Iterator[str]:
    for cost in result.target_costs:
        name, amount = f'"{cost.name}"', _amount(result.scenario, cost)
        if cost.binds():
            yield f"{name} binds, and costs {amount}."
        elif cost.binds() is None:
            yield f"{name} costs {amount}; time ran out before it was clear whether it binds."
        elif cost.high is not None and cost.high > CENT:
            yield f"{name} does not bind, as far as the gap can tell: it costs {amount}."
        else:
            yield f"{name} does not bind."


def _amount(scenario: Scenario, cost: TargetCost) -> str:
    if cost.high is None:
        return f"at least {at_least(scenario, cost.low)}" if cost.low > CENT else "an amount not yet known"
    if money(scenario, cost.low) == money(scenario, cost.high):
        return f"about {money(scenario, cost.low)}"
    if cost.low <= CENT:
        return f"at most {at_most(scenario, cost.high)}"
    return f"between {at_least(scenario, cost.low)} and {at_most(scenario, cost.high)}"
