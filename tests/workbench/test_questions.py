"""From the form and the map to the keys of a scenario."""

from dataclasses import replace

import pytest

from pipeplan.inputs.load import Inputs
from pipeplan.workbench.changes import changes
from pipeplan.workbench.choices import Choice
from pipeplan.workbench.questions import Questions
from pipeplan.workbench.targets import TargetText
from pipeplan.workbench.typing_in import as_text, as_value
from support import PAPER, SCENARIO, problems, write_village

OWN = """
[constraints]
replace_by = { 7 = 2030 }
leave_alone = ["A4"]

[[targets]]
name = "Iron"
measure = "length"
at_least = 50
per = "period"
where = { MATERIAL = "CI" }

[[targets]]
measure = "spending"
at_most = "90%"
"""


@pytest.fixture
def questions(tmp_path):
    return Questions(Inputs(write_village(tmp_path, scenario=SCENARIO + OWN)))


def typed(questions, key, text):
    return questions.pose(questions.start.question.with_field(key, text))


def with_targets(questions, *targets):
    return questions.pose(replace(questions.start.question, targets=targets))


def chosen(questions, *choices):
    question = questions.start.question
    for kind, year, *ids in choices:
        question = question.with_choice(Choice(kind=kind, year=year, ids=ids))
    return questions.pose(question)


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        *(("money", text, 1_200_000) for text in ("1200000", "1,200,000", "1 200 000", "1.200.000", "1.2e6")),
        *(("money", text, 1_200_000) for text in ("€1'200'000", "1_200_000", "1.200.000,00", "+20%")),
        ("money", "4,500", 4500),
        ("money", "€3.6 million", 3_600_000),
        ("money", "-20 %", 800_000),
        ("money", "1,000; 2,000", [1000, 2000]),
        ("money", "[1000, 2000]", [1000, 2000]),
        ("money", "  ", None),
        *(("money", text, text) for text in ("80%", "a lot", "3.6m", "nan", "1e999", "+10000")),
        *(("fraction", text, 0.035) for text in ("3.5%", "3,5 %", "0.035", "0,035")),
        ("fraction", "+1%", "+1%"),
        ("amount", "0.5%", "0.5%"),
        ("amount", "1%; 2%", ["1%", "2%"]),
        ("years", "2027 to 2031", [2027, 2031]),
        ("years", "2027-2031", [2027, 2031]),
        ("whole", "3", 3),
    ],
)
def test_what_people_type(kind, text, value):
    assert as_value(kind, text, before=1_000_000) == value
    assert as_value(kind, as_text(kind, value)) == value


def test_a_change_in_per_cent_applies_to_each_year():
    assert as_value("money", "-10%", before=[100, 250]) == [90, 225]


def test_an_untouched_form_is_the_scenario(questions):
    posed = questions.pose(questions.start.question)
    assert posed.content == questions.start.content
    assert [each.is_own for each in changes(questions, posed)] == [True, True]


def test_the_form_then_holds_what_was_understood(questions):
    posed = typed(questions, "budget.annual", "-20%")
    assert posed.question.fields["budget.annual"] == "80,000"
    assert set(posed.scenario.budget) == {80_000}
    assert changes(questions, posed)[0].text == "Budget (money a year): 80,000, was 100,000"
    assert questions.pose(posed.question).content == posed.content


def test_a_target_too_then_holds_what_was_understood(questions):
    posed = with_targets(
        questions, TargetText(key=9, measure="length", at_most="1.500", years="2026 to 2027")
    )
    assert posed.question.targets == (TargetText(key=9, measure="length", at_most="1.5", years="2026-2027"),)


def test_of_yearly_budgets_those_that_differ_are_listed(questions):
    posed = typed(questions, "budget.annual", "; ".join(["100000"] * 7 + ["50000"]))
    assert changes(questions, posed)[0].text == "Budget (money a year): 50,000 in 2032 (was 100,000)"


def test_a_price_that_no_pipe_has_is_said_to_be_so(tmp_path):
    banded = SCENARIO.replace("[budget]", "by_diameter.300 = { replacement_per_m = 900 }\n[budget]")
    questions = Questions(Inputs(write_village(tmp_path, scenario=banded)))
    keys = ("replacement_per_m", "by_diameter.300.replacement_per_m", "replacement", "failure")
    notes = [changes(questions, typed(questions, f"costs.{key}", "+50%"))[0].note for key in keys]
    assert notes == ["no pipe has this price", "", "", ""]


def test_a_blank_budget_is_no_limit(questions):
    question = replace(questions.start.question, targets=()).with_field("budget.annual", "")
    assert not questions.pose(question).scenario.limits.has("budget")


