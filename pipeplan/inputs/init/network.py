"""The [network] section: the register's columns, its units, and which of its rows to plan."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from pipeplan.base.errors import quoted, some
from pipeplan.inputs import roles, statuses
from pipeplan.inputs.column_values import ENOUGH, follows_closely, like_materials
from pipeplan.inputs.init.request import Request, column_flag, missing
from pipeplan.inputs.register import lengths
from pipeplan.inputs.register.rows import RegisterFile, Settings, read_register
from pipeplan.inputs.shown_columns import street_column
from pipeplan.tables import columns
from pipeplan.tables.columns import Role
from pipeplan.tables.table import Table, fold
from pipeplan.tables.values import numbers

_USEFUL = {
    "id": "pipes are known by their row number",
    "length": "prices and breaks are per pipe",
    "material": "all pipes share one curve",
    "diameter": "size plays no part",
    "location": "road works and jobs cannot be tied to streets",
}
_DIAMETER_UNITS = {"mm": "mm", "in": "inches", "cm": "centimetres", "m": "metres"}


def _unique_names(table: Table, taken: Collection[str]) -> str | None:
    """A column in which no value repeats, and whose header or values are those of ids."""
    for header in columns.likeliest(table, roles.REGISTER["id"], taken):
        cells = table.column(table.header.index(header))
        is_code = re.search("(id|nr|no|num|number|key|code|ref)$", fold(header)) or all(
            re.fullmatch(r"[A-Za-z]\S*\d", cell) for cell in cells[:100]
        )
        if is_code and len(set(cells) - {""}) == len(cells) >= ENOUGH:
            return header
    return None


def _materials(table: Table, taken: Collection[str]) -> str | None:
    """A column such as "Pipe type", if it holds nothing but materials."""
    for header in columns.likeliest(table, roles.REGISTER["material"], taken):
        cells = table.sample(table.header.index(header))
        if re.search("typ|mat", fold(header)) and like_materials(cells) > 0.9:
            return header
    return None


class NetworkSection:
    """`headers` may still be changed by the other sections, until `read` is called."""

    def __init__(self, request: Request, table: Table) -> None:
        self.request, self.table = request, table
        self.said: list[str] = []
        lengths.check_shapes(table)
        if request.asker:
            request.ask(table, self._open_questions(), needed=["installed"])
        self.headers = request.detect(table, roles.REGISTER, self.said)
        if "installed" in self.headers and "age" not in request.named:
            self.headers.pop("age", None)
        elif "age" in self.headers:
            self.headers.pop("installed", None)
        else:
            raise missing(table, "installed", roles.REGISTER["installed"])
        for role, by_values in {"id": _unique_names, "material": _materials}.items():
            if role not in (*self.headers, *request.named) and (
                header := by_values(table, self.headers.values())
            ):
                self.headers[role] = header
        if "retired" in self.headers and "retired" not in request.named and self._ends_construction():
            self.said.append(
                f"{self.headers.pop('retired')} follows the year laid closely, so it retires no pipe"
            )
        self.age_in = (request.age_in or datetime.date.today().year) if "age" in self.headers else None
        self.length_unit = self._length_unit()
        self.diameter_unit = request.diameter_unit or self._diameter_unit()
        self._statuses = list(statuses.statuses(table))
        self._assets = list(statuses.other_assets(table))

    def _ends_construction(self) -> bool:
        def cells(role: str) -> list[str]:
            return self.table.sample(self.table.header.index(self.headers[role]))

        return "installed" in self.headers and follows_closely(cells("installed"), cells("retired"))

    def _open_questions(self) -> dict[str, Role]:
        """The roles that nothing else settles."""
        table, known = self.table, dict(roles.REGISTER)
        ages = [
            k
            for k in columns.candidates(table, known["age"])
            if not columns.objection(table, k, known["age"])
        ]
        settled = {
            "installed": ages or self.request.named.get("age"),
            "length": lengths.has_lines(table),
            "id": _unique_names(table, ()),
            "material": _materials(table, ()),
        }
        for role in (role for role, is_settled in settled.items() if is_settled):
            if not columns.candidates(table, known[role]):
                del known[role]
        if self.request.breaks:  # they show which ids are in use
            known.pop("id", None)
        return known

    def _length_unit(self) -> str | None:
        table, given = self.table, self.request.length_unit
        if "length" in self.headers:
            found = lengths.from_column(
                table, table.index(self.headers["length"], "length"), given, named=False
            )
        elif lengths.has_lines(table):
            found = lengths.from_lines(table, given)
        else:
            return None
        if found.from_lines:
            self.headers["length"] = ""
        self._why_unit = found.why
        return found.unit

    def _diameter_unit(self) -> str | None:
        if "diameter" not in self.headers:
            return None
        sizes = numbers.diameters(self.table, self.table.index(self.headers["diameter"], "diameter"))
        guess = None if np.isnan(sizes).all() else numbers.diameter_unit(sizes)
        return roles.diameter_unit_in(self.headers["diameter"]) or guess

    @property
    def filters(self) -> list[statuses.Verdict]:
        """Those that are sure, one for each column."""
        sure: dict[str, statuses.Verdict] = {}
        for verdict in (verdict for verdict in (*self._statuses, *self._assets) if verdict.filters):
            earlier = sure.get(verdict.header, verdict)
            sure[verdict.header] = verdict.without(verdict.unwanted + earlier.unwanted)
        return list(sure.values())

    def read(self) -> RegisterFile:
        keep = {verdict.header: verdict.wanted for verdict in self.filters}
        settings = Settings(self.request.start_year, self._named, length_unit=self.length_unit, keep=keep)
        needed = ("installed", "length") if self.length_unit else ("installed",)
        return read_register(
            self.table, replace(settings, needed=needed, age_in=self.age_in, diameter_unit=self.diameter_unit)
        )

    @property
    def _named(self) -> dict[str, str]:
        return {**{role: "" for role in roles.REGISTER if self.request.named.get(role) == ""}, **self.headers}

    def findings(self, source: RegisterFile) -> list[str]:
        lines = [f"{role}: {header}" for role, header in self.headers.items() if header] + self.said
        if (pipes := source.register.in_service()).length is not None:
            total = float(pipes.length @ pipes.count)
            shown = f"{total / 1000:,.2f} km"
            if self.length_unit in ("ft", "mi"):
                shown += f" ({total / numbers.METRES['mi']:,.2f} miles)"
            how = f"in {self.length_unit}, {self._why_unit}" if self.headers["length"] else self._why_unit
            lines.append(f"lengths {how}: {shown} in all; is that right? --length-unit sets the unit")
        if self.diameter_unit:
            lines.append(f"diameters in {_DIAMETER_UNITS[self.diameter_unit]}; --diameter-unit sets the unit")
        if self.age_in and not self.request.age_in:
            lines.append(
                f"the ages are taken to be those of {self.age_in}; if they are older, pass --age-in YEAR"
            )
        for role, effect in _USEFUL.items():
            if role not in self._named:
                likely = columns.likeliest(self.table, roles.REGISTER[role], list(self.headers.values()))
                hint = f"; it could be {some(likely)}: pass {column_flag(role, likely[0])}" if likely else ""
                lines.append(f"no {role} column, so {effect}{hint}")
        return lines + self._row_findings()

    def _row_findings(self) -> list[str]:
        lines = []
        for verdict in self._statuses:
            kept = f"{verdict.header}: planning {verdict.listed(verdict.wanted)}"
            if verdict.filters:
                lines.append(f"{kept}; leaving out {verdict.listed(verdict.unwanted)}")
            elif verdict.unwanted:
                lines.append(f"{kept}, and {verdict.listed(verdict.unwanted)} too. See [network.keep]")
            elif len(verdict.counts) > 1:
                lines.append(
                    f"{kept}; all are kept, as none plainly means out of service. See [network.keep]"
                )
            else:
                lines.append(kept)
        for verdict in self._assets:
            others = verdict.listed(verdict.unwanted)
            if verdict.sure:
                lines.append(
                    f"{verdict.header}: planning {verdict.listed(verdict.wanted)}; leaving out {others}"
                )
            else:
                lines.append(
                    f"{verdict.header}: {others} may be no mains, and are planned too. See [network.keep]"
                )
        for verdict in self._connections():
            lines.append(
                f"{verdict.header}: {verdict.listed(verdict.unwanted)} look like service connections, and "
                "are planned too. See [network.keep]"
            )
        for verdict in statuses.other_owners(self.table):
            lines.append(
                f"{verdict.header}: most pipes are {verdict.listed(verdict.wanted)}; those of other owners, "
                f"{verdict.listed(verdict.unwanted)}, are planned too. See [network.keep]"
            )
        return lines

    def _connections(self) -> Iterator[statuses.Verdict]:
        """Among the rows that no filter leaves out."""
        left_out = {verdict.header: verdict.unwanted for verdict in self.filters}
        for verdict in statuses.connections(self.table):
            gone = left_out.get(verdict.header, [])
            counts = Counter({value: count for value, count in verdict.counts.items() if value not in gone})
            if (rest := verdict._replace(counts=counts).without(verdict.unwanted, sure=False)).unwanted:
                yield rest

    def text(self) -> str:
        lines = ["[network]", *self.request.keys("register", self.request.register)]
        if self.length_unit:
            lines.append(f'length_unit = "{self.length_unit}"  # m, km, ft, mi, cm or mm')
        if self.diameter_unit:
            lines.append(f'diameter_unit = "{self.diameter_unit}"  # mm, in, cm or m')
        if self.age_in:
            guessed = "" if self.request.age_in else "  # PLACEHOLDER: the year in which the ages held"
            lines.append(f"age_in = {self.age_in}{guessed}")
        street = street_column(self.table, self.headers)
        show = f"show = [{quoted(street)}]" if street else '# show = ["STREET"]'
        lines += [f"{show}  # further columns for the work list and the map"]
        dates = quoted(self.headers.get("installed") or self.headers["age"])
        unknown = f"# unknown = {{ {dates} = [1900] }}  # values that stand for 'not known'"
        lines += ['missing_installed = "skip"  # or "estimate"', unknown, "", "[network.columns]"]
        for role, header in self._named.items():
            remark = "  # measure the lines" if role == "length" and not header else ""
            lines.append(f"{role} = {quoted(header)}{remark}")
        remarks = {
            "only the commonest owner": statuses.other_owners(self.table),
            "no service connections": self._connections(),
            "only mains": (verdict for verdict in self._assets if not verdict.sure),
            "delete the values that are not in service": (
                verdict for verdict in self._statuses if len(verdict.counts) > 1 and not verdict.filters
            ),
        }
        offers = {
            verdict.header: f"# {verdict.as_key()}  # {remark}"
            for remark, verdicts in remarks.items()
            for verdict in verdicts
        }
        offers |= {verdict.header: verdict.as_key() for verdict in self.filters}
        if offers:
            lines += [
                "",
                "[network.keep]  # only rows with these values are planned; remove a # to apply its line",
                *offers.values(),
            ]
        return "\n".join(lines)
