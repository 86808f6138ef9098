"""The columns that pipeplan looks for in each kind of table, and how it knows them."""

import re
from dataclasses import replace
from functools import partial

from pipeplan.inputs import column_values as values
from pipeplan.tables.columns import Role
from pipeplan.tables.table import fold

_PIPE = "(pipe|main|wat(er)?main|wm|asset|facility|unit|link|leitungs?)"
_NAMED_ID = f"{_PIPE}(id|no|nr|num|number|ref|code|key|tag)"
_UNIT = "(in)?(m|km|ft|lf|mi|feet|metres|meters|miles)?"
_WHEN = "(date|year|yr|dt|dat|da|d|on)"
_EDITED = "edit|modif|updat|lastupd|^upd|maj$|tstamp|timestamp|import|export|geandert"
_ENTERED = "creat|erstellt|erfass|saisie|entered|entry|captur|digiti|added|fechaalta|registro"
_LATER_WORK = "(?<!pipe)lin(ing|ed)|rehab|renov|repair|inspect|survey|clean|flush|break|leak|sanier"
_RENEWED = "replace|renew"
_ENDED = "retire|aband|remov|decom|^end|expir|warrant"
_AN_ID = "(?<!la)id$|code$|nr$"
_OTHER_FIGURE = (
    "^[xyz]$|^lat|^lon(g|gitude)?$|depth|elev|level|slope|cost|price|value|score|pressure|year|date"
)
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
            f"(first|orig|original|pipe|main|asset)?{_WHEN}?(of)?(pipe)?"
            f"(install(ed|ation)?|laid|built|construct(ed|ion)|commission(ed|ing)?){_WHEN}?"
            "|(fecha|ano|anio|anno|data)(de|di)?(instalacion|instalacao|implantacao|construccion|posa)"
            "|an(nee)?(fin|deb|debut)?pose(sup|inf)?|anlegg?sar|anlaggningsar|lagt|rokbudowy|istymd"
            "|(埋设|敷设|布設|埋設|竣工)(年代|年份|年度|日期|年)",
            "year|yr|jahr|annee|ano",
        ),
        values.dated,
        "a date or a four-digit year, not an age",
        essential=True,
        words=("installyear", "installdate", "installed", "installationdate", "construction", "year", "date"),
        looks=values.like_installation,
        objection=values.not_installation,
        others=f"{_EDITED}|{_ENTERED}|{_LATER_WORK}|{_RENEWED}|{_ENDED}|{_AN_ID}",
        other_headings=f"edit|modif|updat|{_LATER_WORK}|{_RENEWED}|{_ENDED}",
    ),
    # It needs the year in which it held, so a scenario must name it; `init` finds it.
    "age": Role(
        (f"{_PIPE}?(age|alter|leeftijd|edad)(in)?(y|yr|yrs|years|d|days|months)?",),
        values.mostly_positive,
        only_named=True,
        objection=values.not_ages,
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
        others=f"{_OTHER_FIGURE}|{_AN_ID}|diam|size|age$|count",
        other_headings=_LATER_WORK,
    ),
    "material": Role(
        (f"{_PIPE}?(material|matl|mat|werkstoff|materiaal|materiau)(type|code)?",),
        words=("material",),
        looks=values.like_materials,
        others=f"{_LATER_WORK}|soil|surface|pave|casing|coat",
        other_headings=_LATER_WORK,
    ),
    "diameter": Role(
        (
            f"({_PIPE}|nominal|nom)?(diameter|diam|dia|dn|size|durchmesser|nennweite|diametre)(mm|in|inch|inches)?",
        ),
        values.mostly_positive,
        words=("diameter", "size"),
        looks=values.like_diameters,
        objection=values.not_diameters,
        others=f"{_OTHER_FIGURE}|{_AN_ID}|leng|age$|count|zone|ward|stat",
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
            f"(end|ended|valid(to|until)){_WHEN}|{_WHEN}(of)?(end|ended)|valid(to|until)"
            "|(date|fecha|data)(de)?(fin|baja|baixa)|einddatum|enddatum",
        ),
        values.some_dates,
        only_named=True,
        objection=values.not_retirement,
    ),
}
BREAKS = {
    "pipe": Role((f"pipe|{_NAMED_ID}", "asset|id"), values.no_counter),
    "date": Role(
        (
            f"(break|incident|failure|event|burst|leak){_WHEN}|date(of)?(break|failure)?",
            r"year|datum|\w*date",
        ),
        values.dated,
        words=("incidentdate", "failuredate", "date"),
        looks=values.like_dates,
        objection=values.not_events,
        others=f"{_EDITED}|install|laid|built|{_AN_ID}",
    ),
    "x": Role(
        ("(point|gps)?(x|lon|lng|long|longitude?|easting|east)(coord|coordinate)?|rechtswert",),
        only_named=True,
    ),
    "y": Role(("(point|gps)?(y|lat|latitude?|northing|north)(coord|coordinate)?|hochwert",), only_named=True),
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
        others=f"{_EDITED}|announce|^last|^prev|paved|surfaced|built|{_AN_ID}",
    ),
    "discount": Role(("discount",), lambda cells: True),
    "location": Role(
        (*_PLACES, r"(loc|on|main|primary)(street|road)|(?!from|to|cross)\w*(street|road|st|rd)name"),
        lambda cells: True,
    ),
    "announced": Role(("(year)?announced(in|year)?|announcement(year)?",), lambda cells: True),
}
_ANY = Role((), lambda cells: True)
PLAN = {
    "year": replace(
        _ANY,
        tiers=(
            "year",
            f"(replace|replacement|renewal|planned|plan|work|program|programme|fiscal|budget|project){_WHEN}"
            "|(year|date)of(replacement|renewal|work)|yr|fy|jahr|annee|ano|jaar",
        ),
        looks=values.like_dates,
        others=f"{_EDITED}|install|laid|built|{_AN_ID}",
    ),
    "id": replace(_ANY, tiers=(f"id|pipe|{_NAMED_ID}",)),
    **{
        name: Role((name,), values.mostly_numbers) for name in ("row", "age", "count")
    },  # ROW is a right of way
    "treatment": replace(_ANY, tiers=("treatment",)),
    "replaced_in": replace(_ANY, tiers=("replacedin",)),
}


def of_road_works(start_year: int) -> dict[str, Role]:
    """A street layer has the year in which each was built, too."""
    year = replace(ROAD_WORKS["year"], objection=partial(values.not_to_come, start_year=start_year))
    return {**ROAD_WORKS, "year": year}


def unit_in(header: str) -> str | None:
    """The length unit that a header such as LENGTH_FT states."""
    for unit, pattern in (
        *((unit, unit) for unit in ("km", "cm", "mm")),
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
