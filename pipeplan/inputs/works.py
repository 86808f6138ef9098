"""Set-up costs, treatments and committed work, attached to the pipes."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pipeplan.base.errors import nearest, quoted, some
from pipeplan.inputs.register.rows import RegisterFile
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.model.network import NONE, Network
from pipeplan.model.register import material_name
from pipeplan.model.scenario import RoadWork, Scenario
from pipeplan.model.treatments import Treatment


def treatments(spec: ScenarioFile) -> tuple[Treatment, ...]:
    return tuple(Treatment(name, own.factor, own.life) for name, own in spec.treatments.items())


def with_treatments(network: Network, document: Document) -> Network:
    prices, faults = [], []
    present = set(() if network.material is None else network.material)
    for name, own in document.spec.treatments.items():
        price = np.full(len(network), own.price) + (
            0.0 if network.length is None else own.per_metre * network.length
        )
        if own.materials is not None and network.material is not None:
            wanted = [material_name(material) for material in own.materials]
            faults += [
                (
                    f"treatments.{name}.materials",
                    f"no planned pipe is of '{material}'{nearest(material, present)}",
                )
                for material in wanted
                if material not in present
            ]
            price[~np.isin(network.material, wanted)] = np.inf
        prices.append(price)
    if faults:
        raise document.error(*faults)
    return replace(network, treatment_price=np.column_stack(prices)) if prices else network


def unpayable(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """The first year in which committed work alone is over the budget."""
    network, limits = scenario.network, scenario.limits
    rows = np.flatnonzero(network.committed & (network.replace_by <= scenario.years[-1]))
    if not len(rows):
        return
    t = network.replace_by[rows] - scenario.start_year
    work = np.bincount(t, network.count[rows] * scenario.prices[rows, t], scenario.horizon).astype(float)
    for place, year in set(zip(network.location[rows].tolist(), t.tolist(), strict=True)):
        work[year] += scenario.setups[place, year]
    used = limits.used(work)
    for k in np.flatnonzero((used > limits.allowed) & limits.are("budget"))[:1]:
        _, years, amount, *_ = limits.each[k]
        names, when = some(map(network.name, rows[np.isin(t, years)])), "for" if len(years) == 1 else "up to"
        yield (
            "constraints.replace_in",
            f"the work committed {when} {scenario.years[years[-1]]} ({names}) costs {used[k]:,.2f}, more "
            f"than the {amount:,.2f} that budget.annual allows",
        )


def unaffordable(spec: ScenarioFile, network: Network, road_works: Iterable[RoadWork]) -> list[str]:
    """A budget that is too small for whole pipes gives a plan that is "optimal" and nearly empty."""
    if spec.budget.annual is None:
        return []
    budgets = np.full(spec.horizon, spec.budget.annual, dtype=float)
    most = budgets.sum() if spec.budget.carry_over else budgets.max()
    alone = network.price + np.where(network.location == NONE, 0.0, spec.costs.setup)
    too_dear, pipes = int(network.count[alone > most].sum()), network.pipes
    if too_dear <= pipes / 2:
        return []
    which = "any pipe" if too_dear == pipes else f"{too_dear:,} of the {pipes:,} pipes"
    unless = " without a discount" if any(work.discount for work in road_works) else ""
    saving_up = "" if spec.budget.carry_over else ", or set budget.carry_over = true"
    return [
        f"{most:,.0f} cannot pay for {which}{unless}: the cheapest costs {alone.min():,.0f}, and the median "
        f"one {np.median(alone):,.0f}. Raise it{saving_up}, and check the prices and the unit of length"
    ]


def unshared_setups(
    spec: ScenarioFile, network: Network, source: RegisterFile | None
) -> list[tuple[str, str]]:
    """A pipe with no location pays a whole set-up, which can change the plan."""
    unplaced = int(network.count[network.location == NONE].sum())
    if not spec.costs.setup or not unplaced or spec.network.columns.location == "":
        return []
    if source is None:
        text = "network.ages has no locations, so each pipe pays a set-up of its own; a register can share it"
    elif "location" in source.headers:
        text = (
            f"'{source.headers['location']}' is blank for {unplaced:,} of the {network.pipes:,} pipes, so "
            "each of those pays a set-up of its own; fill it in where pipes would be replaced as one job"
        )
    else:
        text = (
            "no column of locations was found, so each pipe pays a set-up of its own. "
            f'{_location_advice(source)}; location = "" accepts it as it is'
        )
    return [("costs.setup", text)]


def _location_advice(source: RegisterFile) -> str:
    """Names the unused columns in which pipes share a value, those with the smallest groups first."""
    table, distinct = source.table, {}
    for index, header in enumerate(table.header):
        if header and header not in source.headers.values():
            cells = [cell for cell in table.column(index) if cell]
            is_measured = all(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells)
            if len(set(cells)) < len(cells) and not is_measured:
                distinct[header] = len(set(cells))
    if not distinct:
        return "Add a column that names each pipe's street or block, as network.columns.location"
    likeliest, *others = sorted(distinct, key=distinct.__getitem__, reverse=True)
    advice = f"If '{likeliest}' names the street or block, set network.columns.location = {quoted(likeliest)}"
    return f"{advice} (other columns that pipes share: {some(others)})" if others else advice
