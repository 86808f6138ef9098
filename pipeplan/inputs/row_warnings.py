"""Warnings on a table's rows: many are left out, or some are used that do not seem to belong."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from pipeplan.base.arrays import Bools
from pipeplan.base.errors import some
from pipeplan.base.provenance import Loss, Skipped
from pipeplan.inputs.scenario_file.advice import setting
from pipeplan.inputs.statuses import Verdict
from pipeplan.tables.table import Table, fold


def large_loss(
    table: Table, things: str, lost: Sequence[Skipped], used: int, most: float, advice: Mapping[str, str]
) -> list[Loss]:
    """A warning if more than the share `most` is lost. `advice` is by words of the cause."""
    if len(lost) <= most * (len(lost) + used):
        return []
    ((cause, count),) = Counter(row.cause for row in lost).most_common(1)
    first = next(row for row in lost if row.cause == cause)
    value = first.detail if first.detail or first.table == "register" else first.id
    shown = f" ('{value}')" if value else ""
    remedy = next((f". {text}" for words, text in advice.items() if words in cause), "")
    rows, main = len(lost) + used, "The cause" if count == len(lost) else "The main cause"
    return [
        Loss(
            f"{table.name}: {len(lost) / rows:.0%} of the {things} are left out, {len(lost):,} of {rows:,}. "
            f"{main}: {cause}, as in line {first.line}{shown}{remedy}"
        )
    ]


def strangers(
    table: Table,
    things: str,
    verdicts: Iterable[Verdict],
    used: Bools,
    keep: Collection[str],
    section: str,
    most: float = 0.0,
    bare_path: str | None = None,
) -> list[str]:
    """A warning for each column by which more than the share `most` of the rows used do not belong.

    A column that the user has filtered on is the user's affair.
    """
    warnings = []
    for verdict in verdicts:
        if not verdict.unwanted or fold(verdict.header) in map(fold, keep):
            continue
        cells = Counter(
            np.array(table.column(table.header.index(verdict.header)), dtype=object)[used].tolist()
        )
        present = [value for value in verdict.unwanted if cells[value]]
        if (count := sum(cells[value] for value in present)) > most * used.sum():
            advice = setting(section, "keep", f"{{ {verdict.as_key()} }}", bare_path)
            warnings.append(
                f"{table.name}: {things} whose {verdict.header} is {some(map(verdict.name, present))} are "
                f"{'planned' if things == 'pipes' else 'counted'} too, {count:,} in all; to leave them out, "
                f"{advice}"
            )
    return warnings
