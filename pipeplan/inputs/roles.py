"""The columns that pipeplan looks for in each kind of table, and how it knows them."""

import re

from pipeplan.inputs import column_values as values
from pipeplan.tables.columns import Role
from pipeplan.tables.table import fold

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
        values.mostly_distinct,
        looks=values.like_ids,
    ),
    "installed": Role(
        (
            f"{_WHEN}?(of)?(inst|install|installed|installat|installati|installation|laid|built){_WHEN}?",
            f"{_WHEN}?(const|constr|constructed|construction|inservice|lay){_WHEN}?|(ein)?baujahr|verlegejahr"
            "|aanlegjaar|jaarvanaanleg|(annee|date)(de)?pose|vintage",
            "year|yr|jahr|annee|ano",
        ),
        values.dated,
        "a date or a four-digit year, not an age",
        words=("installyear", "installdate", "installed", "installationdate", "construction", "year", "date"),
        looks=values.like_dates,
    ),
    # It needs the year in which it held, so a scenario must name it; `init` finds it.
    "age": Role(
        (f"{_PIPE}?(age|alter|leeftijd|edad)(in)?(y|yr|yrs|years)?",), values.mostly_positive, only_named=True
    ),
    "length": Role(
        (
            f"{_PIPE}?(length|len|lange|laenge|lengte|longueur|longitud){_UNIT}",
            f"(shape|geom|gis|st|calc|measured|actual|seg|segment)(st)?(length|leng|len){_UNIT}",
            r"\w*length\w*|footage|feet|lf|miles|km|metres|meters",
        ),
        values.mostly_positive,
        essential=True,
        words=("length",),
        looks=values.like_lengths,
    ),
    "material": Role(
        (f"{_PIPE}?(material|matl|mat|werkstoff|materiaal|materiau)(type|code)?",),
        words=("material",),
        looks=values.like_materials,
    ),
    "diameter": Role(
        (
            f"({_PIPE}|nominal|nom)?(diameter|diam|dia|dn|size|durchmesser|nennweite|diametre)(mm|in|inch|inches)?",
        ),
        values.mostly_positive,
        words=("diameter", "size"),
        looks=values.like_diameters,
    ),
    "location": Role(
        _PLACES,
        lambda cells: any(cells) and not values.is_description(cells),
        words=("streetname", "location"),
        looks=values.like_streets,
    ),
    "count": Role(("count|n|pipes|pipecount|npipes|numberofpipes|quantity|qty",), values.mostly_positive),
    "failure_cost": Role(()),  # changes the money, so it is only used when named
    "customers": Role(()),  # likewise
    # It takes pipes out of the plan, so a scenario must name it; `init` finds it.
    "retired": Role(
        (
            f"{_WHEN}?(of)?(retire|retired|retirement|abandon|abandone|abandoned|abandonment|aband|abnd|removed|removal"
            f"|decommission|decommissioned|decomm|outofservice|endofservice){_WHEN}?|stillgelegt|stilllegung\\w*"
            "|ausserbetrieb\\w*|(date|annee)(de|d)?(depose|abandon|misehorsservice)",
        ),
        values.some_dates,
        only_named=True,
    ),
}
BREAKS = {
    "pipe": Role((f"pipe|{_NAMED_ID}", "asset|id"), values.not_a_counter),
    "date": Role(
        (
            f"(break|incident|failure|event|burst|leak){_WHEN}|date(of)?(break|failure)?",
            r"year|datum|\w*date",
        ),
        values.dated,
        words=("incidentdate", "failuredate", "date"),
        looks=values.like_dates,
    ),
    "x": Role(
        ("(point|gps)?(x|lon|lng|long|longitude|easting|east)(coord|coordinate)?|rechtswert",),
        only_named=True,
    ),
    "y": Role(("(point|gps)?(y|lat|latitude|northing|north)(coord|coordinate)?|hochwert",), only_named=True),
    "geometry": Role((), only_named=True),
}
VALVE_ID = Role(("(valve|asset|facility)?(id|no|nr|number)", "objectid|fid|gid"), values.mostly_distinct)
# A scenario must name these; `init` finds them.
POINTS = {
    "pipe": Role((r"\w*(pipe|main|leitung|conduite|tuberia)\w*",), only_named=True),
    "closed": Role(("(is|normally|norm)?(closed|shut)|geschlossen|ferme",), only_named=True),
    "count": Role(
        ("(n|num|no|numberof)?(units|count|customers|connections|dwellings|households|accounts|meters)",),
        values.mostly_positive,
        only_named=True,
    ),
    "weight": Role(("weight(ing)?",), values.mostly_positive, only_named=True),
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
        looks=values.like_dates,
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
