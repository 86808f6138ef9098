"""The [outages] section: the files of valves, customers and sources, and their columns."""

from collections.abc import Iterator

from pipeplan.inputs import roles, statuses
from pipeplan.inputs.init.network import NetworkSection
from pipeplan.inputs.init.request import File, Request, inline
from pipeplan.inputs.joining import pipe_column
from pipeplan.inputs.outages.positions import is_closed
from pipeplan.tables.table import Table

NONE = """\
# [outages]  # count the customers that each break cuts off; `pipeplan init --customers FILE` sets this up"""
HOURS = "hours = 6  # PLACEHOLDER: for how long the water is off for one break"


def outages_section(request: Request, network: NetworkSection, said: list[str]) -> str:
    # Service connections carry water even if a later filter keeps them out of the plan.
    in_service = ", ".join(verdict.as_key() for verdict in network.filters)
    keep = f"keep = {{ {in_service} }}" if in_service else "keep = {}"
    lines = ["[outages]", HOURS, "within = 0.1  # metres within which lines and valves touch"]
    lines.append(f"{keep}  # the rows of the register that carry water, planned or not")
    for name, file in request.points.items():
        lines += ["", f"[outages.{name}]", *_file(request, name, file, network, said)]
    return "\n".join(lines)


def _file(request: Request, name: str, file: File, network: NetworkSection, said: list[str]) -> list[str]:
    table, prefix = request.open(file, roles.POINTS, f"{name}-"), f"{name}."
    wanted = {
        role: roles.POINTS[role]
        for role in roles.POINT_ROLES[name]
        if role in ("count", "weight") or prefix + role in request.named
    }
    headers = request.detect(table, wanted, said, prefix)
    if prefix + "pipe" not in request.named and (pipe := _pipe(table, network)):
        headers["pipe"] = pipe
    if name == "valves" and prefix + "closed" not in request.named and (closed := _closed(table)):
        headers["closed"] = closed
    found = [f"{role} {header}" for role, header in headers.items()] or ["by place alone"]
    verdicts = [verdict for verdict in _statuses(table, headers.get("closed")) if verdict.filters]
    found += [f"leaving out {verdict.listed(verdict.unwanted)}" for verdict in verdicts]
    said.append(f"{name}: {', '.join(found)}; to name a column, pass --column {name}.ROLE=HEADER")

    lines = request.keys("file", file)
    if headers:
        lines.append(f"columns = {inline(headers)}")
    if verdicts:
        lines.append(f"keep = {{ {', '.join(verdict.as_key() for verdict in verdicts)} }}")
    return lines


def _statuses(table: Table, closed: str | None) -> Iterator[statuses.Verdict]:
    """A valve that is closed is still there."""
    for verdict in statuses.statuses(table):
        gone = [value for value in verdict.unwanted if verdict.header != closed or is_closed(value) is None]
        yield verdict._replace(unwanted=gone)


def _pipe(table: Table, network: NetworkSection) -> str | None:
    """A point's own id can match a pipe's by accident, so the header must speak of a pipe."""
    if not (header := network.headers.get("id")):
        return None
    own = [k for k, name in enumerate(table.header) if roles.POINTS["pipe"].tier(name) is not None]
    narrowed = Table(
        table.name,
        [table.header[k] for k in own],
        [[row[k] for k in own] for row in table.rows[:5000]],
        table.lines[:5000],
    )
    found = pipe_column(narrowed, network.table.column(network.table.index(header, "id")))
    return narrowed.header[found[1]] if found else None


def _closed(table: Table) -> str | None:
    """A column that says so by its header, or by values such as Open and Closed."""
    for index, header in enumerate(table.header):
        cells, tier = table.sample(index), roles.POINTS["closed"].tier(header)
        meanings = [is_closed(cell) for cell in cells if cell]
        in_words = any(len(cell) > 4 and is_closed(cell) for cell in set(table.column(index)))
        in_words |= any(cell.casefold() == "open" for cell in cells)
        if (tier == 0 or in_words) and meanings and meanings.count(None) <= len(meanings) / 3:
            return header
    return None
