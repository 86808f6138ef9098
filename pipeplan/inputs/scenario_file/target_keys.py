"""What the keys of `[[targets]]` mean, as far as that can be told without the register."""

import re
from collections.abc import Iterator

from pipeplan.base.errors import some
from pipeplan.base.numerals import counted
from pipeplan.inputs.scenario_file.schema import ScenarioFile, TargetSection
from pipeplan.model.targets import OF_BREAKS, Side

Amount = float | str


def percentage(text: str) -> float | None:
    """The number in a text such as "0.4%" or "0,4 %"."""
    found = re.fullmatch(r"\s*(\d+(?:[.,]\d*)?|[.,]\d+)\s*%\s*", text)
    return float(found[1].replace(",", ".")) if found else None


def sides(section: TargetSection) -> dict[Side, list[Amount]]:
    """Those that are given, each with its one amount or its list."""
    given: dict[Side, Amount | list[Amount] | None] = {
        "at_least": section.at_least,
        "at_most": section.at_most,
    }
    return {
        side: value if isinstance(value, list) else [value]
        for side, value in given.items()
        if value is not None
    }


def years_of(section: TargetSection, spec: ScenarioFile) -> range:
    return range(section.years[0], section.years[-1] + 1) if section.years else spec.years


def names(spec: ScenarioFile) -> list[str]:
    """Each target's own, or one made from its other keys."""
    made = [" ".join((section.name or "").split()) or _made_name(section) for section in spec.targets]
    return [name if name not in made[:k] else f"{name} ({k + 1})" for k, name in enumerate(made)]


def in_words(spec: ScenarioFile) -> Iterator[str]:
    for name, section in zip(names(spec), spec.targets, strict=True):
        made = _made_name(section)
        yield f"{name}: {made[0].lower()}{made[1:]}" if section.name else name


def _made_name(section: TargetSection) -> str:
    bounds = []
    for side, amounts in sides(section).items():
        first = amounts[0] if isinstance(amounts[0], str) else f"{amounts[0]:,.10g}"
        bounds.append(f"{side.replace('_', ' ')} {first if len(set(amounts)) == 1 else 'as listed'}")
    words = [
        section.measure.capitalize().replace("_", " "),
        " and ".join(bounds),
        "a year" if section.per == "year" else "in all",
    ]
    words += [
        f"for {header} {some(values, 3)}"
        for header, values in section.where.items()
        if header != section.each
    ]
    if section.each:
        words.append(f"in each {section.each}")
    if section.years:
        words.append(f"in {'-'.join(map(str, dict.fromkeys(section.years)))}")
    return " ".join(words)


def target_faults(spec: ScenarioFile) -> Iterator[tuple[str, str]]:
    for number, section in enumerate(spec.targets, start=1):
        for key, fault in (*_years(section, spec), *_amounts(section, spec), *_needs(section, spec)):
            yield f"targets[{number}]{key}", fault


def _years(section: TargetSection, spec: ScenarioFile) -> Iterator[tuple[str, str]]:
    horizon, years = f"{spec.years[0]} to {spec.years[-1]}", section.years
    if years is None:
        return
    if len(years) not in (1, 2):
        yield ".years", f"must be the first and the last year, such as [{spec.years[0]}, {spec.years[-1]}]"
    elif years[-1] < years[0]:
        yield ".years", f"the last year, {years[-1]}, is before the first, {years[0]}"
    elif outside := [year for year in years if year not in spec.years]:
        yield ".years", f"{outside[0]} is outside the horizon, which is {horizon}"


def _amounts(section: TargetSection, spec: ScenarioFile) -> Iterator[tuple[str, str]]:
    if not (given := sides(section)):
        yield "", "needs at_least or at_most"
    if section.measure in OF_BREAKS and "at_least" in given:
        yield ".at_least", f"{section.measure.replace('_', ' ')} take only at_most"
    years = years_of(section, spec)
    for side, amounts in given.items():
        if isinstance(getattr(section, side), list):
            if section.per == "period":
                yield f".{side}", 'is a list of years, but per = "period" takes one figure for their sum'
            elif len(amounts) != len(years) and not list(_years(section, spec)):
                covered = f"{counted(len(years), 'year')}, {years[0]} to {years[-1]}"
                yield f".{side}", f"has {counted(len(amounts), 'value')}, but the target covers {covered}"
        texts = [amount for amount in amounts if isinstance(amount, str)]
        if odd := [text for text in texts if percentage(text) is None]:
            yield (
                f".{side}",
                f'must be a number with no quotes, or a percentage such as "0.5%", not {odd[0]!r:.60}',
            )
        elif 0 < len(texts) < len(amounts):
            yield f".{side}", "mixes numbers and percentages; give all years in one way"
        elif texts and section.measure == "spending" and spec.budget.annual is None:
            yield f".{side}", "a percentage of spending is one of budget.annual, which is not set"


def _needs(section: TargetSection, spec: ScenarioFile) -> Iterator[tuple[str, str]]:
    if section.measure == "customer_hours" and spec.outages is None:
        yield ".measure", "needs [outages], to say who is cut off and for how long"
    if spec.network.ages is not None:
        used = {".where": section.where, ".each": section.each, ".measure": section.measure == "length"}
        for key in (key for key, value in used.items() if value):
            yield key, "needs a register; network.ages has no columns and no lengths"
