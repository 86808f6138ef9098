"""The list of what is asked: how a what-if differs from its scenario, and how to undo each part."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pipeplan.base.errors import some
from pipeplan.inputs.scenario_file import target_keys
from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.workbench.form import Field
from pipeplan.workbench.questions import Posed, Question, Questions


class Change(NamedTuple):
    """`key` stays the same while its text changes. `undone` is the question without it."""

    key: str
    text: str
    undone: Question
    note: str = ""
    is_own: bool = False  # a constraint that the scenario has already


def changes(questions: Questions, posed: Posed) -> list[Change]:
    return [
        *_of_fields(questions, posed.question),
        *_of_targets(questions, posed),
        *_of_choices(questions, posed.question),
    ]


def _of_fields(questions: Questions, question: Question) -> Iterator[Change]:
    start = questions.start.question.fields
    for key, field in questions.fields.items():
        if (text := question.fields[key]) != start[key]:
            unit = f" ({field.unit})" if field.kind == "money" else ""
            values = _values(field, text, start[key], questions.scenario.years)
            note = "no pipe has this price" if questions.prices_no_pipe(key) else ""
            yield Change(key, f"{field.label}{unit}: {values}", question.with_field(key, start[key]), note)


def _values(field: Field, now: str, before: str, years: range) -> str:
    """Of a figure for each year, only those that differ."""
    yearly = [
        parts * len(years) if len(parts) == 1 else parts for parts in (now.split("; "), before.split("; "))
    ]
    if "; " in now + before and len(yearly[0]) == len(yearly[1]) == len(years):
        differing = (each for each in zip(years, *yearly, strict=True) if each[1] != each[2])
        return (
            some((f"{new or 'none'} in {year} (was {old or 'none'})" for year, new, old in differing), 3)
            or "the same"
        )
    now, before = ((field.options or {}).get(text, text) or "none" for text in (now, before))
    return f"{now:.60}, was {before:.60}"


def _of_targets(questions: Questions, posed: Posed) -> Iterator[Change]:
    question, own = posed.question, {target.key: target for target in questions.start.question.targets}
    names = [target.name or f"target {k + 1}" for k, target in enumerate(question.targets)]
    if posed.scenario:
        names = list(target_keys.in_words(ScenarioFile.model_validate(posed.content)))
    for target, name in zip(question.targets, names, strict=True):
        if (before := own.pop(target.key, None)) is None:
            yield Change(f"target {target.key}", f"New target: {name}", question.without_target(target.key))
        elif target != before:
            yield Change(f"target {target.key}", f"Changed target: {name}", question.with_target(before))
    for key, target in own.items():
        name = target_keys.names(questions.document.spec)[key]
        yield Change(f"target {key}", f"Without the target: {name}", question.with_target(target))


def _of_choices(questions: Questions, question: Question) -> Iterator[Change]:
    choices, own = question.choices, questions.chooser.own
    for choice in own:
        if choice not in choices:
            standing = (each for each in own if each in choices or each == choice)
            undone = replace(question, choices=(*standing, *(each for each in choices if each not in own)))
            yield Change(f"lifted {hash(choice)}", f"Lifted: {choice.sentence()}", undone)
    for choice, ids in zip(choices, questions.chooser.in_force(choices), strict=True):
        note = "" if len(ids) == len(choice.ids) else "partly overruled" if ids else "overruled"
        undone = replace(question, choices=tuple(each for each in choices if each != choice))
        key = f"{'own' if choice in own else 'choice'} {hash(choice)}"
        yield Change(key, choice.sentence(), undone, note, choice in own)
