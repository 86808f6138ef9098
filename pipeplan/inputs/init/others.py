"""The sections for other people's tables: break records and road works."""

from collections.abc import Iterator

from pipeplan.base.errors import InputError, quoted
from pipeplan.fitting.records import FEWEST_BREAKS
from pipeplan.inputs import placing, roles, statuses
from pipeplan.inputs.breaks import coordinate_columns, read_breaks, unplaced
from pipeplan.inputs.init.network import NetworkSection
from pipeplan.inputs.init.request import WORKS, File, Request, column_flag, inline, missing
from pipeplan.inputs.joining import pipe_column, place_column, share_found
from pipeplan.inputs.register import lengths
from pipeplan.inputs.scenario_file.schema import BreakColumns, BreaksSection
from pipeplan.inputs.statuses import Verdict
from pipeplan.tables import columns
from pipeplan.tables.table import Table
from pipeplan.tables.values.lookup import Lookup
from pipeplan.tables.values.years import heading_years


def _join(request: Request, network: NetworkSection, breaks: Table) -> str | None:
    """The column of the breaks that ties most of them to pipes. The register's id column is set to match."""
    register, role = network.table, roles.REGISTER["id"]
    ranked = [(tier, header) for header in register.header if (tier := role.tier(header)) is not None]
    ranked += [(len(role.tiers), header) for header in columns.likeliest(register, role)]
    found = []
    for tier, header in [(0, network.headers.get("id", ""))] if "id" in request.named else ranked:
        if not header or not role.suits(ids := register.column(register.header.index(header))):
            continue
        if given := request.named.get("pipe"):
            index = breaks.index(given, "--column pipe")
            match = (share, index) if (share := share_found(breaks.sample(index), Lookup(ids))) else None
        else:
            match = None if given == "" else pipe_column(breaks, ids)
        # Row numbers such as OBJECTID match some ids by accident, so a surer name goes first.
        found += [(match[0] - tier / 5, header, breaks.header[match[1]])] if match else []
    if not found:
        return None
    _, network.headers["id"], pipe = max(found)
    return pipe


def _row_findings(verdicts: list[Verdict]) -> Iterator[str]:
    for verdict in verdicts:
        wanted, unwanted = verdict.listed(verdict.wanted), verdict.listed(verdict.unwanted)
        if verdict.filters:
            yield f"{verdict.header}: using {wanted}; leaving out {unwanted}"
        elif unwanted:
            yield f"{verdict.header}: {unwanted} may not belong, but all rows are used. See its keep"
        else:
            yield f"{verdict.header}: using {wanted}"


def _keep(verdicts: list[Verdict]) -> str:
    """The filters that are sure. Without any, those that are not, as a comment."""
    sure = ", ".join(verdict.as_key() for verdict in verdicts if verdict.filters)
    offered = ", ".join(verdict.as_key() for verdict in verdicts if verdict.unwanted)
    if sure:
        return f"keep = {{ {sure} }}"
    return f"# keep = {{ {offered} }}  # use only such rows" if offered else ""


def breaks_section(
    request: Request, file: File, network: NetworkSection, said: list[str]
) -> tuple[str, bool]:
    """The text, and whether there are enough breaks to fit curves to."""
    table = request.open(file, roles.BREAKS, "breaks-")
    own = {
        role: kind
        for role, kind in roles.BREAKS.items()
        if role == "date" or (role != "pipe" and role in request.named)
    }
    request.ask(table, own, needed=["date"])
    headers = request.detect(table, own, said)
    if "date" not in headers:
        raise missing(table, "date", roles.BREAKS["date"])
    pipe = _join(request, network, table)
    headers = ({"pipe": pipe} if pipe else {}) | headers
    unnamed = pipe is None or not all(table.column(table.header.index(pipe)))
    if (
        unnamed
        and table.geometry is None
        and not {"x", "geometry"} & set(headers)
        and lengths.has_lines(network.table)
    ):
        headers |= {role: table.header[index] for role, index in coordinate_columns(table).items()}
    located = (
        table.geometry is not None
        or bool({"x", "geometry"} & set(headers))
        or bool(coordinate_columns(table))
    )
    if pipe is None and not located:
        naming = "--column pipe=HEADER --column id=HEADER"
        raise unplaced(table, network.table, network.headers.get("id"), naming)
    within = (
        placing.BREAK_WITHIN
        if pipe is None or (unnamed and located and lengths.has_lines(network.table))
        else None
    )
    headers = ({"pipe": ""} if pipe is None else {}) | headers

    verdicts = list(statuses.no_main_breaks(table))
    keep = {verdict.header: verdict.wanted for verdict in verdicts if verdict.filters}
    section = BreaksSection(file="", columns=BreakColumns(**headers), keep=keep, within=within, crs=file.crs)
    records = read_breaks(table, section, network.read()).records
    by = [f"pipe {pipe}"] if pipe else []
    if within:
        by.append("their coordinates")
    said.append(
        f"breaks: by {' or else '.join(by)}, date {headers['date']}, recorded in "
        f"{records.first_year}-{records.last_year}"
    )
    said += [f"breaks: {finding}" for finding in _row_findings(verdicts)]
    lines = ["[breaks]", *request.keys("file", file), f"columns = {inline(headers)}"]
    lines += [f"within = {within:g}  # metres from a break with no pipe id to its pipe"] if within else []
    lines += [
        _keep(verdicts) or '# keep = { STATUS = ["COMPLETED"] }  # use only such rows',
        f"first_year = {records.first_year}  # the years in which every break was recorded, judged from "
        "the counts",
        f"last_year = {records.last_year}",
    ]
    if not (enough := len(records) >= FEWEST_BREAKS):
        said += [
            *table.warnings,
            f"breaks: {len(records)} can be used and a fit needs {FEWEST_BREAKS}, so the curve is a "
            "placeholder",
        ]
    return "\n".join(lines), enough


