"""Treatments and committed work, attached to the pipes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeplan.base.errors import nearest, some
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.model.network import Network
from pipeplan.model.register import material_name
from pipeplan.model.scenario import Scenario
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
                    f"no planned pipe is of '{material}'{nearest(material, filter(None, present))}",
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
    used = limits.used(work, 0 * work)
    for k in np.flatnonzero(used > limits.allowed)[:1]:
        _, years, amount = limits.each[k]
        names, when = some(map(network.name, rows[np.isin(t, years)])), "for" if len(years) == 1 else "up to"
        yield (
            "constraints.replace_in",
            f"the work committed {when} {scenario.years[years[-1]]} ({names}) costs {used[k]:,.2f}, more "
            f"than the {amount:,.2f} that budget.annual allows",
        )
