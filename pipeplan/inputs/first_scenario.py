"""Writes a first scenario for a register: columns detected, everything else a marked placeholder."""

import datetime
import json
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from pipeplan.base.errors import InputError, nearest, some
from pipeplan.inputs import roles
from pipeplan.inputs.breaks import read_breaks
from pipeplan.inputs.register import Settings, read_register, stated_unit
from pipeplan.inputs.scenario_file.schema import BreakColumns, BreaksSection
from pipeplan.inputs.statuses import NO_MAIN_BREAK, OUT_OF_SERVICE, suspects
from pipeplan.model.register import Register
from pipeplan.tables import columns
from pipeplan.tables.formats import Reading, read_table
from pipeplan.tables.lookup import Lookup
from pipeplan.tables.table import Table

_FIXED, _PER_METRE, _USUAL_METRES = 5_000, 900, 100

_TEMPLATE = """\
# A first scenario, written by `pipeplan init`. It runs as it is, but every line marked PLACEHOLDER
# is a guess: put in your own figure and remove the mark. Money is in any one currency.

horizon = 30                 # years to plan
start_year = {start_year}
discount_rate = 0.03         # PLACEHOLDER: 3% a year
end_of_horizon = "continue"  # count what the pipes will cost after the last year, too

# Years in which other operators open the road: a table with year, discount, location and announced.
# road_works = "road-works.csv"

[network]
register = {register}
{network}
missing_installed = "skip"   # or "estimate"

[network.columns]
{columns}

{failures}

[costs]
failure = 40_000  # PLACEHOLDER: one break, with its damage and lost water
{prices}

[budget]
annual = {budget:_}  # PLACEHOLDER: 0.5% of the cost of replacing everything
covers = "replacement"  # "total" counts the cost of breaks against it as well

# [constraints]
# replace_by = {{ "A-17" = {start_year} }}
# leave_alone = ["B-2"]
# together = true    # replace all pipes of a location in the same year
# max_breaks = 100   # expected breaks a year
"""
_GUESSED_CURVE = """\
[failures]  # `pipeplan init --breaks FILE` fits these to your own records
kind = "power"  # breaks a year = rate * (age / scale) ^ shape
per = "{per}"
rate = {rate}  # PLACEHOLDER
scale = 50  # PLACEHOLDER
shape = 2  # PLACEHOLDER"""


def _quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _keep_line(keep: Mapping[str, list[str]]) -> str:
    filters = (f"{_quoted(key)} = [{', '.join(map(_quoted, values))}]" for key, values in keep.items())
    return f"keep = {{ {', '.join(filters)} }}"


