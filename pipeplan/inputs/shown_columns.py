"""The register's own columns that `network.show` carries into the work list."""

import re
from collections.abc import Iterable, Mapping

from pipeplan.inputs import roles
from pipeplan.tables.table import Table, fold

# A shown column must not pass for one of the work list's own, nor for one that a GIS layer keeps for itself.
_TAKEN = re.compile(
    "material|diameter(mm|in)?|location|length(m|ft)|cost(ofwaiting)?|expectedfailures|reason|job|pipes|setup"
    "|installed|pastbreaks|firstyearage|fid|geom|geometry"
)
_STREET = re.compile(
    "(street|st|road|rd|strassen?|straat|rue|voie|calle|via)(name|nm|naam)?|nom(de)?rue|address"
)


def read_shown(table: Table, headers: Iterable[str]) -> dict[str, list[str]]:
    """By the name it gets in the work list, each column's cell for every record."""
    shown = {}
    for index in (table.index(header, "network.show") for header in headers):
        header = table.header[index]
        clashes = any(role.tier(header) == 0 for role in roles.PLAN.values()) or _TAKEN.fullmatch(
            fold(header)
        )
        shown[f"register {header}" if clashes else header] = table.column(index)
    return shown


def street_column(table: Table, used: Mapping[str, str]) -> str | None:
    """One that looks like the street's name, and has no role yet."""
    unused = (
        header for header in table.header if header not in used.values() and table.header.count(header) == 1
    )
    return next((header for header in unused if _STREET.fullmatch(fold(header))), None)
