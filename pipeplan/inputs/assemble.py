"""Attaches a scenario's curves, prices and constraints to the pipes of its register."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.errors import nearest, some
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Aside
from pipeplan.fitting.cautions import cautions
from pipeplan.fitting.fit import Fit
from pipeplan.inputs import works
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.inputs.scenario_file.schema import CURVE_KEYS, CurveSection
from pipeplan.model import curves
from pipeplan.model.curves import Curve
from pipeplan.model.network import NO_DEADLINE, NONE, Network, Rates, with_setup
from pipeplan.model.register import Register, material_name
from pipeplan.model.uncertainty import GIVEN, Uncertainty
from pipeplan.tables.values.lookup import Lookup
from pipeplan.tables.values.numbers import LARGEST_IN_INCHES, METRES, MILLIMETRES, NOMINAL_INCH


def make_curve(section: CurveSection) -> Curve:
    curve: Curve = getattr(curves, section.kind)(*(getattr(section, key) for key in CURVE_KEYS[section.kind]))
    return curve


class Assembly:
    """`network` is the product; faults are gathered and raised together."""

    def __init__(self, document: Document, register: Register, fit: Fit | None) -> None:
        self.spec, self.register, self.name = document.spec, register, document.name
        self.warnings: list[str] = []
        self._faults: list[tuple[str, str]] = []
        self._curves: list[Curve] = []
        self._ids = Lookup(() if register.ids is None else register.ids)

        places = [""] * len(register) if register.location is None else register.location.tolist()
        codes = {name: code for code, name in enumerate(dict.fromkeys(place for place in places if place))}
        location = np.array([codes.get(name, NONE) for name in places])
        self.uncertainty: Uncertainty | None = None
        self._fitted_rows = np.full(len(register), fit is not None)
        old, new = self._rates(fit)
        past = fit.past_breaks(register) if fit and fit.model == "frailty" else None
        failure_cost = np.full(len(register), self.spec.costs.failure)
        if register.failure_cost is not None:
            failure_cost = np.where(np.isnan(register.failure_cost), failure_cost, register.failure_cost)
        self.network = Network(
            age=self.spec.start_year - register.installed,
            count=register.count,
            old=old,
            new=new,
            failure_cost=failure_cost,
            price=self._prices(),
            replace_by=self._deadlines(),
            leave_alone=np.isin(
                np.arange(len(register)), self._rows("leave_alone", self.spec.constraints.leave_alone)
            ),
            group=self._groups(location, tuple(codes)),
            location=location,
            locations=tuple(codes),
            number=register.number,
            ids=register.ids,
            length=register.length,
            material=register.material,
            diameter=register.diameter,
            theta=self._theta(fit, past),
            past_breaks=past,
        )
        self._commit()
        self._check_rates()
        if self._faults:
            raise document.error(*self._faults)
        self.network = works.with_treatments(with_setup(self.network, self.spec.costs.setup), document)

    def _warn(self, key: str, text: str, kind: type[str] = str) -> None:
        self.warnings.append(kind(f"{self.name}: {key}: {text}"))

    def _intern(self, curve: Curve) -> int:
        """Equal curves share an index, which is how pipes are recognised as alike."""
        for index, known in enumerate(self._curves):
            if np.array_equal(known.values, curve.values):
                return index
        self._curves.append(curve)
        return len(self._curves) - 1

    def _given(self, key: str, section: CurveSection) -> tuple[Ints, Floats]:
        rows, length = len(self.register), self.register.length
        if (per := self.spec.failures.per) != "pipe" and "per" not in section.model_fields_set:
            self._warn(
                key, f'is per pipe although the main curve is per {per}; add per = "{per}" if that is meant'
            )
        scale = np.ones(rows) if section.per == "pipe" or length is None else length / METRES[section.per]
        return np.full(rows, self._intern(make_curve(section))), scale

    def _fitted(self, rates: Rates) -> tuple[Ints, Floats]:
        return np.array([self._intern(curve) for curve in rates.curves])[rates.index], rates.scale

    def _rates(self, fit: Fit | None) -> tuple[Rates, Rates]:
        failures, register = self.spec.failures, self.register
        if fit is None:
            old = new = self._given("failures", failures)
        else:
            material = None if failures.new_material is None else material_name(failures.new_material)
            if material is not None and material not in fit.materials:
                known = nearest(material, fit.materials)
                self._faults.append(("failures.new_material", f"the fit has no material '{material}'{known}"))
            material = fit.usual_new_material(register) if material is None else material
            old, new = (
                self._fitted(fit.rates(register)),
                self._fitted(fit.rates(register, renewed_in=material)),
            )
            last_year = self.spec.start_year + self.spec.horizon - 1
            self.uncertainty = fit.uncertainty(register, material)
            self.warnings += cautions(fit, register, last_year, None if failures.new else material)
            if failures.new_material is None and failures.new is None and material:
                self._warn(
                    "failures.new_material",
                    f"not given, so replacements are {material}, as most recent pipes",
                    Aside,
                )
        for name, section in failures.by_material.items():
            rows = register.material == material_name(name)
            if not np.any(rows):
                known = nearest(name, set(() if register.material is None else register.material))
                self._warn(f"failures.by_material.{name}", f"no pipe has that material{known}")
            index, scale = self._given(f"failures.by_material.{name}", section)
            old = np.where(rows, index, old[0]), np.where(rows, scale, old[1])
            self._fitted_rows &= ~rows
        if failures.new is not None:
            new = self._given("failures.new", failures.new)
        if self.uncertainty is not None:
            self.uncertainty.old.material[~self._fitted_rows] = GIVEN
            self.uncertainty.new.material[np.full(len(register), failures.new is not None)] = GIVEN
        return Rates(tuple(self._curves), *old), Rates(tuple(self._curves), *new)

    def _theta(self, fit: Fit | None, past_breaks: Floats | None) -> Floats | None:
        """Each break seen has made a pipe's hidden factor better known. A cohort shares its breaks out."""
        given = self.spec.failures.theta
        if fit is None or past_breaks is None:
            return None if given is None else np.where(self._fitted_rows, np.inf, given)
        learnt = fit.shared["theta"].value + past_breaks / self.register.count
        return np.where(self._fitted_rows, learnt, given or np.inf)

    def _check_rates(self) -> None:
        network, horizon = self.network, self.spec.horizon
        for rates, ages in (
            (network.old, network.age + horizon),
            (network.new, np.full(len(network), horizon)),
        ):
            for curve, rows in rates.by_curve():
                worst = np.maximum.accumulate(curve.values)[ages[rows]] * rates.scale[rows]
                if worst.max() > maxima.FAILURES:
                    age = ages[rows][worst.argmax()]
                    cause = f"{curve.formula} gives {worst.max():.3g} failures a year by age {age}"
                    self._faults.append(("failures", f"{cause}, over the limit of {maxima.FAILURES:g}"))
                    return

    def _prices(self) -> Floats:
        """Each listed diameter prices the pipes up to that size."""
        costs, register = self.spec.costs, self.register
        fixed, per_m = (
            np.full(len(register), costs.replacement),
            np.full(len(register), costs.per_metre or 0.0),
        )
        if costs.by_diameter and register.diameter is not None:
            bands, sizes = costs.bands(), self._in_the_bands_unit(register.diameter)
            for size in sorted(bands, key=float, reverse=True):
                fits = sizes <= float(size)
                fixed[fits], per_m[fits] = bands[size]
            if outside := int((~(sizes <= max(map(float, costs.by_diameter)))).sum()):
                self._warn(
                    "costs.by_diameter",
                    f"the base prices apply to {counted(outside, 'row')} of larger or unknown diameter",
                    Aside,
                )
        prices: Floats = fixed + (0.0 if register.length is None else per_m * register.length)
        if prices.max() > maxima.MONEY:
            self._faults.append(("costs", f"a pipe's price comes to more than the limit of {maxima.MONEY:g}"))
        return prices

    def _in_the_bands_unit(self, sizes: Floats) -> Floats:
        """Bands are in the register's unit, unless that is stated and they plainly are in the other."""
        bands, known = sorted(map(float, self.spec.costs.by_diameter)), sizes[sizes > 0]
        if not len(known):
            return sizes
        in_inches, bands_in_inches = (
            np.quantile(known, 0.9) <= LARGEST_IN_INCHES,
            bands[0] <= LARGEST_IN_INCHES,
        )
        unit, span = self.spec.network.diameter_unit, f"sizes of {known.min():g} to {known.max():g}"
        if unit in MILLIMETRES:  # the sizes are in millimetres by now
            size = MILLIMETRES[unit]
            return sizes if bands[0] * size > known.max() else sizes / size
        if unit == "in" and not bands_in_inches:
            self._warn("costs.by_diameter", f"the bands were read as millimetres, and the {span} as inches")
            return sizes * NOMINAL_INCH
        if unit == "mm" and not in_inches and bands[-1] <= LARGEST_IN_INCHES < np.quantile(known, 0.1):
            self._warn("costs.by_diameter", f"the bands were read as inches, and the {span} as millimetres")
            return sizes / NOMINAL_INCH
        if unit is None and in_inches and not bands_in_inches:
            advice = 'if they are inches, set network.diameter_unit = "in"'
            self._warn("costs.by_diameter", f"the {span} all fall in the band of {bands[0]:g}; {advice}")
        return sizes

    def _rows(self, key: str, names: Iterable[str]) -> list[int]:
        found = {name: self._ids.find(name.strip()) for name in names}
        if unknown := [f"'{name}'" for name, row in found.items() if row is None]:
            cause = f"no planned pipe has the id {some(unknown)}; was its row skipped?"
            self._faults.append((f"constraints.{key}", cause))
            return []
        return [row for row in found.values() if row is not None]

    def _deadlines(self) -> Ints:
        given, deadlines = self.spec.constraints.replace_by, np.full(len(self.register), NO_DEADLINE)
        for row, year in zip(self._rows("replace_by", given), given.values(), strict=False):
            deadlines[row] = min(deadlines[row], year)
        if late := [name for name, year in given.items() if year >= self.spec.start_year + self.spec.horizon]:
            self._warn(
                "constraints.replace_by", f"no effect for {some(late)}: the year is after the horizon", Aside
            )
        return deadlines

    def _commit(self) -> None:
        """Committed work is a deadline, and no replacement before it."""
        given, network = self.spec.constraints.replace_in, self.network
        years = np.zeros(len(network), dtype=np.int64)
        for row, (name, year) in zip(self._rows("replace_in", given), given.items(), strict=False):
            clashes = {
                "it is also in constraints.leave_alone": network.leave_alone[row],
                f"constraints.replace_by wants it by {network.replace_by[row]}": network.replace_by[row]
                < year,
                "that is the year in which it was laid": year == self.spec.start_year
                and network.age[row] == 0,
            }
            self._faults += [
                (f"constraints.replace_in.{name}", why) for why, applies in clashes.items() if applies
            ]
            years[row] = year
        if years.any():
            self.network = replace(
                network, not_before=years, replace_by=np.where(years > 0, years, network.replace_by)
            )

    def _groups(self, location: Ints, names: tuple[str, ...]) -> Ints:
        together = self.spec.constraints.together
        if isinstance(together, bool):
            return location if together else np.full(len(location), NONE)
        lookup = Lookup(names)
        codes = {name: lookup.find(name.strip()) for name in together}
        if unknown := [f"'{name}'" for name, code in codes.items() if code is None]:
            self._faults.append(("constraints.together", f"no planned pipe has the location {some(unknown)}"))
        return np.where(
            np.isin(location, [code for code in codes.values() if code is not None]), location, NONE
        )
