"""Set-up costs, treatments and committed work, attached to the pipes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import nearest, some
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.model.network import NONE, Network
from pipeplan.model.register import material_name
from pipeplan.model.scenario import Scenario
from pipeplan.model.treatments import Treatment


def with_setup(network: Network, setup: float) -> Network:
    """A pipe with no location is a job of its own, so its set-up is part of its price."""
    if not setup:
        return network
    place = network.location + 1

    def shares(size: Floats) -> Floats:
        total = np.bincount(place, size * network.count)[place]
        share: Floats = np.divide(size, total, out=np.full(len(size), np.nan), where=total > 0)
        return share

    by_count = shares(np.ones(len(network)))
    by_length = by_count if network.length is None else shares(network.length)
    share = np.where(np.isnan(by_length), by_count, by_length)
    alone = network.location == NONE
    return replace(network, price=network.price + setup * alone, setup_share=setup * share * ~alone)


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
            "than the "
            f"{amount:,.2f} that budget.annual allows",
        )
