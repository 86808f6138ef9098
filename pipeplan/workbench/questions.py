"""A what-if: the text in the form and the choices on the map, and the scenario that they make."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from pipeplan.base.errors import InputError
from pipeplan.inputs.load import Inputs
from pipeplan.inputs.scenario_file import target_keys
from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.refusals import refusals
from pipeplan.workbench import form
from pipeplan.workbench.choices import Choice, Chooser
from pipeplan.workbench.targets import TargetText

_LONGEST = 60  # characters of a value in the list of changes
_OF_A_TARGET = re.compile(r"targets\[\d+\](\.(name|measure|at_least|at_most|per|years|each|where))?")


@dataclass(frozen=True)
class Question:
    fields: dict[str, str]  # the text of each, by its key
    targets: tuple[TargetText, ...]
    choices: tuple[Choice, ...]

    def with_field(self, key: str, text: str) -> Self:
        return replace(self, fields=self.fields | {key: text})

    def with_choice(self, choice: Choice) -> Self:
        return replace(self, choices=(*(other for other in self.choices if other != choice), choice))


class Change(NamedTuple):
    """One line in the list of what is asked. `undone` is the question without it."""

    text: str
    undone: Question
    note: str = ""
    is_own: bool = False  # a constraint that the scenario has already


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
        self.sections = form.sections(inputs.spec, self.scenario)
        self._fields = {each.key: each for fields in self.sections.values() for each in fields}
        self._chooser = Chooser(inputs.spec.constraints, self.scenario.network)
        self._own_targets = self.document.content.get("targets", [])
        targets = tuple(TargetText.of(*each) for each in enumerate(self._own_targets))
        start = Question(self._texts(inputs.spec), targets, self._chooser.own)
        self.start = Posed(start, dict(self.document.content), self.scenario)

    def pose(self, question: Question) -> Posed:
        if unknown := question.fields.keys() - self._fields.keys():
            raise InputError(f"{min(unknown):.60}: is not a field of the form")
        content = self._content(question)
        try:
            scenario = self._inputs.revised(content)
            if scenario.firm_years != self.scenario.firm_years:
                self._check_firm_years(scenario)
        except InputError as error:
            return Posed(question, content, None, *self._placed(error.problems))
        # The form then holds what was understood, which shows a slip such as 4.500 for 4,500.
        understood = self._texts(ScenarioFile.model_validate(content))
        return Posed(replace(question, fields=understood), content, scenario)

    def _texts(self, spec: ScenarioFile) -> dict[str, str]:
        with_defaults = spec.model_dump()
        return {key: each.text_in(with_defaults) for key, each in self._fields.items()}

    def _check_firm_years(self, scenario: Scenario) -> None:
        """Only the outlook uses them, so reading a scenario lets them pass."""
        if faults := [reason for reason in refusals(scenario) if reason.startswith("firm_years")]:
            raise InputError(*faults)

    def _content(self, question: Question) -> dict[str, Any]:
        content, start = copy.deepcopy(self.start.content), self.start.question
        for key, text in question.fields.items():
            if text != start.fields[key]:
                self._fields[key].write(content, text)
        if question.targets:
            content["targets"] = [target.keys(self._own_targets) for target in question.targets]
        elif start.targets:
            del content["targets"]
        self._chooser.write(content, question.choices)
        return content

    def _placed(self, problems: tuple[str, ...]) -> tuple[dict[str, str], tuple[str, ...]]:
        faults: dict[str, list[str]] = {}
        for problem in problems:
            text = problem.removeprefix(f"{self.document.name}: ")
            keys = (key for key in self._fields if text.startswith((f"{key}:", f"{key}[")))
            target = _OF_A_TARGET.search(text)
            faults.setdefault(next(keys, target[0] if target else ""), []).append(text)
        conflicts = tuple(faults.pop("", ()))
        return {key: "\n".join(texts) for key, texts in faults.items()}, conflicts

    def changes(self, posed: Posed) -> list[Change]:
        """How it differs from the scenario, and the scenario's own constraints."""
        return [*self._of_fields(posed.question), *self._of_targets(posed), *self._of_choices(posed.question)]

    def _of_fields(self, question: Question) -> Iterator[Change]:
        start = self.start.question.fields
        for key, each in self._fields.items():
            if (text := question.fields[key]) != start[key]:
                unit = f" ({each.unit})" if each.unit and each.kind == "money" else ""
                undone = question.with_field(key, start[key])
                yield Change(
                    f"{each.label}{unit}: {_short(each, text)}, was {_short(each, start[key])}", undone
                )

    def _of_targets(self, posed: Posed) -> Iterator[Change]:
        question, own = posed.question, dict(enumerate(self.start.question.targets))
        targets, names = question.targets, [str(k + 1) for k in range(len(question.targets))]
        if posed.scenario:
            names = list(target_keys.in_words(ScenarioFile.model_validate(posed.content)))
        for k, (target, name) in enumerate(zip(targets, names, strict=True)):
            before = None if target.origin is None else own.pop(target.origin, None)
            if target != before:
                undone = (*targets[:k], *([before] if before else ()), *targets[k + 1 :])
                yield Change(
                    f"{'Changed' if before else 'New'} target: {name}", replace(question, targets=undone)
                )
        for origin, target in own.items():
            k = sum(other.origin is not None and other.origin < origin for other in targets)
            undone = (*targets[:k], target, *targets[k:])
            name = target_keys.names(self.document.spec)[origin]
            yield Change(f"Without the target: {name}", replace(question, targets=undone))

    def _of_choices(self, question: Question) -> Iterator[Change]:
        choices, own = question.choices, self._chooser.own
        for choice in own:
            if choice not in choices:
                restored = (
                    *(c for c in own if c in choices or c == choice),
                    *(c for c in choices if c not in own),
                )
                yield Change(f"Lifted: {choice.sentence()}", replace(question, choices=restored))
        for k, (choice, ids) in enumerate(zip(choices, self._chooser.in_force(choices), strict=True)):
            note = "" if len(ids) == len(choice.ids) else "partly overruled" if ids else "overruled"
            undone = replace(question, choices=(*choices[:k], *choices[k + 1 :]))
            yield Change(choice.sentence(), undone, note, choice in own)


def _short(field: form.Field, text: str) -> str:
    text = (field.options or {}).get(text, text) or "none"
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}\u2026"
