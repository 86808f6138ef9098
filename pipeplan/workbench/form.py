"""The keys that the form can change, with their labels and units."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.model.scenario import Scenario
from pipeplan.workbench.typing_in import Kind, as_text, as_value

_YES_OR_NO = {"no": "no", "yes": "yes"}
_COVERS = {"replacement": "work", "total": "work, breaks"}


class Field(NamedTuple):
    path: tuple[str, ...]
    label: str
    unit: str
    kind: Kind = "money"
    options: Mapping[str, str] | None = None  # each value and its label, if there is a choice
    hint: str = ""

    @property
    def key(self) -> str:
        """As an error names it."""
        return ".".join(self.path)

    def text_in(self, content: Mapping[str, Any]) -> str:
        return as_text(self.kind, self._value_in(content))

    def _value_in(self, content: Mapping[str, Any]) -> Any:
        value: Any = content
        for name in self.path:
            value = None if value is None else value.get(name)
        return value

    def write(self, content: dict[str, Any], text: str) -> None:
        """A blank takes the key out."""
        value, table = as_value(self.kind, text, self._value_in(content)), content
        for name in self.path[:-1]:
            table = table.setdefault(name, {})
        if value is None:
            table.pop(self.path[-1], None)
        else:
            table[self.path[-1]] = value


_CAP = Field(("constraints", "max_breaks"), "Cap on breaks", "a year")


def sections(spec: ScenarioFile, scenario: Scenario, headers: Mapping[str, str]) -> dict[str, list[Field]]:
    """By their titles. `headers` has the register's column for each role."""
    money = scenario.provenance.display.currency or "money"
    found = {
        "Budget": [
            Field(
                ("budget", "annual"),
                "Budget",
                f"{money} a year",
                hint="A figure, a change such as -20%, or each year's with ; between. Blank is no limit.",
            ),
            Field(("budget", "covers"), "It pays for", "", "word", _COVERS),
            Field(("budget", "carry_over"), "Carry over", "", "switch", _YES_OR_NO),
            *([_CAP] if spec.constraints.max_breaks is not None else ()),
        ],
        "Costs": list(_costs(spec, scenario, money, headers.get("failure_cost"))),
        "Treatments": list(_treatments(spec, money)),
        "Time": [
            Field(("discount_rate",), "Discount rate", "a year, such as 3%", "fraction"),
            Field(("costs", "inflation"), "Inflation", "a year, such as 3%", "fraction"),
            Field(
                ("firm_years",),
                "Firm years",
                f"from {spec.start_year}",
                "whole",
                hint="How many years of work the outlook names now.",
            ),
        ],
    }
    return {title: fields for title, fields in found.items() if fields}


def _costs(spec: ScenarioFile, scenario: Scenario, money: str, cost_column: str | None) -> Iterator[Field]:
    hint = f"Only for pipes with nothing under {cost_column}." if cost_column else ""
    yield Field(("costs", "failure"), "A break", money, hint=hint)
    if spec.outages:
        yield Field(("costs", "customer_hour"), "A customer without water", f"{money} an hour")
    yield Field(("costs", "replacement"), "A new pipe", f"{money} a pipe")
    if scenario.network.length is not None:
        in_feet = spec.costs.replacement_per_m is None and scenario.provenance.display.feet
        unit = "ft" if in_feet else "m"
        hint = "A price by diameter, below, takes the place of these." if spec.costs.by_diameter else ""
        yield Field(
            ("costs", f"replacement_per_{unit}"), "A new pipe, by length", f"{money} per {unit}", hint=hint
        )
    yield from _by_diameter(spec, money)
    yield Field(("costs", "setup"), "Set-up", f"{money} a job")


def _by_diameter(spec: ScenarioFile, money: str) -> Iterator[Field]:
    for size, band in spec.costs.by_diameter.items():
        for key in sorted(band.model_fields_set):
            yield Field(
                ("costs", "by_diameter", size, key), f"Diameter up to {size}", _price_unit(key, money)
            )


def _treatments(spec: ScenarioFile, money: str) -> Iterator[Field]:
    for name, treatment in spec.treatments.items():
        for key in sorted(key for key in treatment.model_fields_set if key.startswith("price")):
            yield Field(("treatments", name, key), f"Price of {name}", _price_unit(key, money))


def _price_unit(key: str, money: str) -> str:
    _, per, length = key.partition("_per_")
    return f"{money} per {length}" if per else f"{money} a pipe"
