"""A what-if: the text in the form and the choices on the map, and the scenario that they make."""

import copy
import re
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pipeplan.base.errors import InputError
from pipeplan.inputs.load import Inputs
from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.refusals import refusals
from pipeplan.workbench import form
from pipeplan.workbench.choices import Choice, Chooser
from pipeplan.workbench.targets import TargetText

_OF_A_TARGET = re.compile(r"targets\[\d+\](\.(name|measure|at_least|at_most|per|years|each|where))?")


@dataclass(frozen=True)
class Question:
    fields: dict[str, str]  # the text of each, by its key
    targets: tuple[TargetText, ...]
    choices: tuple[Choice, ...]

    def with_field(self, key: str, text: str) -> Self:
        return replace(self, fields=self.fields | {key: text})

    def with_target(self, target: TargetText) -> Self:
        targets = (*self.without_target(target.key).targets, target)
        return replace(self, targets=tuple(sorted(targets, key=lambda each: each.key)))

    def without_target(self, key: int) -> Self:
        return replace(self, targets=tuple(each for each in self.targets if each.key != key))

    def with_choice(self, choice: Choice) -> Self:
        return replace(self, choices=(*(other for other in self.choices if other != choice), choice))


@dataclass(frozen=True, eq=False)
class Posed:
    """A question after checking: its scenario, or else what is wrong with it."""

    question: Question
    content: dict[str, Any]  # all the keys of its scenario file
    scenario: Scenario | None
    faults: dict[str, str] = field(default_factory=dict)  # by the key of their field
    conflicts: tuple[str, ...] = ()  # the faults that are no field's


class Questions:
    """Those that can be asked of one scenario, whose files are read here, once."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self.document, self.scenario = inputs, inputs.document, inputs.scenario()
        self.columns = [name for name in inputs.source.table.header if name] if inputs.source else []
        self.length_unit = inputs.source.lengths.unit if inputs.source and inputs.source.lengths else "m"
        self.sections = form.sections(
            inputs.spec, self.scenario, inputs.source.headers if inputs.source else {}
        )
        self.fields = {each.key: each for fields in self.sections.values() for each in fields}
        self.chooser = Chooser(inputs.spec.constraints, self.scenario.network)
        self._idle_prices: dict[str, bool] = {}
        self._own_targets = self.document.content.get("targets", [])
        targets = tuple(TargetText.of(*each) for each in enumerate(self._own_targets))
        start = Question(self._texts(inputs.spec), targets, self.chooser.own)
        self.start = Posed(start, dict(self.document.content), self.scenario)

    def pose(self, question: Question) -> Posed:
        if unknown := question.fields.keys() - self.fields.keys():
            raise InputError(f"{min(unknown):.60}: is not a field of the form")
        content = self._content(question)
        try:
            scenario = self._inputs.revised(content)
            if scenario.firm_years != self.scenario.firm_years:
                self._check_firm_years(scenario)
        except InputError as error:
            return Posed(question, content, None, *self._placed(error.problems))
        # The form then holds what was understood, which shows a slip such as 4.500 for 4,500.
        fields = self._texts(ScenarioFile.model_validate(content))
        targets = map(TargetText.of, (each.key for each in question.targets), content.get("targets", ()))
        return Posed(replace(question, fields=fields, targets=tuple(targets)), content, scenario)

    def _texts(self, spec: ScenarioFile) -> dict[str, str]:
        with_defaults = spec.model_dump()
        return {key: each.text_in(with_defaults) for key, each in self.fields.items()}

    def _check_firm_years(self, scenario: Scenario) -> None:
        """Only the outlook uses them, so reading a scenario lets them pass."""
        if faults := [reason for reason in refusals(scenario) if reason.startswith("firm_years")]:
            raise InputError(*faults)

    def _content(self, question: Question) -> dict[str, Any]:
        content, start = copy.deepcopy(self.start.content), self.start.question
        for key, text in question.fields.items():
            if text != start.fields[key]:
                self.fields[key].write(content, text)
        if question.targets:
            content["targets"] = [target.content(self._own_targets) for target in question.targets]
        elif start.targets:
            del content["targets"]
        self.chooser.write(content, question.choices)
        return content

    def _placed(self, problems: tuple[str, ...]) -> tuple[dict[str, str], tuple[str, ...]]:
        faults: dict[str, list[str]] = {}
        for problem in problems:
            text = problem.removeprefix(f"{self.document.name}: ")
            keys = (key for key in self.fields if text.startswith((f"{key}:", f"{key}[")))
            target = _OF_A_TARGET.search(text)
            faults.setdefault(next(keys, target[0] if target else ""), []).append(text)
        conflicts = tuple(faults.pop("", ()))
        return {key: "\n".join(texts) for key, texts in faults.items()}, conflicts

    def prices_no_pipe(self, key: str) -> bool:
        """Whether a price is overridden for every pipe, by its diameter or by a column of the register."""
        if not key.startswith(("costs.failure", "costs.replacement", "costs.by_diameter")):
            return False
        if key not in self._idle_prices:
            start, own = self.start.question, self.scenario.network
            other = self.pose(start.with_field(key, "2" if start.fields[key] == "1" else "1")).scenario
            self._idle_prices[key] = other is not None and all(
                np.array_equal(getattr(own, name), getattr(other.network, name))
                for name in ("price", "failure_cost")
            )
        return self._idle_prices[key]
