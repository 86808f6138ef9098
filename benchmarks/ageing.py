"""How well the fit recovers known ageing, in seeded simulated towns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.listing import Listing
from pipeplan.fitting.backtest import prediction_interval
from pipeplan.fitting.estimate import estimate
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register
from pipeplan.model.uncertainty import log_age
from pipeplan.parallel.runner import Runner
from pipeplan.results.result import FORMAT

LAST_YEAR, AHEAD, THETA, SHAPE = 2024, 5, 1.0, 1.5
_ERAS = {"CI": (1965, 0.3), "DI": (1990, 0.15), "PVC": (LAST_YEAR, 0.08)}  # laid before; breaks per km at 50


@dataclass(frozen=True)
class Design:
    pipes: int = 12_000
    years: int = 10  # of records
    winters: float = 0.25
    materials: int = 3  # each has its era; or 1
    vintages: float = 0.0  # the spread of the log factor of a material's decades
    shape_spread: float = 0.0  # between materials
    retire_after: int | None = None  # a pipe is replaced in the year of its so-manyth recorded break
    retired_given: bool = True


DESIGNS = {
    "three materials": Design(),
    "one material": Design(materials=1),
    "good and bad decades": Design(vintages=0.2),
    "shapes that differ": Design(shape_spread=0.25),
    "25 years of records": Design(years=25),
    "worst pipes retired": Design(years=25, retire_after=4),
    "the same, survivors only": Design(years=25, retire_after=4, retired_given=False),
}


class Town(NamedTuple):
    register: Register
    records: Records
    shapes: dict[str, float]
    future: Floats  # the true breaks of the pipes in service, in each of the next 30 years were it average
    winters: Floats  # the factors of the recording years
    to_come: int  # the breaks that do happen in the next few years


def simulated_town(design: Design, seed: int) -> Town:
    rng = np.random.default_rng([seed, 11])
    laid, length = rng.integers(1920, LAST_YEAR - 8, design.pipes), rng.lognormal(4.2, 0.8, design.pipes)
    kind = np.searchsorted([end for end, _ in _ERAS.values()], laid, side="right")
    if design.materials == 1:
        kind[:] = 0
    shapes = SHAPE + design.shape_spread * rng.standard_normal(len(_ERAS))
    vintage = np.exp(design.vintages * rng.standard_normal((len(_ERAS), 30)))[
        kind, (laid - 1920 + rng.integers(10)) // 10
    ]
    level = np.array([rate for _, rate in _ERAS.values()])[kind] * length / 1000 * vintage
    years = np.arange(LAST_YEAR + 1 - design.years, LAST_YEAR + 31)
    ages = years - laid[:, None]
    own = level * rng.gamma(THETA, 1 / THETA, design.pipes)
    rates = np.where(ages > 0, own[:, None] * np.exp(shapes[kind, None] * log_age(ages.clip(0))), 0.0)
    winters = np.exp(design.winters * rng.standard_normal(len(years)) - design.winters**2 / 2)
    breaks = rng.poisson(rates * winters)

    # A pipe goes at the end of the year of its last break.
    past = breaks[:, : design.years]
    worn = past.cumsum(axis=1) >= (design.retire_after or np.inf)
    retired = np.where(worn[:, -1], years[worn.argmax(axis=1)] + 0.999, np.inf)
    known = np.isinf(retired) | design.retired_given
    past = np.where(years[: design.years] < retired[:, None], past, 0)[known]
    row, year = (np.repeat(index, past[past > 0]) for index in np.nonzero(past))
    number = np.flatnonzero(known) + 1
    register = Register(
        number,
        laid[known],
        np.zeros_like(number),
        np.ones_like(number),
        number.astype(str).astype(object),
        length[known],
        np.array(list(_ERAS), dtype=object)[kind[known]],
        retired=retired[known],
    )
    standing = np.isinf(retired)
    return Town(
        register,
        Records(row, years[year], np.zeros_like(row), int(years[0]), LAST_YEAR),
        dict(zip(list(_ERAS)[: design.materials], shapes.tolist(), strict=False)),
        rates[standing, design.years :].sum(axis=0),
        winters[: design.years],
        int(breaks[standing, design.years : design.years + AHEAD].sum()),
    )


def _score(task: tuple[Design, int]) -> dict[str, Any]:
    town = simulated_town(*task)
    fit, standing = estimate(town.register, town.records, "frailty"), town.register.in_service()
    by_year = fit.expected(standing, LAST_YEAR + 1, LAST_YEAR + 30)
    low, high = prediction_interval(fit, standing, by_year[:, :AHEAD], LAST_YEAR + 1)
    assert low is not None
    assert high is not None
    shapes = [(fit.materials[name].parameters["shape"], truth) for name, truth in town.shapes.items()]
    next_years = by_year[:, :AHEAD].sum() / town.future[:AHEAD].sum()
    return {
        "errors": [found.value - truth for found, truth in shapes],
        "covered": [found.low <= truth <= found.high for found, truth in shapes],
        "next_years": next_years,
        # No fit can know how the recorded winters compare with the climate, so that part is shown apart.
        "same_winters": next_years / town.winters.mean(),
        "year_30": by_year[:, -1].sum() / town.future[-1],
        "held": low <= town.to_come <= high,
    }


def _summary(name: str, scores: list[dict[str, Any]]) -> dict[str, Any]:
    found = {key: np.array([score[key] for score in scores], dtype=float) for key in scores[0]}
    return {
        "design": name,
        "towns": len(scores),
        "shape_rmse": float(np.sqrt((found["errors"] ** 2).mean())),
        "shape_covered_percent": 100 * found["covered"].mean(),
        "total_bias_percent": 100 * (found["next_years"].mean() - 1),
        "total_rmse_percent": 100 * np.sqrt(((found["next_years"] - 1) ** 2).mean()),
        "worst_at_same_winters_percent": 100 * np.abs(found["same_winters"] - 1).max(),
        "interval_held_percent": 100 * found["held"].mean(),
        "year_30_lowest": found["year_30"].min(),
        "year_30_highest": found["year_30"].max(),
    }


@dataclass(frozen=True)
class Recovery:
    table: Listing
    failures: list[str]
    interrupted: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "designs": self.table.records(),
            "failed": self.failures,
            "interrupted": self.interrupted,
        }


def recovery(towns: int, seed: int, runner: Runner) -> Recovery:
    tasks = [(name, seed * towns + k) for name in DESIGNS for k in range(towns)]
    batch = runner.map(_score, [(DESIGNS[name], number) for name, number in tasks])
    scores = {name: [score for k, score in batch.values.items() if tasks[k][0] == name] for name in DESIGNS}
    failures = [f"{tasks[k][0]}, town {tasks[k][1]} failed: {why}" for k, why in batch.failures.items()]
    return Recovery(
        Listing.of([_summary(name, own) for name, own in scores.items() if own]), failures, batch.interrupted
    )