def road_works_section(request: Request, file: File, network: NetworkSection, said: list[str]) -> str:
    table = request.open(file, roles.ROAD_WORKS, "road-works-")
    known = roles.of_road_works(request.start_year)
    own = {role: kind for role, kind in known.items() if role != "location" or WORKS + role in request.named}
    if not (has_headings := (heading_years(table) > 0).any()):
        request.ask(table, {"year": known["year"]}, (), WORKS)
    headers, lines = request.detect(table, own, said, WORKS), ["[road_works]", *request.keys("file", file)]
    if "year" not in headers and not has_headings:
        if request.named.get(WORKS + "year") == "":
            headers["year"] = ""
        elif columns.likeliest(table, known["year"]):
            raise missing(table, "year", known["year"], WORKS)
        elif columns.candidates(table, known["year"]):
            undated = f"if all the works are in one year, pass {column_flag(WORKS + 'year', '')}"
            raise InputError(f"{missing(table, 'year', known['year'], WORKS)}; {undated}")
        lines.append(f"year = {request.start_year}  # PLACEHOLDER: the file gives no year")
    if "location" not in headers and table.geometry is not None and lengths.has_lines(network.table):
        said.append("road works: matched to the pipes by place")
    else:
        headers["location"], match = _streets(request, network, table, headers)
        if match != network.headers["location"]:
            lines.append(f"match = {quoted(match)}  # the register's column with the same names")
        said.append(f"road works: {headers['location']} matched to the register's {match}")
    if headers:
        lines.append(f"columns = {inline(headers)}")
    verdicts = list(statuses.called_off(table))
    said += [f"road works: {finding}" for finding in _row_findings(verdicts)]
    if keep := _keep(verdicts):
        lines.append(keep)
    if "discount" not in headers:
        lines.append(
            "discount = 0.25  # PLACEHOLDER: the share of the price saved when the road is open anyway"
        )
    if "announced" not in headers:
        lines.append(f"announced = {request.start_year}  # the whole programme is known now")
    return "\n".join(lines)


def _streets(
    request: Request, network: NetworkSection, works: Table, headers: dict[str, str]
) -> tuple[str, str]:
    """The column of the works, and that of the register, that name the same places."""
    register, role = network.table, roles.ROAD_WORKS["location"]
    taken = [
        k
        for k, header in enumerate(works.header)
        if (header != headers["location"] if "location" in headers else header in headers.values())
    ]
    own = [
        network.headers.get("location"),
        *(header for header in register.header if role.tier(header) is not None),
    ]
    own += [*columns.likeliest(register, roles.REGISTER["location"]), network.headers.get("id")]
    found = [
        (best[0], -rank, works.header[best[1]], header)
        for rank, header in enumerate(dict.fromkeys(header for header in own if header))
        if (best := place_column(works, register.column(register.header.index(header)), taken))
    ]
    if not found:
        theirs = headers.get("location") or next(
            (works.header[k] for k in columns.candidates(works, role)), None
        )
        ours = network.headers.get("location")
        if theirs and ours:
            raise InputError(
                f"{works.name}: no work is at a location of the register: {theirs} has "
                f"{columns.examples_under(works, theirs)}, and the register's {ours} "
                f"{columns.examples_under(register, ours)}. Spell them alike, or give both files as "
                "GIS layers"
            )
        raise InputError(
            f"{works.name}: no column names the register's streets or locations. Each file needs a column of "
            "the same names, or both must be GIS layers; if the register has one, pass --column "
            "location=HEADER"
        )
    _, _, location, match = max(found)
    if "location" not in request.named:
        network.headers.setdefault("location", match)
    network.headers.setdefault("location", "")
    return location, match