def _relative(path: Path, folder: Path) -> str:
    try:
        return _quoted(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
    except ValueError:  # on another drive
        return _quoted(path.resolve().as_posix())


class FirstScenario:
    """`text` is the scenario; `choices` says in words what was detected."""

    def __init__(
        self,
        register: Path,
        breaks: Path | None,
        folder: Path,
        named: Mapping[str, str],
        reading: Reading,
        length_unit: str | None = None,
        start_year: int | None = None,
    ) -> None:
        known = {**roles.REGISTER, **roles.BREAKS}
        if unknown := [role for role in named if role not in known]:
            raise InputError(*(f"--column: unknown role '{role}'{nearest(role, known)}" for role in unknown))
        self.choices: list[str] = []
        self._named = named
        table = read_table(register, columns.recogniser(roles.REGISTER, named), reading)
        headers = self._detect(table, roles.REGISTER, "installed")
        start_year = start_year or datetime.date.today().year + 1
        stated = stated_unit(table, table.index(headers["length"], "length")) if "length" in headers else None
        unit, keep = length_unit or stated or "m", self._keep(table, OUT_OF_SERVICE)

        def read() -> Register:
            return read_register(table, Settings(start_year, headers, length_unit=unit, keep=keep)).register

        failures = None if breaks is None else self._breaks(breaks, folder, table, headers, reading, read)
        self.choices[:0] = [f"{role}: {header}" for role, header in headers.items()]
        pipes = read().in_service()
        network = [f"{key} = {_quoted(value)}" for key, value in vars(reading).items() if value]
        network += [_keep_line(keep)] if keep else []
        if pipes.length is None:
            self.choices.append(
                "no length column, so prices and breaks are per pipe; --column length=HEADER names one"
            )
            value = (_FIXED + _PER_METRE * _USUAL_METRES) * pipes.count.sum()
            prices = f"replacement = {_FIXED + _PER_METRE * _USUAL_METRES:_}  # PLACEHOLDER: for each pipe"
            curve = _GUESSED_CURVE.format(per="pipe", rate=0.3 * _USUAL_METRES / 1000)
        else:
            value = (_FIXED + _PER_METRE * pipes.length) @ pipes.count
            prices = f"replacement = {_FIXED:_}  # PLACEHOLDER: for each pipe\n"
            prices += f"replacement_per_m = {_PER_METRE}  # PLACEHOLDER: and for each metre of it"
            curve = _GUESSED_CURVE.format(per="km", rate=0.3)
            network.append(f'length_unit = "{unit}"            # m, km, ft or mi')
            self.choices.append(
                f"lengths in {unit}: {pipes.length @ pipes.count / 1000:,.2f} km in all; is that right?"
            )
        self.text = _TEMPLATE.format(
            start_year=start_year,
            register=_relative(register, folder),
            network="\n".join(network),
            columns="\n".join(f"{role} = {_quoted(header)}" for role, header in headers.items()),
            failures=failures or curve,
            prices=prices,
            budget=int(float(f"{0.005 * value:.2g}")),
        ).replace("\n\nmissing_installed", "\nmissing_installed")

    def _detect(self, table: Table, wanted: Mapping[str, columns.Role], *needed: str) -> dict[str, str]:
        """Where several columns fit, take the first and say so."""
        table.require_rows()
        headers = {}
        for role in wanted:
            if role in self._named:
                found = [table.index(self._named[role], f"--column {role}")]
            else:
                found = columns.candidates(table, wanted[role])
            if found:
                headers[role] = table.header[found[0]]
            elif role in needed:
                raise InputError(
                    f"{columns.not_found(table, role, wanted[role])}; use --column {role}=HEADER"
                )
            if len(found) > 1:
                others = some(table.header[k] for k in found[1:])
                self.choices.append(f"{role} could also be {others}; use --column {role}=HEADER to change it")
        return headers

    def _breaks(
        self,
        path: Path,
        folder: Path,
        register: Table,
        headers: dict[str, str],
        reading: Reading,
        read: Callable[[], Register],
    ) -> str:
        table = read_table(
            path, columns.recogniser(roles.BREAKS, self._named), Reading(None, reading.encoding)
        )
        date = self._detect(table, {"date": roles.BREAKS["date"]}, "date")["date"]
        headers["id"], pipe = self._join(register, table)
        keep = self._keep(table, NO_MAIN_BREAK)
        section = BreaksSection(file="", columns=BreakColumns(pipe=pipe, date=date), keep=keep)
        records, _ = read_breaks(table, section, read(), ())
        first, last = records.first_year, records.last_year
        self.choices.append(f"breaks: pipe {pipe}, date {date}, recorded in {first}-{last}")
        return "\n".join(
            [
                "[breaks]",
                f"file = {_relative(path, folder)}",
                *([f"encoding = {_quoted(reading.encoding)}"] if reading.encoding else []),
                f"columns = {{ pipe = {_quoted(pipe)}, date = {_quoted(date)} }}",
                _keep_line(keep) if keep else '# keep = { STATUS = ["COMPLETED"] }  # use only such rows',
                f"first_year = {first}  # the years in which every break was recorded, judged from the "
                "counts",
                f"last_year = {last}",
                "",
                "[failures]",
                'kind = "fitted"  # see the fit with `pipeplan fit`',
                '# new_material = "PVC"  # by default, what most recent pipes are made of',
            ]
        )

    def _join(self, register: Table, breaks: Table) -> tuple[str, str]:
        """The pair of id columns, one in each table, that ties the most breaks to pipes."""

        def choices(table: Table, role: str) -> list[tuple[int, int]]:
            if role in self._named:
                return [(0, table.index(self._named[role], f"--column {role}"))]
            kind = roles.BREAKS["pipe"] if role == "pipe" else roles.REGISTER["id"]
            ranks = ((kind.tier(header), k) for k, header in enumerate(table.header))
            return [(tier, k) for tier, k in ranks if tier is not None and kind.suits(table.column(k))]

        best: tuple[bool, int, int, str, str] = (False, 0, 0, "", "")
        for tier, index in choices(register, "id"):
            ids = Lookup(register.column(index))
            for other_tier, other in choices(breaks, "pipe"):
                tied = sum(ids.find(name) is not None for name in breaks.column(other))
                # Row numbers such as OBJECTID match some ids by accident, so a surer name goes first.
                rank = (tied >= len(breaks) / 5, -tier - other_tier, tied)
                best = max(best, (*rank, register.header[index], breaks.header[other]))
        if not best[2]:
            raise InputError(
                f"{breaks.name}: no column holds the register's ids; use --column pipe=HEADER --column "
                "id=HEADER"
            )
        return best[3], best[4]

    def _keep(self, table: Table, unwanted: re.Pattern[str]) -> dict[str, list[str]]:
        """Leave out the rows whose status or type plainly says that they do not belong."""
        found = suspects(table, unwanted)
        for header, (_, bad) in found.items():
            self.choices.append(f"{table.name}: leaving out rows whose {header} is {some(bad)}")
        return {header: good for header, (good, _) in found.items()}
