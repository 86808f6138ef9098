"""Whether the network can be believed. Each doubt gives a count, an example and the key that settles it."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np

from pipeplan.base.arrays import Bools, Ints
from pipeplan.base.errors import quoted
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Aside
from pipeplan.inputs import roles
from pipeplan.inputs.column_values import ENOUGH
from pipeplan.inputs.scenario_file.schema import Trusted
from pipeplan.model.register import Register
from pipeplan.tables import columns
from pipeplan.tables.table import Table, fold
from pipeplan.tables.values import numbers
from pipeplan.tables.values.dates import MISSING

# A little before the first such mains were laid anywhere, by their names without case or spaces.
_INVENTED = {
    r"[umc]?pvc.*|polyvinyl.*": 1932,
    r"(hd|md|ld)?pe(hd|ld|x)?\d*|polyeth.*": 1945,
    r"di|dip|dicl|ductile.*|fonteductile|ggg": 1948,
    r"ac|acp|asbest.*|amiant.*|eternit": 1906,
    r"grp|frp|gfk|prv|fib(re|er)glass": 1945,
}
_DAY_ZEROS = (1899, 1900, 1901, 1970)  # what software and clerks write for no date
_DAY_ZERO_SHARE, _OTHER_SHARE = 0.02, 0.1  # of the rows, for one year to be doubted
_STANDS_OUT, _NEIGHBOURS = 5, 10  # times any year within so many, so that years rounded to decades do not
_MANY = 0.01  # of the rows; fewer are slips, and only get a note
_WIDEST = {"mm": 5_000, "in": 200}
_LONGEST, _USUALLY_UNDER = 50_000, 5_000  # metres, for one pipe and for the median one


def trusting(role: str) -> str:
    return f'if the values are right, add "{role}" to network.trust'


def warn_of_doubts(
    table: Table, chosen: Mapping[str, int], pipes: Register, years: Ints, trust: Collection[str]
) -> None:
    """`years` are those known, by row of the table. A column that may be the wrong one is doubted no more."""
    of_columns = columns.doubts(table, roles.REGISTER, chosen, "network.columns")
    of_values = [
        (role, type(doubt)(f"{table.name}: {doubt}"))
        for role, doubt in _Doubts(table, chosen, pipes, years[pipes.number - 1] > MISSING).by_role()
        if role not in of_columns
    ]
    for role, doubt in (*of_columns.items(), *of_values):
        if role not in trust:
            table.warnings.append(
                type(doubt)(f"{doubt}; {trusting(role)}") if role in get_args(Trusted) else doubt
            )


@dataclass(frozen=True, eq=False)
class _Doubts:
    """On the pipes in service. `dated` marks those whose year is their own, and no estimate."""

    table: Table
    chosen: Mapping[str, int]
    pipes: Register
    dated: Bools

    def by_role(self) -> Iterator[tuple[str, str]]:
        placeholders = list(self._placeholder_years())
        checks: dict[str, Iterable[str]] = {
            "installed": [self._placeholder(placeholders)] if placeholders else [],
            "material": self._before_invention(placeholders),
            "diameter": self._diameters(),
            "length": self._lengths(),
        }
        return ((role, doubt) for role, doubts in checks.items() for doubt in doubts)

    def _cells(self, role: str, rows: Bools) -> list[str]:
        cells = self.table.column(self.chosen[role])
        return [cells[number - 1] for number in self.pipes.number[rows].tolist()]

    def _example(self, rows: Bools) -> str:
        row, ids = int(rows.argmax()), self.pipes.ids
        line = f"line {self.table.lines[self.pipes.number[row] - 1]}"
        return f"{ids[row]} in {line}" if ids is not None and ids[row] else line

    def _declare(self, role: str, *values: str) -> str:
        header = quoted(self.table.header[self.chosen[role]])
        return f"set network.unknown = {{ {header} = [{', '.join(map(quoted, values))}] }}"

    def _declare_years(self, *years: int) -> str:
        """Each by its one spelling, if that spares some true dates of the same year."""
        role, values = "age" if "age" in self.chosen else "installed", []
        for year in years:
            cells = Counter(self._cells(role, self.dated & (self.pipes.installed == year)))
            ((commonest, count),) = cells.most_common(1)
            by_cell = role == "age" or 0.8 * cells.total() <= count < cells.total()
            values.append(commonest if by_cell else str(year))
        return self._declare(role, *values)

    def _placeholder_years(self) -> Iterator[int]:
        """Those that hold many rows, and far more than any year near them."""
        years, counts = np.unique(self.pipes.installed[self.dated], return_counts=True)
        for year, count in zip(years.tolist(), counts.tolist(), strict=True):
            near = counts[(np.abs(years - year) <= _NEIGHBOURS) & ~np.isin(years, (year, *_DAY_ZEROS))]
            if year in _DAY_ZEROS:
                is_many = count >= max(_DAY_ZERO_SHARE * counts.sum(), _STANDS_OUT)
            else:
                is_many = count >= max(_OTHER_SHARE * counts.sum(), ENOUGH) and len(years) >= ENOUGH
            if is_many and count >= _STANDS_OUT * near.max(initial=0):
                yield year

    def _placeholder(self, years: list[int]) -> str:
        rows = self.dated & np.isin(self.pipes.installed, years)
        impossible = int((rows & (self._invented() > self.pipes.installed)).sum())
        proof = f", and {impossible:,} of them are of a material not yet invented" if impossible else ""
        return (
            f"{rows.sum():,} rows, such as {self._example(rows)}, are dated {' or '.join(map(str, years))}. "
            f"That is far more than in any year near it{proof}. If it stands for 'unknown', "
            f"{self._declare_years(*years)}"
        )

    def _invented(self) -> Ints:
        """For each pipe, the earliest year for its material."""
        if self.pipes.material is None:
            return np.zeros(len(self.pipes), dtype=np.int64)
        materials, index = self.pipes.material.tolist(), self.chosen["material"]
        years = {}
        for name in set(materials):
            words = fold(self.table.label(index, name))
            years[name] = next(
                (year for pattern, year in _INVENTED.items() if re.fullmatch(pattern, words)), 0
            )
        return np.array([years[name] for name in materials], dtype=np.int64)

    def _before_invention(self, placeholders: list[int]) -> Iterator[str]:
        laid = self.pipes.installed
        rows = self.dated & (laid < self._invented()) & ~np.isin(laid, placeholders)
        if not rows.any():
            return
        doubt = (
            "the material had not been invented when the pipe was laid in "
            f"{counted(int(rows.sum()), 'row')}, such as {self._example(rows)}: "
            f"{self._cells('material', rows)[0]} of {laid[rows][0]}. "
        )
        ((year, count),) = Counter(laid[rows].tolist()).most_common(1)
        if count > max(rows.sum() / 2, 2):
            doubt += f"If {year} stands for 'unknown', {self._declare_years(year)}"
        else:
            doubt += "The year may be that of a pipe that it replaced; correct it in the file"
        yield doubt if rows.mean() > _MANY else Aside(doubt)

    def _diameters(self) -> Iterator[str]:
        if (sizes := self.pipes.diameter) is None or not (sizes > 0).any():
            return
        header, unit = self.table.header[self.chosen["diameter"]], numbers.diameter_unit(sizes)
        if unit in numbers.MILLIMETRES:
            yield (
                f"{header} has sizes such as {np.nanmedian(sizes):g}, which are usual in {unit}; if that is "
                f'their unit, set network.diameter_unit = "{unit}"'
            )
        elif (rows := sizes > _WIDEST[unit]).any():
            ((cell, _),) = Counter(self._cells("diameter", rows)).most_common(1)
            doubt = (
                f"{header} is wider than any main in {counted(int(rows.sum()), 'row')}, such as "
                f"{self._example(rows)}. If {cell} stands for 'unknown', {self._declare('diameter', cell)}"
            )
            yield doubt if rows.mean() > _MANY else Aside(doubt)

    def _lengths(self) -> Iterator[str]:
        metres = self.pipes.length
        if metres is None or len(metres) < ENOUGH:
            return
        if (usual := np.median(metres)) > _USUALLY_UNDER:
            yield (
                f"half of the pipes are over {usual / 1000:,.0f} km long, such as "
                f"{self._example(metres >= usual)}"
                ". Check network.length_unit, and that the column holds one pipe's length"
            )
        elif (rows := metres > _LONGEST).any():
            doubt = (
                f"a pipe is over {_LONGEST // 1000} km long in {counted(int(rows.sum()), 'row')}, such as "
                f"{self._example(rows)}"
            )
            if "length" in self.chosen:
                cell = self._cells("length", rows)[0]
                yield f"{doubt}. If {cell} stands for 'unknown', {self._declare('length', cell)}"
            else:
                yield f"{doubt}. Look for a stray point in its line"
