"""Examples of [[targets]], as comments: the register's own values, at levels that its budget buys."""

import math
import re
from collections.abc import Iterator

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import quoted
from pipeplan.base.numerals import rounded
from pipeplan.inputs.register.rows import RegisterFile
from pipeplan.tables.table import fold

_DISTRICT = re.compile(
    "(ward|district|borough|zone|pressurezone|neighbou?rhood|suburb|sector|area|dma|municipality|wijk|buurt"
    "|gemeente|bezirk|stadtteil|ortsteil|gemeinde|quartier|commune|secteur|distrito|barrio)(id|no|nr|name)?"
)
_ASBESTOS = re.compile("AC|ACP|AZ|FZ|.*(ASBEST|AMIANT|ETERNIT).*")
_MOST_DISTRICTS, _DISTRICT_YEARS = 30, 10
# Of what the budget buys. Work counts for all targets at once, so these can be met together.
_RATE_SHARE, _DISTRICT_SHARE, _MATERIAL_SHARE = 0.6, 0.25, 0.6


def renewal_rate(source: RegisterFile, prices: Floats, budget: float) -> float | None:
    """The percentage of the length that the budget buys each year. `prices` are by row, with set-ups."""
    return 100 * budget / float(prices.sum()) if source.lengths and prices.any() else None


def examples(source: RegisterFile, prices: Floats, budget: float, years: range) -> str:
    rate = renewal_rate(source, prices, budget)
    if rate is None:
        head = "Promises to keep. To use one, remove the # from its lines."
        tables = [['name = "Spend the budget"', 'measure = "spending"', 'at_least = "80%"']]
    else:
        head = (
            f"Promises to keep. The budget buys about {rounded(rate)}% of the length a year. To use one, "
            "remove the # from its lines."
        )
        tables = [
            [
                'name = "Renewal rate"',
                'measure = "length"',
                f'at_least = "{rounded(_RATE_SHARE * rate, 1)}%"',
            ],
            *_by_district(source, rate, years),
            *_material_gone(source, prices, budget, years),
        ]
    blocks = ("\n".join(f"# {line}" for line in ("[[targets]]", *table)) for table in tables)
    return "\n\n".join((f"# {head}", *blocks))


def _by_district(source: RegisterFile, rate: float, years: range) -> Iterator[list[str]]:
    table, rows = source.table, (source.register.in_service().number - 1).tolist()
    for index, header in enumerate(table.header):
        if _DISTRICT.fullmatch(fold(header)) and table.header.count(header) == 1:
            cells = table.column(index)
            if 2 <= len({cells[row] for row in rows} - {""}) <= _MOST_DISTRICTS:
                yield [
                    f"name = {quoted(f'Work in every {header.lower()}')}",
                    'measure = "length"',
                    f"each = {quoted(header)}",
                    f"years = [{years[0]}, {years[:_DISTRICT_YEARS][-1]}]",
                    'per = "period"',
                    f'at_least = "{rounded(_DISTRICT_SHARE * _DISTRICT_YEARS * rate, 1)}%"',
                ]
                return


def _material_gone(source: RegisterFile, prices: Floats, budget: float, years: range) -> Iterator[list[str]]:
    """Asbestos cement, or else the oldest material that has a hundredth of the network."""
    pipes = source.register.in_service()
    if pipes.material is None:
        return
    names, own = np.unique(pipes.material.astype(str), return_inverse=True)
    cost, laid = np.bincount(own, prices), np.bincount(own, pipes.installed) / np.bincount(own)
    is_asbestos = np.array([bool(_ASBESTOS.fullmatch(name)) for name in names])
    likely = np.flatnonzero((names != "") & (is_asbestos | (cost >= 0.01 * cost.sum())))
    if len(names) < 2 or not len(likely) or not budget:
        return
    chosen = likely[np.lexsort((laid[likely], ~is_asbestos[likely]))[0]]
    needed = max(math.ceil(cost[chosen] / (_MATERIAL_SHARE * budget)), _DISTRICT_YEARS)
    last, share = years[:needed][-1], min(100 * len(years) // needed, 100)
    header = source.headers["material"]
    cell = source.table.column(source.table.index(header, "material"))[pipes.number[own == chosen][0] - 1]
    name = f"No {cell} by {last}" if share == 100 else f"Less {cell} by {last}"
    yield [
        f"name = {quoted(name)}",
        'measure = "length"',
        f"where = {{ {quoted(header)} = [{quoted(cell)}] }}",
        f"years = [{years[0]}, {last}]",
        'per = "period"',
        f'at_least = "{share}%"',
    ]