@pytest.mark.parametrize(
    ("key", "text", "old", "new"),
    [
        ("budget.annual", "-5", "annual = 100_000", "annual = -5"),
        ("budget.annual", "a lot", "annual = 100_000", 'annual = "a lot"'),
        ("budget.annual", "1; 2", "annual = 100_000", "annual = [1, 2]"),
        ("discount_rate", "3", "discount_rate = 0.03", "discount_rate = 3"),
        ("costs.failure", "", "failure = 40_000", ""),
        ("firm_years", "1.5", "horizon = 8", "horizon = 8\nfirm_years = 1.5"),
    ],
)
def test_a_bad_value_is_at_its_field_in_the_words_of_the_command_line(
    questions, tmp_path, key, text, old, new
):
    posed = typed(questions, key, text)
    path = write_village(tmp_path, scenario=SCENARIO.replace(old, new))
    assert (posed.scenario, posed.conflicts, posed.question.fields[key]) == (None, (), text)
    assert [f"village.toml: {posed.faults[key]}"] == problems(lambda: Inputs(path))


def test_more_firm_years_than_the_horizon_are_marked(questions):
    assert typed(questions, "firm_years", "9").faults == {
        "firm_years": "firm_years: 9 is more than the horizon of 8"
    }


@pytest.mark.parametrize(
    ("keys", "place", "cause"),
    [
        ({}, "targets[1]", "needs at_least or at_most"),
        ({"at_least": "much"}, "targets[1].at_least", "not 'much'"),
        ({"at_least": "1", "years": "2020"}, "targets[1].years", "outside the horizon"),
        ({"at_least": "1", "each": "ward"}, "targets[1].each", "there is no column 'ward'"),
        (
            {"at_least": "1", "where": [("material", "CI; AC")]},
            "targets[1].where",
            "no planned pipe has 'AC'",
        ),
    ],
)
def test_a_bad_target_is_marked_at_its_own_field(questions, keys, place, cause):
    posed = with_targets(questions, TargetText(key=9, measure="length", **keys))
    assert list(posed.faults) == [place]
    assert cause in posed.faults[place]


def test_what_is_not_changed_in_a_target_keeps_its_spelling(questions):
    iron, _ = questions.start.question.targets
    posed = with_targets(questions, iron.model_copy(update={"at_least": "10%", "name": ""}))
    assert posed.content["targets"] == [
        {"measure": "length", "at_least": "10%", "per": "period", "where": {"MATERIAL": "CI"}}
    ]


def test_a_later_choice_takes_the_place_of_earlier_ones_however_the_id_is_spelt(questions):
    posed = chosen(questions, ("replace_in", 2026, "A4", "A5"), ("leave_alone", None, "007", "A5"))
    assert posed.content["constraints"] == {"replace_in": {"A4": 2026}, "leave_alone": ["007", "A5"]}
    assert [(each.text, each.note) for each in changes(questions, posed)] == [
        ("Replace pipe 7 by 2030", "overruled"),
        ("Leave alone pipe A4", "overruled"),
        ("Replace pipes A4, A5 in 2026", "partly overruled"),
        ("Leave alone pipes 007, A5", ""),
    ]


def test_choosing_again_what_the_scenario_says_overrules_too(questions):
    posed = chosen(questions, ("replace_in", 2026, "A4"), ("leave_alone", None, "A4"))
    assert posed.content == questions.start.content


def test_choices_that_cannot_be_paid_for_are_a_conflict(questions):
    posed = chosen(questions, ("replace_in", 2026, "A3"))
    assert (posed.scenario, posed.faults) == (None, {})
    assert "the work committed for 2026 (pipe A3) costs 852,350.00" in posed.conflicts[0]


@pytest.mark.parametrize("end", [0, -1])
def test_undoing_every_change_in_either_order_gives_the_scenario_back(questions, end):
    start = questions.start.question
    targets = (
        start.targets[1].model_copy(update={"at_most": "95%"}),
        TargetText(key=9, measure="breaks", at_most="9"),
    )
    question = replace(start, targets=targets, choices=start.choices[1:]).with_field("costs.setup", "1000")
    posed, undone = questions.pose(question.with_choice(Choice(kind="replace_by", year=2028, ids=["A2"]))), []
    while listed := [each for each in changes(questions, posed) if not each.is_own]:
        undone.append(listed[end].text.split()[0])
        posed = questions.pose(listed[end].undone)
    assert undone[:: end or 1] == ["Set-up", "Changed", "New", "Without", "Lifted:", "Replace"]
    assert (posed.question, posed.content) == (start, questions.start.content)


def test_the_form_offers_only_what_the_scenario_can_take(tmp_path):
    assert "costs.replacement_per_m" not in Questions(Inputs(PAPER)).start.question.fields
    in_feet = SCENARIO.replace("_per_m = 700", '_per_ft = 200\nby_diameter."152.4" = { replacement = 900 }')
    questions = Questions(Inputs(write_village(tmp_path, scenario=f'currency = "$"\n{in_feet}')))
    units = {each.key: each.unit for fields in questions.sections.values() for each in fields}
    assert (units["costs.replacement_per_ft"], units["budget.annual"]) == ("$ per ft", "$ a year")
    posed = typed(questions, "costs.by_diameter.152.4.replacement", "+10%")
    assert posed.content["costs"]["by_diameter"] == {"152.4": {"replacement": 990}}
