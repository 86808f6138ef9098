"""How far fitted curves may be off, and how much one year's breaks differ from another's."""

from dataclasses import dataclass, replace

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.curves import AGES, Curve
from pipeplan.model.network import Network, Rates

GIVEN = -1  # in place of a material, where the curve was given and not fitted
AGE_UNIT = 50.0  # a fitted rate is that at about this age
_MOST_SPREAD = 3.0  # times the estimate; few years leave the spread of winters a tail that no climate has


def log_age(ages: Floats | Ints) -> Floats:
    """Ages are taken at mid-year, which keeps the rate of a new pipe above 0."""
    return np.log((ages + 0.5) / AGE_UNIT)


@dataclass(frozen=True, eq=False)
class Anchors:
    """For each row, its fitted material and the log age at which the records pin its rate down.

    Another shape turns the curve about that age: the rate is multiplied by exp(shift * (log age - pivot)).
    """

    material: Ints
    pivot: Floats


@dataclass(frozen=True, eq=False)
class Uncertainty:
    old: Anchors
    new: Anchors
    covariance: Floats  # of each material's log rate at the pivot, followed by each one's shape
    shapes: Floats  # a line per material: the estimate, and the ends of its 95% interval
    winter_spread: float = 0.0  # the standard deviation of the log of a year's factor
    years_seen: int = 1

    def draw(self, rng: np.random.Generator, draws: int, years: int) -> tuple[Floats, Floats, Floats]:
        """Shifts of the log rate and of the shape by draw and material, and factors by draw and year.

        The last material is GIVEN, which has no shifts. Each year's factor has a mean of 1.
        """
        # The spread is itself an estimate, which gives the intervals the wider tails of Student's t.
        freedom = max(self.years_seen - 1, 1)
        widen = np.minimum(np.sqrt(freedom / rng.chisquare(freedom, (draws, 1))), _MOST_SPREAD)
        shifts = rng.multivariate_normal(
            np.zeros(len(self.covariance)), self.covariance, draws, method="eigh", check_valid="ignore"
        )
        rate, shape = (np.pad(part, ((0, 0), (0, 1))) for part in np.split(shifts, 2, axis=1))
        spread = self.winter_spread * widen
        winters = np.exp(spread * rng.standard_normal((draws, years)) - spread**2 / 2)
        return rate, np.maximum(shape, -np.r_[self.shapes[:, 0], 0.0]), winters

    def at_the_end(self, network: Network, high: bool) -> Network:
        """The network with every fitted material's shape at the low or the high end of its interval."""
        shifts = np.r_[self.shapes[:, 1 + high] - self.shapes[:, 0], 0.0]
        curves: list[Curve] = []
        known: dict[tuple[int, int], int] = {}

        def turned(rates: Rates, anchors: Anchors) -> tuple[Ints, Floats]:
            pairs, index = np.unique(
                np.column_stack((rates.index, anchors.material)), axis=0, return_inverse=True
            )
            for curve, material in pairs.tolist():
                if known.setdefault((curve, material), len(curves)) == len(curves):
                    own = rates.curves[curve]
                    curves.append(replace(own, values=own.values * np.exp(shifts[material] * log_age(AGES))))
            renumbered = np.array([known[curve, material] for curve, material in pairs.tolist()])
            return renumbered[index.ravel()], rates.scale * np.exp(-shifts[anchors.material] * anchors.pivot)

        old, new = turned(network.old, self.old), turned(network.new, self.new)
        return replace(network, old=Rates(tuple(curves), *old), new=Rates(tuple(curves), *new))


def draw_means(
    rng: np.random.Generator, mean: float, variance: float, rate: Floats, shape: Floats, reach: float
) -> Floats:
    """What a set of pipes of one material really expects, in each draw. Over all draws it is `mean`.

    `variance` is what their own hidden factors add. Their sum is taken to be gamma distributed, as it is for
    one pipe. `reach` is their average log age less its pivot.
    """
    shifted = np.exp(rate + shape * reach)
    own = rng.gamma(mean**2 / variance, variance / mean, len(rate)) if variance > 0 else mean
    means: Floats = own * shifted / shifted.mean()
    return means
