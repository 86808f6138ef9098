"""How many customers a break on each pipe cuts off, and what is doubtful in the network behind that."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.displayed import Displayed
from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted, rounded
from pipeplan.model.scenario import Scenario
from pipeplan.results import worklist
from pipeplan.results.result import FORMAT

if TYPE_CHECKING:
    import pandas as pd

_WORST_SHARE = 0.1  # of the length


@dataclass(frozen=True, eq=False, repr=False)
class Outages(Displayed):
    """Where the register gives each pipe's customers, the three totals are None and there are no doubts."""

    scenario: Scenario

    def __post_init__(self) -> None:
        if self.scenario.network.customers is None:
            raise InputError(
                "the scenario has no [outages]; pipeplan init writes it, given --customers, --valves and "
                "--sources"
            )

    def __repr__(self) -> str:
        return f"<Outages {self.scenario.provenance.name}>"

    @property
    def pipes(self) -> "pd.DataFrame":
        """Each planned pipe, and the customers that a break on it cuts off."""
        return self.listing().frame()

    @property
    def doubts(self) -> "pd.DataFrame":
        return self.doubt_listing.frame()

    @property
    def segments(self) -> int | None:
        return self.scenario.survey.supply.segments.count if self.scenario.survey else None

    @property
    def customers(self) -> float | None:
        return self.scenario.customers

    @property
    def unsupplied(self) -> float | None:
        return self.scenario.survey.supply.unsupplied if self.scenario.survey else None

    @property
    def _by_row(self) -> Floats:
        assert self.scenario.network.customers is not None
        return self.scenario.network.customers

    def listing(self) -> Listing:
        return Listing(
            {**worklist.names(self.scenario, np.arange(len(self._by_row))), "customers": self._by_row}
        )

    def worst(self, most: int) -> Listing:
        rows = np.argsort(-self._by_row, kind="stable")[:most]
        return Listing({**worklist.names(self.scenario, rows), **worklist.described(self.scenario, rows)})

    @cached_property
    def doubt_listing(self) -> Listing:
        """In the order of the survey's doubts."""
        survey, records = self.scenario.survey, []
        for each in survey.doubts if survey else ():
            assert survey is not None
            origin = survey.origins[each.subject]
            figures = {"distance_m": each.distance, "length_m": each.length, "customers": each.customers}
            for k, index in enumerate(each.members.tolist()):
                records.append(
                    {
                        "kind": each.kind,
                        "file": origin.file,
                        "line": int(origin.lines[index]),
                        "id": None if origin.ids is None else origin.ids[index],
                        **{
                            name: None if own is None else round(float(own[k]), 2)
                            for name, own in figures.items()
                        },
                    }
                )
        return Listing.of(records)

    def doubt_counts(self) -> Listing:
        found = self.scenario.survey.doubts if self.scenario.survey else []
        return Listing.of([{"doubt": each.kind, "count": len(each.members)} for each in found])

    def findings(self) -> list[str]:
        return [text for text in (self._totals(), self._spread()) if text]

    def _totals(self) -> str:
        if (survey := self.scenario.survey) is None:
            return "The customers are the register's own figures."
        supply, distance = survey.supply, survey.supply.customers.distance
        return (
            f"{counted(len(supply.lines), 'line')} and {counted(len(supply.assets.closed), 'valve')} make "
            f"{counted(supply.segments.count, 'segment')}. Of {survey.customers:,.0f} customers, "
            f"{supply.unsupplied:,.0f} have no way to a source. Customers lie a median "
            f"{np.median(distance):,.1f} m from their lines, and at most {distance.max():,.1f} m"
            + (
                f"; sources at most {supply.sources.distance.max():,.1f} m."
                if len(supply.sources.line)
                else "."
            )
        )

    def _spread(self) -> str:
        network, customers = self.scenario.network, self._by_row
        has_lengths = network.length is not None and bool(network.length.any())
        size = network.count * (network.length if has_lengths and network.length is not None else 1.0)
        if not (at_risk := float(size @ customers)):
            return "No break on a planned pipe cuts off any customer."
        order = np.argsort(-customers)
        worst = np.interp(
            _WORST_SHARE * size.sum(),
            np.r_[0, size[order].cumsum()],
            np.r_[0, (size * customers)[order].cumsum()],
        )
        return (
            f"A break on a planned pipe cuts off {rounded(at_risk / size.sum(), 3)} customers on average"
            f"{' by length' if has_lengths else ''}; the median pipe "
            f"{rounded(float(np.median(customers)), 3)}, and the worst {rounded(float(customers.max()), 3)}. "
            f"A tenth of the {'length' if has_lengths else 'pipes'} holds {worst / at_risk:.0%} of the "
            "customers at risk."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "segments": self.segments,
            "customers": self.customers,
            "unsupplied": self.unsupplied,
            "findings": self.findings(),
            "warnings": self.scenario.warnings,
            "doubts": self.doubt_listing.records(),
            "pipes": self.listing().records(),
        }
