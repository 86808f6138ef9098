"""The duals of the fixed plan, for which no pipe's breaks reveal anything."""

from typing import NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.deadline import Deadline
from pipeplan.model.costing import columns
from pipeplan.model.method import Options
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan
from pipeplan.model.units import UnitMap
from pipeplan.reacting.values import Programs
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.lagrangian import LagrangianDual

_PRECISION = 1e-5  # of the objective


class FixedDuals(NamedTuple):
    duals: Floats  # (limits,)
    shares: Floats  # (T, P) of the set-ups

    @classmethod
    def of(cls, programs: Programs, plan: Plan, deadline: Deadline) -> Self:
        """For these rows alone. `plan` is a valid one for all."""
        scenario = programs.beliefs.scenario
        if not len(programs) or not len(scenario.limits):
            return cls(np.zeros(len(scenario.limits)), programs.setups)
        record = Record(scenario.part(programs.rows), Options(deadline=deadline))
        unit_map, planned = UnitMap(record.scenario), programs.place[columns(scenario, plan)[1]]
        dual = LagrangianDual(record, unit_map.units, unit_map.unit_of_row[planned[planned != NONE]])
        dual.maximise(_PRECISION * record.magnitude)
        if dual.shares is None:
            return cls(dual.values, programs.setups)
        unit = unit_map.unit_of_row
        return cls(dual.values, np.where(unit_map.site[unit] == NONE, programs.setups, dual.shares[:, unit]))
