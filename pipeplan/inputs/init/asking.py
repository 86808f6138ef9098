"""What `init` asks, when there is someone to answer."""

from collections.abc import Collection, Mapping
from typing import Protocol

from pipeplan.tables import columns
from pipeplan.tables.columns import Role
from pipeplan.tables.table import Table

_MEANINGS = {
    "id": "each pipe's id",
    "installed": "the year or date in which each pipe was laid",
    "length": "each pipe's length",
    "material": "each pipe's material",
    "diameter": "each pipe's diameter",
    "location": "each pipe's street or block",
    "retired": "the date on which a pipe left service",
    "date": "the date of each break",
    "year": "the year of each road work",
}


class Asker(Protocol):
    def column(
        self,
        question: str,
        offered: list[str],
        values: Mapping[str, str],
        default: str | None,
        optional: bool,
    ) -> str:
        """A header of `values`, which has a few cells of each; "" for none, if that is `optional`."""

    def amount(self, question: str, default: float) -> float | None:
        """None where the default is left as it is."""


def ask_columns(
    asker: Asker,
    table: Table,
    wanted: Mapping[str, Role],
    found: Mapping[str, list[str]],
    needed: Collection[str],
) -> dict[str, str]:
    """By role, the answer where its column is missing or doubtful. `found` has those that fit by name."""
    answers: dict[str, str] = {}
    values = {header: columns.examples(table, k) for k, header in enumerate(table.header) if header}
    plain = {role: headers[0] for role, headers in found.items() if _is_plain(table, wanted[role], headers)}
    for role in (role for role in found if role in _MEANINGS and role not in plain):
        taken = [*plain.values(), *answers.values()]
        offered = [header for header in found[role] if header not in taken]
        # Left to itself, `init` takes the first that fits by name, and none by values alone.
        default: str | None = offered[0] if offered else ""
        offered += columns.likeliest(table, wanted[role], [*taken, *offered])
        if role in needed:
            default = offered[0] if offered else None
            offered = offered or [header for header in values if header not in taken]
        if offered:
            question = f"{table.name}: which column holds {_MEANINGS[role]}?"
            answers[role] = asker.column(question, offered, values, default, optional=role not in needed)
    return answers


def _is_plain(table: Table, role: Role, headers: list[str]) -> bool:
    return len(headers) == 1 and not columns.objection(table, table.header.index(headers[0]), role)
