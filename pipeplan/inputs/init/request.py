"""What the user told `init`, and the steps that its parts share."""

import os
import shlex
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pipeplan.base.errors import InputError, nearest, quoted, some
from pipeplan.inputs import roles
from pipeplan.inputs.init.asking import Asker, ask_columns
from pipeplan.tables import columns
from pipeplan.tables.columns import Role
from pipeplan.tables.files.formats import read_table
from pipeplan.tables.table import Reading, Table, fold

WORKS = "road_works."  # before a role of the road works, in --column


@dataclass(frozen=True)
class File:
    path: Path
    sheet: str | None = None
    crs: str | None = None


@dataclass(frozen=True)
class Request:
    register: File
    breaks: File | None
    road_works: File | None
    folder: Path  # of the scenario
    start_year: int
    named: dict[str, str] = field(default_factory=dict)  # by --column, and then by answers
    encoding: str | None = None
    decimal: str | None = None
    length_unit: str | None = None
    diameter_unit: str | None = None
    age_in: int | None = None
    points: Mapping[str, File] = field(default_factory=dict)  # the valves, customers and sources
    asker: Asker | None = None

    def __post_init__(self) -> None:
        known = [*roles.REGISTER, *roles.BREAKS, *(WORKS + role for role in roles.ROAD_WORKS)]
        known += [f"{name}.{role}" for name, own in roles.POINT_ROLES.items() for role in own]
        if self.points and "customers" not in self.points:
            raise InputError(
                "--valves and --sources are for counting who is cut off, so pass --customers too"
            )
        if unknown := [role for role in self.named if role not in known]:
            raise InputError(*(f"--column: unknown role '{role}'{nearest(role, known)}" for role in unknown))

    def open(self, file: File, wanted: Mapping[str, Role], flag: str = "") -> Table:
        """`flag` comes before --sheet and --crs for this file."""
        reading = Reading(file.sheet, self.encoding, self.decimal, file.crs, _by_flag(flag))
        table = read_table(file.path, columns.recogniser(wanted, self.named), reading)
        table.require_rows()
        return table

    def keys(self, key: str, file: File) -> list[str]:
        """The lines that name a file and say how to read it."""
        try:
            path = Path(os.path.relpath(file.path.resolve(), self.folder.resolve()))
        except ValueError:  # on another drive
            path = file.path.resolve()
        values = {
            key: path.as_posix(),
            "sheet": file.sheet,
            "crs": file.crs,
            "encoding": self.encoding,
            "decimal": self.decimal,
        }
        return [f"{name} = {quoted(value)}" for name, value in values.items() if value]

    def ask(
        self, table: Table, wanted: Mapping[str, Role], needed: Collection[str], prefix: str = ""
    ) -> None:
        """If there is someone to ask. An answer counts as if --column had given it."""
        if self.asker is None:
            return
        given = {fold(self.named[prefix + role]) for role in wanted if prefix + role in self.named}
        found = {
            role: [header for header in _fitting(table, kind) if fold(header) not in given]
            for role, kind in wanted.items()
            if prefix + role not in self.named
        }
        for role, header in ask_columns(self.asker, table, wanted, found, needed).items():
            self.named[prefix + role] = header

    def detect(
        self, table: Table, wanted: Mapping[str, Role], said: list[str], prefix: str = ""
    ) -> dict[str, str]:
        """A header for each role that has one. Where several fit, take the first and say so."""
        headers = {
            role: table.header[table.index(self.named[prefix + role], f"--column {prefix}{role}")]
            for role in wanted
            if self.named.get(prefix + role)
        }
        for role in (role for role in wanted if prefix + role not in self.named):
            found = [header for header in _fitting(table, wanted[role]) if header not in headers.values()]
            headers |= {role: found[0]} if found else {}
            if len(found) > 1:
                said.append(
                    f"{role} could also be {some(found[1:])}; to change it, pass "
                    f"{column_flag(prefix + role, found[1])}"
                )
        return {role: headers[role] for role in wanted if role in headers}


def _fitting(table: Table, role: Role) -> list[str]:
    """By their names. Values that are hard to believe need the surest of names."""
    return [
        table.header[k]
        for k in columns.candidates(table, role)
        if (role.tier(table.header[k]) == 0 and not role.only_named) or not columns.objection(table, k, role)
    ]


def _by_flag(prefix: str) -> Callable[[str, str], str]:
    def how(key: str, value: str) -> str:
        if key.startswith("columns."):
            return f"pass {column_flag(key.removeprefix('columns.'), value)}"
        flag = prefix + key if key in ("sheet", "crs") else key
        return f"pass --{flag.replace('_', '-')} {shlex.quote(value)}"

    return how


def column_flag(role: str, header: str) -> str:
    return f"--column {shlex.quote(f'{role}={header}')}"


def missing(table: Table, role: str, kind: Role, prefix: str = "") -> InputError:
    advice = columns.remedy(table, kind, lambda header: f"pass {column_flag(prefix + role, header)}")
    return InputError(f"{columns.not_found(table, role, kind)}; {advice}")


def inline(headers: Mapping[str, str]) -> str:
    return f"{{ {', '.join(f'{role} = {quoted(header)}' for role, header in headers.items())} }}"
