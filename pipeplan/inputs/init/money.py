"""The [costs] and [budget] of a first scenario: the user's answers, or else marked placeholders."""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.numerals import decimals_for, round_up
from pipeplan.inputs.init.asking import Asker
from pipeplan.model.register import Register
from pipeplan.tables.values.numbers import METRES

_FAILURE, _CUSTOMER_HOUR = 40_000, 15
_FIXED, _PER_METRE, _PER_FOOT, _USUAL_METRES = 5_000, 900, 275, 100
_SETUP, _TIE_IN = 15_000, 500  # about a tenth of a block's price, and what is left to each pipe
_SETUP_SHARE = 0.3  # that falls to one pipe, in a usual job
_BUDGET_SHARE = 0.005  # of the cost of replacing everything


class Money:
    """`costs` and `budget_line` are TOML."""

    def __init__(self, pipes: Register, in_feet: bool, counts_customers: bool, asker: Asker | None) -> None:
        self._pipes, self._asker = pipes, asker
        self.costs: list[str] = []
        self._cost("failure", _FAILURE, "one break, with its damage and lost water")
        if counts_customers:
            self._cost(
                "customer_hour", _CUSTOMER_HOUR, "one customer's hour without water, which is in no budget"
            )
        # With locations, most of what does not depend on length is paid once for the street.
        fixed = _FIXED if pipes.location is None else _TIE_IN
        self._per_metre = self._setup = 0.0
        if pipes.length is None:
            self._fixed = self._cost("replacement", fixed + _PER_METRE * _USUAL_METRES, "replacing one pipe")
        else:
            self._fixed = self._cost("replacement", fixed, "replacing a pipe, whatever its length")
            if in_feet:
                self._per_metre = (
                    self._cost("replacement_per_ft", _PER_FOOT, "each foot of it") / METRES["ft"]
                )
            else:
                self._per_metre = self._cost("replacement_per_m", _PER_METRE, "each metre of it")
        if pipes.location is not None:
            self._setup = self._cost(
                "setup", _SETUP, "opening one location, however many of its pipes go that year"
            )
        guess, why = self._usual_budget()
        answer = self._answer("Budget for each year", guess)
        self.budget = guess if answer is None else answer
        self.budget_line = f"annual = {self.budget:_.16g}"
        if answer is None:
            self.budget_line += f"  # PLACEHOLDER: {why}"

    def _answer(self, question: str, guess: float) -> float | None:
        return None if self._asker is None else self._asker.amount(question, guess)

    def _cost(self, key: str, guess: float, what: str) -> float:
        if (answer := self._answer(f"Cost of {what}", guess)) is None:
            self.costs.append(f"{key} = {guess:_.16g}  # PLACEHOLDER: {what}")
            return guess
        self.costs.append(f"{key} = {answer:_.16g}  # {what}")
        return answer

    def _bare_prices(self) -> Floats:
        length = np.zeros(len(self._pipes)) if self._pipes.length is None else self._pipes.length
        return self._fixed + self._per_metre * length

    def whole_prices(self) -> Floats:
        """By row, were each location replaced in one job."""
        pipes, prices = self._pipes, self._bare_prices()
        if pipes.location is not None:
            place = np.unique(pipes.location.astype(str), return_inverse=True)[1]
            prices += self._setup / np.where(pipes.location == "", 1, np.bincount(place, pipes.count)[place])
        return prices * pipes.count

    def _usual_budget(self) -> tuple[float, str]:
        """And how it was found. A small network's share would not buy one pipe."""
        prices = self._bare_prices()
        share = float(f"{_BUDGET_SHARE * (prices + _SETUP_SHARE * self._setup) @ self._pipes.count:.2g}")
        if share >= (one_job := float(np.quantile(prices, 0.9)) + self._setup):
            return share, "0.5% of the cost of replacing everything"
        return round(round_up(one_job, decimals_for(one_job, 2))), "enough for one long pipe a year"
