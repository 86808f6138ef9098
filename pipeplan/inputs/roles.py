"""The columns that pipeplan looks for in each kind of table, and how it knows them."""

import re
from itertools import pairwise

from pipeplan.tables.columns import Role
from pipeplan.tables.table import fold
from pipeplan.tables.values import dates


def _mostly_distinct(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell]
    return len(present) >= len(cells) / 2 and len(set(present)) >= len(present) / 3


def _not_a_counter(cells: list[str]) -> bool:
    """A column that just numbers the rows would match some ids by accident."""
    counted = [int(cell) for cell in cells if cell.isdecimal()]
    in_step = len(counted) == len(cells) > 3 and len({b - a for a, b in pairwise(counted)}) == 1
    return any(cells) and not (in_step and counted[0] != counted[1])


def _dated(cells: list[str]) -> bool:
    return dates.share_readable(cells) > 0.1


def _some_dates(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell]
    return bool(present) and dates.share_readable(present) > 0


def _mostly_positive(cells: list[str]) -> bool:
    return sum(bool(re.match(r"\D{0,3}[0., ]*[1-9]", cell)) for cell in cells) >= len(cells) / 3


def _share(cells: list[str], pattern: str) -> float:
    present = [cell for cell in cells if cell]
    return sum(bool(re.fullmatch(pattern, cell, re.IGNORECASE)) for cell in present) / max(
        len(present), len(cells) / 3, 1
    )


def _like_ids(cells: list[str]) -> float:
    return (
        len(set(cells) - {""}) / len(cells) * _share(cells, r"[^\s.]{1,40}(\.0)?") - _share(cells, _YEARS) / 2
    )


def _like_lengths(cells: list[str]) -> float:
    return _share(cells, r"\d{1,4}[.,]\d*[1-9]\d*") * min(3 * len(set(cells)) / len(cells), 1.0)


def is_description(cells: list[str]) -> bool:
    """Such as "8 in Grey Iron, Feeder, Job 111": no two pipes share it, so it cannot be their street."""
    present = [cell for cell in cells if cell]
    return _share(cells, r".{40,}|.*,.*,.*") > 0.5 and len(set(present)) > 0.7 * len(present)


