"""The likelihood of the frailty model, with its first and second derivatives.

With n breaks on a pipe where E were expected at Z = 1, integrating the gamma factor Z out leaves

    log L = sum of the log rates at its breaks + lgamma(theta + n) - lgamma(theta)
            - n log theta - (theta + n) log(1 + E / theta)

Pipes of one material, diameter and years in service differ only in length. They form a cell, and rates are
computed once for each cell and year.
"""

import numpy as np
from scipy import sparse
from scipy.special import digamma, gammaln, polygamma

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.fitting.fit import diameter_classes, exposure, material_index
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register
from pipeplan.model.uncertainty import AGE_UNIT, log_age

_STAGGER = range(0, 10, 2)  # five ways to cut time into decades, whose sum changes smoothly


def _indicators(column: Ints, width: int, values: Floats | Bools | float = 1.0) -> sparse.csr_array:
    rows = np.arange(len(column))
    return sparse.csr_array((values * np.ones(len(column)), (rows, column)), shape=(len(column), width))


def _by_material(group: Ints, material: Ints, values: Bools | float) -> tuple[sparse.csr_array, Ints]:
    """A column for each pair of material and group that occurs, and each cell's column."""
    pairs, column = np.unique(material * (group.max() + 1) + group, return_inverse=True)
    return _indicators(column, len(pairs), values), column


class Likelihood:
    """`part` says where in the parameters x each kind lies. All but the shapes are logs of factors.

    Material 0 is the pooled one. The last parameter is log theta.
    """

    def __init__(self, register: Register, records: Records, names: list[str]) -> None:
        self.years = np.arange(records.first_year, records.last_year + 1)
        self.exposure, self.breaks = exposure(register) * register.count, records.counts(register)
        self._tally = np.bincount(self.breaks.astype(np.int64))
        classes, size = np.unique(diameter_classes(register), return_inverse=True)
        until = np.clip(register.until, records.first_year, records.last_year + 1)
        keys = np.column_stack((material_index(register, names), size, register.installed, until))
        cells, cell = np.unique(keys, axis=0, return_inverse=True)
        self.cell = cell.ravel()
        self.material, size, self.laid = cells[:, :3].astype(np.int64).T
        self.diameter = classes[size]

        diameter, self.diameter_column = _by_material(size, self.material, self.diameter != "")
        decades = [(self.laid + k) // 10 for k in _STAGGER]
        by_cell = {
            "rate": _indicators(self.material, len(names)),
            "diameter": diameter,
            "vintage": sparse.hstack(
                [_by_material(d, self.material, len(decades) ** -0.5)[0] for d in decades]
            ),
            "trend": _indicators(self.material, len(names), self._from_typical_vintage() / AGE_UNIT),
        }
        self.by_cell = {name: sparse.csr_array(block) for name, block in by_cell.items()}

        # A line of the design is a cell in one year.
        share = np.where(self.years > self.laid[:, None], np.clip(cells[:, 3:] - self.years, 0.0, 1.0), 0.0)
        seen = np.zeros(share.shape)
        np.add.at(seen, (self.cell[records.row], records.year - records.first_year), 1)
        self.line_cell, self.line_year = np.nonzero(share + seen)
        self._share = share[self.line_cell, self.line_year]
        self.log_age = log_age(self.years[self.line_year] - self.laid[self.line_cell])
        blocks = {name: block[self.line_cell] for name, block in self.by_cell.items()}
        blocks["shape"] = _indicators(self.material[self.line_cell], len(names), self.log_age)
        blocks["year"] = _indicators(self.line_year, len(self.years))
        self.design = sparse.csr_array(sparse.hstack(list(blocks.values())))
        ends = np.cumsum([block.shape[1] for block in blocks.values()]).tolist()
        self.part = {name: slice(a, b) for name, a, b in zip(blocks, [0, *ends], ends, strict=False)}
        self.size = ends[-1] + 1
        self._at_breaks = seen[self.line_cell, self.line_year] @ self.design

    def _from_typical_vintage(self) -> Floats:
        """Years between each cell's laying and that of its material's average metre."""
        length = np.bincount(self.cell, self.exposure)
        typical = np.bincount(self.material, length * self.laid) / np.bincount(self.material, length).clip(
            1e-12
        )
        years: Floats = self.laid - typical[self.material]
        return years

    def per_km(self, x: Floats) -> Floats:
        """Expected breaks at Z = 1 for each line of the design."""
        breaks: Floats = self._share * np.exp(self.design @ x[:-1])
        return breaks

    def expected(self, x: Floats) -> Floats:
        """E of each pipe."""
        return self.exposure * np.bincount(self.line_cell, self.per_km(x), len(self.laid))[self.cell]

    def loss(self, x: Floats) -> float:
        """Minus log L."""
        theta, n, counts = np.exp(x[-1]), self.breaks, np.arange(len(self._tally))
        value = self._at_breaks @ x[:-1] + self._tally @ (gammaln(theta + counts) - gammaln(theta))
        return -float(value - n.sum() * x[-1] - (theta + n) @ np.log1p(self.expected(x) / theta))

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """The gradient of the loss, and its Hessian."""
        theta, n, E, per_km = np.exp(x[-1]), self.breaks, self.expected(x), self.per_km(x)
        Z, surprise = (theta + n) / (theta + E), (E - n) / (theta + E) ** 2

        def by_cell(values: Floats) -> Floats:
            return np.bincount(self.cell, values).astype(float)

        # The gradient of a pipe's E is its length times its cell's line of `slopes`.
        slopes = _indicators(self.line_cell, len(self.laid), per_km).T @ self.design
        weight = by_cell(Z * self.exposure)
        shared = by_cell(Z / (theta + E) * self.exposure**2)
        hessian = np.empty((self.size, self.size))
        hessian[:-1, :-1] = (
            self.design.T @ sparse.diags_array(weight[self.line_cell] * per_km) @ self.design
        ).toarray()
        hessian[:-1, :-1] -= (slopes.T @ sparse.diags_array(shared) @ slopes).toarray()

        seen = theta + np.arange(len(self._tally))
        first = self._tally @ (digamma(seen) - digamma(theta)) + (1 - Z - np.log1p(E / theta)).sum()
        second = (
            self._tally @ (polygamma(1, seen) - polygamma(1, theta))
            + (E / theta / (theta + E) - surprise).sum()
        )
        hessian[-1, :-1] = hessian[:-1, -1] = theta * by_cell(surprise * self.exposure) @ slopes
        hessian[-1, -1] = -theta * (theta * second + first)
        return np.r_[weight @ slopes - self._at_breaks, -theta * first], hessian
