"""Reads anyone's plan: a table with a year and an id, row or age, or a result.json."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.errors import InputError
from pipeplan.inputs import roles
from pipeplan.inputs.joining import share_found
from pipeplan.model.carrying_out import Violation
from pipeplan.model.plan import ANY, Plan, Replacement, Treating
from pipeplan.model.scenario import Scenario
from pipeplan.results.result import FORMAT
from pipeplan.tables import columns
from pipeplan.tables.files.cells import typed_table
from pipeplan.tables.files.formats import read_table
from pipeplan.tables.files.text import read_json
from pipeplan.tables.table import Table
from pipeplan.tables.values import numbers
from pipeplan.tables.values.formulas import unguard
from pipeplan.tables.values.lookup import Lookup
from pipeplan.tables.values.years import read_years

if TYPE_CHECKING:
    import pandas as pd


def _result_table(path: Path) -> Table:
    content = read_json(path, FORMAT)
    steps = content.get("replacements")
    if isinstance(steps, list) and isinstance(treated := content.get("treatments"), list):
        steps = steps + treated
    if not isinstance(steps, list) or not all(isinstance(step, dict) for step in steps):
        raise InputError(f"{path.name}: replacements: must be a list of objects, as pipeplan solve writes it")
    if content.get("status", content.get("fixed_plan_status")) in ("infeasible", "no_plan"):
        raise InputError(f"{path.name}: holds no plan: its status is {content.get('status', 'no_plan')}")
    header = [key for key in roles.PLAN if key == "year" or any(key in step for step in steps)]
    return typed_table(path.name, header, ([step.get(key) for key in header] for step in steps))


def _id_column(table: Table, ids: Lookup) -> dict[str, str]:
    """Where the headers leave it open, the one that holds most of the register's ids."""
    found = columns.candidates(table, roles.PLAN["id"])
    if not found and not columns.candidates(table, roles.PLAN["row"]):
        unused = [
            k for k, name in enumerate(table.header) if all(r.tier(name) is None for r in roles.PLAN.values())
        ]
        found = [k for k in unused if not all(cell.isdecimal() for cell in table.sample(k))]
    shares = sorted((share_found(table.sample(k), ids), table.header[k]) for k in found)
    is_clear = bool(shares) and shares[-1][0] > 0.5 and (len(shares) == 1 or shares[-1][0] > shares[-2][0])
    return {"id": shares[-1][1]} if is_clear and table.header.count(shares[-1][1]) == 1 else {}


def _year_column(table: Table, scenario: Scenario) -> dict[str, str]:
    """Beside "Replacement year", a plain "Year" may be the year laid."""
    fitting = [k for k, header in enumerate(table.header) if roles.PLAN["year"].tier(header) is not None]
    if len(fitting) < 2:
        return {}
    inside = [table.header[k] for k in fitting if np.isin(read_years(table, k), scenario.years).any()]
    return {"year": inside[0]} if len(inside) == 1 else {}


def read_plan(source: "Path | pd.DataFrame", scenario: Scenario) -> tuple[Plan, list[Violation]]:
    """The plan, and a violation for each line that names a pipe the scenario does not have."""
    network = scenario.network
    if isinstance(source, Path) and source.suffix.lower() == ".json":
        table = _result_table(source)
    else:
        table = read_table(source, columns.recogniser(roles.PLAN, {}))
    ids = Lookup(() if network.ids is None else network.ids)
    chosen = columns.choose(
        table, roles.PLAN, _id_column(table, ids) | _year_column(table, scenario), ("year",), None
    )
    cells = {role: table.column(chosen[role]) if role in chosen else [""] * len(table) for role in roles.PLAN}
    values = {
        role: numbers.whole_numbers(table, k)
        for role, k in chosen.items()
        if role not in ("id", "year", "treatment")
    }
    values["year"] = read_years(table, chosen["year"])
    by_number = {number: row for row, number in enumerate([] if network.number is None else network.number)}
    needs_row = not scenario.alike

    kinds = Lookup(treatment.name for treatment in scenario.treatments)
    plan: list[Replacement | Treating] = []
    violations, problems = [], []
    for k, line in enumerate(table.lines):
        is_units = k == 0 and not cells["id"][k] and not re.search(r"\d", "".join(table.rows[k]))
        if np.isnan(values["year"][k]) and (is_units or table.filler(k)):
            continue
        faults = [table.faults[k]] if k in table.faults else []
        given = {role: values[role][k] for role in values if cells[role][k] or role == "year"}
        faults += [
            f"{role}: '{cells[role][k]}' is not a whole number in range"
            if cells[role][k]
            else f"{role}: is empty"
            for role, value in given.items()
            if not 0 <= value <= maxima.PIPES
        ]
        name = cells["id"][k] if network.ids is not None else ""
        if not name and "row" not in given and (needs_row or "age" not in given):
            ways = "an id" if network.ids is not None else "a row"
            faults.append(f"does not say which pipe: it needs {ways}{'' if needs_row else ' or an age'}")
        problems += [f"{table.name}: line {line}: {fault}" for fault in faults]
        if faults:
            continue
        year, row = int(given["year"]), ANY
        if name or "row" in given:
            found = _find(ids, name, table) if name else by_number.get(given["row"])
            if found is None:
                what = f"the id '{name}'" if name else f"row {cells['row'][k]}"
                violations.append(Violation("no_such_pipe", year, f"line {line}: no planned pipe has {what}"))
                continue
            row = found
        count = given.get("count", 1 if row == ANY else network.count[row])
        if (treatment := cells["treatment"][k]).casefold() in ("", "replace", "replacement"):
            plan.append(Replacement(year, row, int(given.get("age", ANY)), int(np.round(count))))
        elif (kind := _find(kinds, treatment, table)) is None:
            violations.append(
                Violation("treatment", year, f"line {line}: the scenario has no treatment '{treatment}'")
            )
        else:
            plan.append(Treating(year, row, kind, int(np.round(count)), int(given.get("replaced_in", ANY))))
    if problems:
        raise InputError(*problems)
    return tuple(plan), violations


def _find(ids: Lookup, name: str, table: Table) -> int | None:
    """Only CSV carries the apostrophe that keeps an id from being taken for a formula."""
    row = ids.find(unguard(name)) if table.separator else None
    return ids.find(name) if row is None else row
