"""Builds the network that carries water, and gives each planned pipe its customers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from pipeplan.base.arrays import Bools, Floats
from pipeplan.base.errors import InputError
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Skipped
from pipeplan.inputs import placing
from pipeplan.inputs.outages.findings import cautions
from pipeplan.inputs.outages.points import PointFile, checked_amounts, read_points
from pipeplan.inputs.register import lengths
from pipeplan.inputs.register.rows import REPEATED, RegisterFile
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.inputs.scenario_file.schema import OutagesSection, PointsFile
from pipeplan.isolation.lines import Points
from pipeplan.isolation.supply import Assets, Supply
from pipeplan.isolation.survey import Origin, Survey
from pipeplan.model.network import Network
from pipeplan.tables.row_filter import RowFilter, apply_keep
from pipeplan.tables.table import Table
from pipeplan.tables.values import shapes
from pipeplan.tables.values.lookup import Lookup

_NO_POINTS = Points(np.zeros(0, dtype=object), np.zeros(0, dtype=np.int64))


class CustomerCount:
    """There is a `survey` if the count came from the files. `open_table` takes a key."""

    def __init__(
        self,
        document: Document,
        source: RegisterFile,
        network: Network,
        open_table: Callable[[PointsFile, str], Table],
    ) -> None:
        section, self._document, self._source = document.spec.outages, document, source
        assert section is not None
        assert network.number is not None
        self._rows = network.number - 1
        self.warnings: list[str] = []
        self.skipped: list[Skipped] = []
        self.survey: Survey | None = None
        if section.customers is None:
            self._customers = self._weighted = self._from_the_register()
        else:
            self.survey = self._from_the_files(section, open_table)
            supply = self.survey.supply
            self._customers, self._weighted = supply.by_pipe[self._rows], supply.weighted[self._rows]
            self.warnings += cautions(self.survey, self._rows, document.name)
        self._hours = section.hours

    def attached(self, network: Network, customer_hour: float) -> Network:
        """The same pipes with their customers, whose hours add to the cost of a break."""
        cost = self._weighted * self._hours * customer_hour
        return replace(
            network, customers=self._customers, customer_cost=cost, failure_cost=network.failure_cost + cost
        )

    def _from_the_register(self) -> Floats:
        table, header = self._source.table, self._source.headers["customers"]
        key = "network.columns.customers"
        customers = checked_amounts(table, table.index(header, key), self._rows, key)
        if unknown := int(np.isnan(customers).sum()):
            self.warnings.append(
                f"{table.name}: {header} is blank in {counted(unknown, 'row')}, which counts as 0"
            )
        return np.nan_to_num(customers)

    def _carries_water(self, section: OutagesSection) -> Bools:
        source, spec = self._source, self._document.spec
        assert source.table.geometry is not None
        table = replace(source.table, warnings=[])
        row_filter = RowFilter(table, "register")
        if section.keep is None:
            apply_keep(row_filter, spec.network.keep, "network.keep")
        else:
            apply_keep(row_filter, section.keep, "outages.keep")
            self.warnings += table.warnings
        # A second copy of a line would be a way round its valves.
        row_filter.kept[[row.record for row in source.skipped if row.cause == REPEATED]] = False
        is_there = np.isinf(source.retired) & (source.installed <= spec.start_year)
        carries: Bools = (
            row_filter.kept & is_there & (shapes.dimensions(source.table.geometry) == shapes.LINE)
        )
        if not carries.any():
            raise self._document.error(("outages.keep", "leaves no line to carry water"))
        return carries

    def _from_the_files(
        self, section: OutagesSection, open_table: Callable[[PointsFile, str], Table]
    ) -> Survey:
        source = self._source
        if not lengths.has_lines(source.table):
            raise InputError(
                f"{source.table.name}: has no lines, which outages needs; use a layer of pipes or a column "
                "of WKT, or give each pipe's customers in network.columns.customers"
            )
        plane, carries = placing.plane_of(source), self._carries_water(section)
        pipes = np.where(carries, plane.own(), np.array(None))
        has_ids = "id" in source.headers
        lookup = Lookup(
            name if has_ids and wet else "" for name, wet in zip(source.names, carries.tolist(), strict=True)
        )
        files, problems, extent = dict[str, PointFile](), list[str](), shapely.total_bounds(pipes)
        for name, own in section.files.items():
            key = f"outages.{name}"
            try:
                files[name] = read_points(open_table(own, key), own, key, plane, lookup, extent)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)

        valves, customers = files.get("valves"), files["customers"]
        assets = Assets(
            pipes,
            valves=valves.points if valves else _NO_POINTS,
            closed=valves.closed() if valves else np.zeros(0, dtype=bool),
            customers=customers.points,
            units=customers.amounts("count"),
            weight=customers.amounts("weight"),
            sources=files["sources"].points if "sources" in files else _NO_POINTS,
        )
        origins = {
            "pipes": Origin(
                source.table.name, np.array(source.table.lines), source.names if has_ids else None
            )
        }
        for name, file in files.items():
            self.warnings += file.table.warnings
            self.skipped += file.skipped
            lines = np.array(file.table.lines)[file.rows]
            origins[name] = Origin(file.table.name, lines, file.names() if file is valves else None)
        return Survey(Supply(assets, section.within), origins, plane.back)
