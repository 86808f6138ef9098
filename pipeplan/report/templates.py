"""The HTML templates, in which all text is escaped."""

from functools import cache
from typing import Any

import jinja2

from pipeplan.base.listing import Listing
from pipeplan.model.scenario import Scenario
from pipeplan.report import wording


def render(template: str, *, package: str = "pipeplan.report", **content: Any) -> str:
    """The templates of another `package` can use the report's."""
    return _environment(package).get_template(template).render(**content)


@cache
def _environment(package: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(own, "assets") for own in (package, "pipeplan.report")]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def table(listing: Listing, scenario: Scenario | None = None, most: int | None = None) -> dict[str, Any]:
    """Headings, and rows of (text, is a number), in the scenario's units. Empty columns are left out."""
    total, listing = len(listing), listing if most is None else listing.first(most)
    own = wording.in_own_units(scenario, listing) if scenario else listing
    currency = scenario.provenance.display.currency if scenario else ""
    kept = {name: values for name, values in own.columns.items() if any(v is not None for v in values)}
    numeric = [not any(isinstance(value, str) for value in values) for values in kept.values()]
    rows = ([wording.cell(*pair) for pair in zip(kept, row, strict=True)] for row in Listing(kept).rows())
    return {
        "head": list(zip((wording.heading(name, currency) for name in kept), numeric, strict=True)),
        "rows": [list(zip(row, numeric, strict=True)) for row in rows],
        "total": total,
    }


def packed(listing: Listing, scenario: Scenario) -> list[dict[str, Any]]:
    """Columns for a page's script, with each text stored once."""
    columns = []
    for name, values in wording.in_own_units(scenario, listing).columns.items():
        if name == "count" and set(values) == {1}:
            continue
        column: dict[str, Any] = {
            "name": name,
            "heading": wording.heading(name, scenario.provenance.display.currency),
        }
        if any(isinstance(value, str) for value in values):
            codes = {text: code for code, text in enumerate(dict.fromkeys(values))}
            column |= {"texts": list(codes), "values": [codes[text] for text in values]}
        else:
            column["values"] = [_short(v) if isinstance(v, float) else v for v in values]
        columns.append(column)
    return columns


def _short(value: float) -> float:
    return round(value) if abs(value) >= 1000 else float(f"{value:.4g}")
