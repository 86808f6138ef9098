"""Checks a scenario's keys and says everything that is wrong with them at once."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from pipeplan.base import maxima
from pipeplan.base.errors import nearest
from pipeplan.inputs.scenario_file import schema
from pipeplan.inputs.scenario_file.target_keys import target_faults
from pipeplan.model.register import material_name

Raw = Mapping[str, Any]
Fault = tuple[str, str]  # a key and what is wrong with it

_SECTIONS: dict[str, type[schema.Section]] = {
    r"network\.columns": schema.RegisterColumns,
    r"network": schema.NetworkSection,
    r"failures": schema.FailuresSection,
    r"failures\.(new|by_material\..*)": schema.CurveSection,
    r"breaks\.columns": schema.BreakColumns,
    r"breaks": schema.BreaksSection,
    r"outages": schema.OutagesSection,
    r"outages\.(valves|customers|sources)": schema.PointsFile,
    r"outages\.valves\.columns": schema.ValveColumns,
    r"outages\.customers\.columns": schema.CustomerColumns,
    r"outages\.sources\.columns": schema.PointColumns,
    r"costs": schema.CostsSection,
    r"costs\.by_diameter\..*": schema.DiameterPrices,
    r"treatments\..*": schema.TreatmentSection,
    r"budget": schema.BudgetSection,
    r"constraints": schema.ConstraintsSection,
    r"road_works\.columns": schema.RoadWorkColumns,
    r"road_works": schema.RoadWorksFile,
    r"road_works\[\d+\]": schema.RoadWorkEntry,
    r"targets\[\d+\]": schema.TargetSection,
    r"": schema.ScenarioFile,
}
_WORDING = {
    "missing": "is required",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "list_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "too_short": "must not be empty",
    "too_long": "has more than the limit of {max_length} entries",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "must be {expected}",
}


def validate(
    raw: Raw, has_register: bool, has_breaks: bool
) -> tuple[schema.ScenarioFile | None, list[Fault]]:
    """`has_register` and `has_breaks` say that those tables were passed in as DataFrames."""
    spec, faults = None, []
    try:
        spec = schema.ScenarioFile.model_validate(raw)
    except ValidationError as error:
        faults = [_fault(detail) for detail in error.errors()]
    if spec is not None:
        faults += target_faults(spec)
    faults += [
        *_network(raw, has_register),
        *_failures(raw, has_breaks),
        *_years(raw),
        *_diameters(raw),
        *_works(raw),
        *_outages(raw),
    ]
    return (None if faults else spec), faults


def _key(location: tuple[int | str, ...]) -> str:
    parts = (
        f"[{p + 1}]" if isinstance(p, int) else f".{p}"
        for p in location
        if p not in ("<one>", "<list>", "<table>", "<text>")
    )
    return "".join(parts).removeprefix(".")


def _keys(section: type[schema.Section]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


def _fault(detail: Any) -> Fault:
    key, kind = _key(detail["loc"]), detail["type"]
    if kind == "extra_forbidden":
        parent, name = _key(detail["loc"][:-1]), str(detail["loc"][-1])
        if name in _keys(schema.ScenarioFile):
            return key, f"unknown key here; '{name}' belongs at the top of the file, above any [section]"
        if parent.startswith("costs.by_diameter.") and name.isdigit():
            return key, 'a size with a decimal point needs quotes, as in "152.4"'
        section = next(known for pattern, known in _SECTIONS.items() if re.fullmatch(pattern, parent))
        return key, f"unknown key{nearest(name, _keys(section))}"
    if key == "format":
        return key, f"this version of pipeplan reads format {schema.FORMAT}; the file needs a newer one"
    cause = _WORDING[kind].format(**detail.get("ctx", {})) if kind in _WORDING else detail["msg"]
    if kind != "missing" and not isinstance(detail["input"], dict | list):
        given = detail["input"]
        cause += f", not {given!r:.60}" if isinstance(given, str) else f", not {str(given).lower():.60}"
    if kind == "list_type" and key == "targets":
        cause = "each target starts with [[targets]], in double brackets"
    if kind == "bool_type" and key.endswith("together"):
        cause += ", or a list of locations"
    if kind.startswith("less_than") and key.endswith(("discount", "discount_rate", "inflation", "factor")):
        cause += " (it is a fraction: 0.03 is 3%)"
    return key, cause


def _part(raw: Any, key: str) -> Raw:
    """A sub-table, or an empty one if it is absent or has the wrong type, which is reported elsewhere."""
    part = raw.get(key)
    return part if isinstance(part, Mapping) else {}


def _network(raw: Raw, has_register: bool) -> Iterator[Fault]:
    network = _part(raw, "network")
    has_register = has_register or "register" in network
    if isinstance(raw.get("network"), Mapping) and has_register == ("ages" in network):
        yield "network", "needs either 'ages' or 'register'" + (", not both" if has_register else "")
    if has_register:
        if "start_year" not in raw:
            yield "start_year", "is required with a register, to turn installation years into ages"
        if bool(_part(network, "columns").get("age")) != ("age_in" in network):
            yield (
                "network.age_in",
                "and network.columns.age go together: the ages, and the year in which they held",
            )
        if _part(network, "columns").get("age") and _part(network, "columns").get("installed"):
            yield "network.columns.age", "cannot be combined with network.columns.installed"
        return
    ages = _part(network, "ages")
    seen = set()
    for age in ages:
        if not re.fullmatch(r"[0-9]{1,9}", age) or int(age) > maxima.AGE:
            yield f"network.ages.{age}", f"an age must be a whole number from 0 to {maxima.AGE}"
        elif int(age) in seen:
            yield f"network.ages.{age}", "that age is given twice"
        else:
            seen.add(int(age))
    counts = [count for count in ages.values() if isinstance(count, int | float)]
    if network.get("ages") == {} or (ages and len(counts) == len(ages) and not any(counts)):
        yield "network.ages", "holds no pipes"
    elif all(count <= maxima.PIPES for count in counts) and sum(counts) > maxima.PIPES:
        yield "network.ages", f"holds more than the limit of {maxima.PIPES:,} pipes"
    if "ages" in network:
        yield from ((key, "needs a register; network.ages has no such detail") for key in _per_pipe_keys(raw))


def _per_pipe_keys(raw: Raw) -> Iterator[str]:
    failures = _part(raw, "failures")
    for section, keys in {
        "network": ("columns", "keep", "unknown", "trust", "age_in", "diameter_unit"),
        "failures": ("by_material",),
        "costs": ("replacement_per_m", "replacement_per_ft", "by_diameter"),
        "constraints": ("replace_by", "replace_in", "leave_alone", "together"),
    }.items():
        yield from (f"{section}.{key}" for key in keys if _part(raw, section).get(key))
    yield from (f"{key}.per" for key, curve in _curves(failures) if curve.get("per") in ("km", "mi"))
    for name in (treatments := _part(raw, "treatments")):
        yield from (
            f"treatments.{name}.{key}"
            for key in ("price_per_m", "price_per_ft", "materials")
            if _part(treatments, name).get(key)
        )
    if failures.get("kind") == "fitted":
        yield "failures.kind"
    yield from (key for key in ("breaks", "outages") if key in raw)


def _curves(failures: Raw) -> Iterator[tuple[str, Raw]]:
    yield "failures", failures
    yield "failures.new", _part(failures, "new")
    materials = _part(failures, "by_material")
    yield from ((f"failures.by_material.{name}", _part(materials, name)) for name in materials)


def _failures(raw: Raw, has_breaks: bool) -> Iterator[Fault]:
    failures = _part(raw, "failures")
    parameters = {key for keys in schema.CURVE_KEYS.values() for key in keys}
    for key, curve in _curves(failures):
        kind = curve.get("kind")
        if not isinstance(kind, str) or kind not in (*schema.CURVE_KEYS, "fitted"):
            continue
        own = schema.CURVE_KEYS.get(kind, ())
        yield from ((f"{key}.{name}", f"is required for a {kind} curve") for name in own if name not in curve)
        for name in sorted(parameters.intersection(curve).difference(own)):
            yield f"{key}.{name}", f"does not apply: a {kind} curve takes {', '.join(own) or 'no parameters'}"
        if (
            kind == "scheidegger"
            and isinstance(curve.get("shape"), int | float)
            and 0 <= curve["shape"] < 0.05
        ):
            yield f"{key}.shape", "must be at least 0.05 for a scheidegger curve"
    names = [material_name(name) for name in _part(failures, "by_material")]
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield f"failures.by_material.{name}", "is given twice; letter case does not count"
    if failures.get("kind") != "fitted":
        for key in ("new_material", "model", "file"):
            if key in failures:
                yield f"failures.{key}", 'only applies with kind = "fitted"'
    elif "theta" in failures and "by_material" not in failures:
        yield "failures.theta", 'is for curves given by hand; with kind = "fitted" the fit gives theta'
    elif "breaks" not in raw and "file" not in failures and not has_breaks:
        yield "failures.kind", '"fitted" needs a [breaks] section, or a saved fit in failures.file'
    if "new" in failures and "new_material" in failures:
        yield "failures.new_material", "cannot be combined with failures.new"


def announcement_fault(year: float, announced: float) -> str:
    """The one rule for road works in a list and in a table."""
    if announced > year:
        return "is after the year of the work"
    if not announced >= 0:
        return "is not a year"
    return "must be a year, not a number of years" if announced < 1000 < 1500 < year else ""


def _years(raw: Raw) -> Iterator[Fault]:
    horizon = raw.get("horizon")
    for section, key in (("budget", "annual"), ("constraints", "max_breaks")):
        values = _part(raw, section).get(key)
        if isinstance(values, list) and isinstance(horizon, int | float) and len(values) != horizon:
            yield f"{section}.{key}", f"has {len(values)} values, but the horizon is {horizon} years"

    def before(early: Any, late: Any) -> bool:
        return isinstance(early, int | float) and isinstance(late, int | float) and early < late

    works = raw.get("road_works")
    for number, work in enumerate(works if isinstance(works, list) else [], start=1):
        years = [work.get(key) for key in ("year", "announced")] if isinstance(work, Mapping) else [None]
        if all(isinstance(year, int | float) for year in years) and (fault := announcement_fault(*years)):
            yield f"road_works[{number}].announced", fault
    if before(_part(raw, "breaks").get("last_year"), _part(raw, "breaks").get("first_year")):
        yield "breaks.last_year", "is before breaks.first_year"
    for key in ("replace_by", "replace_in"):
        for name, year in _part(_part(raw, "constraints"), key).items():
            if before(year, raw.get("start_year", 1)):
                yield f"constraints.{key}.{name}", f"{year} is before the first planned year"


def _works(raw: Raw) -> Iterator[Fault]:
    inflation, rate = _part(raw, "costs").get("inflation", 0), raw.get("discount_rate", 0)
    numbers = isinstance(inflation, int | float) and isinstance(rate, int | float)
    if numbers and inflation > 0 and inflation >= rate and raw.get("end_of_horizon") == "continue":
        yield (
            "costs.inflation",
            f"{inflation:g} is not below the discount_rate of {rate:g}, so the costs after the last year "
            "have no finite "
            'sum; give the nominal discount_rate, or set end_of_horizon = "stop"',
        )
    for name in (treatments := _part(raw, "treatments")):
        if not {"price", "price_per_m", "price_per_ft"} & set(_part(treatments, name)):
            yield f"treatments.{name}", "needs a price or a price_per_m"
        if not name.strip() or name.casefold() in ("replace", "replacement"):
            yield f"treatments.{name}", "needs another name; a plan could not tell it from a replacement"


def _outages(raw: Raw) -> Iterator[Fault]:
    outages, column = _part(raw, "outages"), _part(_part(raw, "network"), "columns").get("customers")
    if "outages" not in raw:
        if _part(raw, "costs").get("customer_hour"):
            yield "costs.customer_hour", "needs [outages], to say who is cut off and for how long"
        if column:
            yield "network.columns.customers", "needs outages.hours, to say for how long they are cut off"
    elif column:
        for key in (key for key in ("valves", "customers", "sources", "keep", "within") if key in outages):
            yield f"outages.{key}", "cannot be combined with network.columns.customers, which takes its place"
    elif "customers" not in outages:
        yield "outages.customers", "is required, unless network.columns.customers gives each pipe's"


def _diameters(raw: Raw) -> Iterator[Fault]:
    for diameter in _part(_part(raw, "costs"), "by_diameter"):
        if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", diameter):
            yield f"costs.by_diameter.{diameter}", "must be a diameter, as a number"
    bands = _part(_part(raw, "costs"), "by_diameter")
    for key, prices in {
        "costs": _part(raw, "costs"),
        **{f"costs.by_diameter.{size}": _part(bands, size) for size in bands},
    }.items():
        if "replacement_per_m" in prices and "replacement_per_ft" in prices:
            yield f"{key}.replacement_per_ft", "cannot be combined with replacement_per_m"