_YEARS = r"(18|19|20)\d\d(\.0)?|(18|19|20)\d\d\D\d\d?\D\d.*|\d\d?\D\w+\D(18|19|20)\d\d.*"
_MATERIALS = (
    r"(c|d|g)\.?i\.?p?|pvc.?|(hd|md)?pe.?\d*|ac|cpp|st(l|eel)?|ggg?"
    r"|[^,]*(iron|concrete|cement|copper|fonte|guss|stahl|beton)[^,]*"
)
_SIZES = r"([23468]|1[0246]|2[04]|3[06]|[4589]0|63|75|110|125|160|225|[1-6][05]0)(\.0)?"
_STREETS = (
    r".*(\b(st|street|rd|road|ave?|avenue|dr|drive|lane|ln|blvd|way|cres|crt|ct|pl|rue|chemin|route|calle)\b"
    r"|stra(ss|ß)e|weg|straat).*"
)
_PIPE = "(pipe|main|wat(er)?main|wm|asset|facility|unit|link|leitungs?)"
_NAMED_ID = f"{_PIPE}(id|no|nr|num|number|ref|code|key|tag)"
_UNIT = "(in)?(m|km|ft|lf|mi|feet|metres|meters|miles)?"
_WHEN = "(date|year|yr|dt|dat|da|d|on)"
_PLACES = (
    "location(id)?",
    "(road|street|st)seg(m|me|men|ment)?(id)?",
    "(street|road)(name|id)?|block(id)?|stra(ss)?e|straat|rue|calle",
)
REGISTER = {
    "id": Role(
        (f"id|{_NAMED_ID}", "pipe|asset|segmentid|compkey", "objectid|fid|gid|oid", "globalid"),
        _mostly_distinct,
        looks=_like_ids,
    ),
    "installed": Role(
        (
            f"{_WHEN}?(of)?(inst|install|installed|installat|installati|installation|laid|built){_WHEN}?",
            f"{_WHEN}?(const|constr|constructed|construction|inservice|lay){_WHEN}?|(ein)?baujahr|verlegejahr"
            "|aanlegjaar|jaarvanaanleg|(annee|date)(de)?pose|vintage",
            "year|yr|jahr|annee|ano",
        ),
        _dated,
        "a date or a four-digit year, not an age",
        words=("installyear", "installdate", "installed", "installationdate", "construction", "year", "date"),
        looks=lambda cells: _share(cells, _YEARS),
    ),
    # It needs the year in which it held, so a scenario must name it; `init` finds it.
    "age": Role(
        (f"{_PIPE}?(age|alter|leeftijd|edad)(in)?(y|yr|yrs|years)?",), _mostly_positive, only_named=True
    ),
    "length": Role(
        (
            f"{_PIPE}?(length|len|lange|laenge|lengte|longueur|longitud){_UNIT}",
            f"(shape|geom|gis|st|calc|measured|actual|seg|segment)(st)?(length|leng|len){_UNIT}",
            r"\w*length\w*|footage|feet|lf|miles|km|metres|meters",
        ),
        _mostly_positive,
        essential=True,
        words=("length",),
        looks=_like_lengths,
    ),
    "material": Role(
        (f"{_PIPE}?(material|matl|mat|werkstoff|materiaal|materiau)(type|code)?",),
        words=("material",),
        looks=lambda cells: _share(cells, _MATERIALS),
    ),
    "diameter": Role(
        (
            f"({_PIPE}|nominal|nom)?(diameter|diam|dia|dn|size|durchmesser|nennweite|diametre)(mm|in|inch|inches)?",
        ),
        _mostly_positive,
        words=("diameter", "size"),
        looks=lambda cells: _share(cells, _SIZES),
    ),
    "location": Role(
        _PLACES,
        lambda cells: any(cells) and not is_description(cells),
        words=("streetname", "location"),
        looks=lambda cells: _share(cells, _STREETS),
    ),
    "count": Role(("count|n|pipes|pipecount|npipes|numberofpipes|quantity|qty",), _mostly_positive),
    "failure_cost": Role(()),  # changes the money, so it is only used when named
    "customers": Role(()),  # likewise
    # It takes pipes out of the plan, so a scenario must name it; `init` finds it.
    "retired": Role(
        (
            f"{_WHEN}?(of)?(retire|retired|retirement|abandon|abandone|abandoned|abandonment|aband|abnd|removed|removal"
            f"|decommission|decommissioned|decomm|outofservice|endofservice){_WHEN}?|stillgelegt|stilllegung\\w*"
            "|ausserbetrieb\\w*|(date|annee)(de|d)?(depose|abandon|misehorsservice)",
        ),
        _some_dates,
        only_named=True,
    ),
}
BREAKS = {
    "pipe": Role((f"pipe|{_NAMED_ID}", "asset|id"), _not_a_counter),
    "date": Role(
        (
            f"(break|incident|failure|event|burst|leak){_WHEN}|date(of)?(break|failure)?",
            r"year|datum|\w*date",
        ),
        _dated,
        words=("incidentdate", "failuredate", "date"),
        looks=lambda cells: _share(cells, _YEARS),
    ),
    "x": Role(
        ("(point|gps)?(x|lon|lng|long|longitude|easting|east)(coord|coordinate)?|rechtswert",),
        only_named=True,
    ),
    "y": Role(("(point|gps)?(y|lat|latitude|northing|north)(coord|coordinate)?|hochwert",), only_named=True),
    "geometry": Role((), only_named=True),
}
VALVE_ID = Role(("(valve|asset|facility)?(id|no|nr|number)", "objectid|fid|gid"), _mostly_distinct)
# A scenario must name these; `init` finds them.
POINTS = {
    "pipe": Role((r"\w*(pipe|main|leitung|conduite|tuberia)\w*",), only_named=True),
    "closed": Role(("(is|normally|norm)?(closed|shut)|geschlossen|ferme",), only_named=True),
    "count": Role(
        ("(n|num|no|numberof)?(units|count|customers|connections|dwellings|households|accounts|meters)",),
        _mostly_positive,
        only_named=True,
    ),
    "weight": Role(("weight(ing)?",), _mostly_positive, only_named=True),
    **{axis: BREAKS[axis] for axis in "xy"},
    "id": VALVE_ID,
    "geometry": Role(("wkt|geom|geometry|thegeom",), only_named=True),
}
_PLACED = ("pipe", "x", "y", "geometry")
POINT_ROLES = {"valves": (*_PLACED, "closed"), "customers": (*_PLACED, "count", "weight"), "sources": _PLACED}
ROAD_WORKS = {
    "year": Role(
        (
            "year|yr|jahr",
            "(calendar|fiscal|plan|planned|paving|program|programme|construction|const|project|work)(year|yr)|c?fy|baujahr|annee",
            r"(?!.*announce)\w*(year|yr)\w*|(planned)?start(date)?|date",
        ),
        lambda cells: True,
        looks=lambda cells: _share(cells, _YEARS),
    ),
    "discount": Role(("discount",), lambda cells: True),
    "location": Role(
        (*_PLACES, r"(loc|on|main|primary)(street|road)|(?!from|to|cross)\w*(street|road|st|rd)name"),
        lambda cells: True,
    ),
    "announced": Role(("(year)?announced(in|year)?|announcement(year)?",), lambda cells: True),
}
PLAN = {
    name: Role((pattern,), lambda cells: True)
    for name, pattern in {
        "year": "year",
        "id": f"id|pipe|{_NAMED_ID}",
        "row": "row",
        "age": "age",
        "count": "count",
        "treatment": "treatment",
        "replaced_in": "replacedin",
    }.items()
}


def unit_in(header: str) -> str | None:
    """The length unit that a header such as LENGTH_FT states."""
    for unit, pattern in (
        ("km", "km"),
        ("ft", "ft|feet|lf|footage"),
        ("mi", "mi|miles"),
        ("m", "m|metres|meters"),
    ):
        if re.search(f"(^|len|leng|length|lange|laenge)(in)?({pattern})$", fold(header)):
            return unit
    return None


def diameter_unit_in(header: str) -> str | None:
    found = re.search("(?:diameter|diam|dia|size)(mm|in)(ch|ches)?$", fold(header))
    return found[1] if found else None
