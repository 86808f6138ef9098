"""A scenario's text with other values."""

import tomllib

import pytest

from pipeplan.inputs.scenario_file.rewriting import rewritten
from support import changed

COMMENTED = """\
# At the top
horizon = 8  # years
name = "not # a comment"

[costs]  # in francs
failure = 40_000  # from the accounts
setup = 5  # a guess

[[targets]]  # the first
name = "Rate"
at_least = "1%"

[[targets]]  # the second
name = "Wards"
at_least = "2%"  # promised in May
where = { MATERIAL = ["AC"] }
# At the foot
"""


def test_rewriting_changes_only_what_differs():
    content = tomllib.loads(COMMENTED)
    assert rewritten(COMMENTED, content) == COMMENTED
    text = rewritten(COMMENTED, changed(content, costs={"failure": 50_000}), ["A what-if\nhorizon = 1"])
    assert text == "# A what-if horizon = 1\n\n" + COMMENTED.replace("40_000", "50_000")


def test_no_comment_is_lost_with_its_key():
    content = tomllib.loads(COMMENTED)
    content |= {"costs": {"failure": 40_000}, "targets": [{**content["targets"][1], "at_least": "3%"}]}
    text = rewritten(COMMENTED, content)
    assert '[[targets]]  # the second\nname = "Wards"\nat_least = "3%"  # promised in May\n' in text
    assert text.endswith("# At the foot\n\n# Comments on what was taken out:\n# a guess\n# the first\n")


@pytest.mark.parametrize(
    "text",
    [
        "horizon = 8",
        COMMENTED,
        "budget.annual = 5\nconstraints.leave_alone = ['a']\nhorizon = 8\n",
        "budget = { annual = 5 }\nconstraints = { replace_in = { a = 1 } }\ntargets = [{ name = 'x' }]\n",
        "[constraints.replace_in]\n007 = 2020\n[budget]\n[constraints]\ntogether = true\n[costs.x]\ny = 1",
        "[[targets]]\nname = 'x'\n[targets.where]\nA = ['b']\n[budget]\nannual = [\n 1, # one\n 2,\n]\n",
    ],
)
@pytest.mark.parametrize("more", [0, 300])
def test_any_layout_can_be_rewritten(text, more):
    odd = 'a "b" \\ é\n\x7f.c'
    ids = {f"p{k}": 2030 for k in range(more)}
    content = changed(
        tomllib.loads(text),
        firm_years=2,
        budget={"annual": [1.5, *range(20_000, 20_012)], "carry_over": True},
        costs={"failure": 3},
        constraints={"replace_in": {"007": 2027, odd: 2028, **ids}, "leave_alone": [odd]},
        targets=[{"name": odd, "where": {odd: ["AC"]}, "years": [2027, 2030]}, {"at_least": "1%"}],
    )
    once = rewritten(text, content)
    assert tomllib.loads(once) == content
    assert tomllib.loads(rewritten(once, tomllib.loads(text))) == tomllib.loads(text)


@pytest.mark.parametrize(
    ("text", "content"),
    [
        (
            "[c.by]  # ours\nA2 = 2030\n[budget]\nannual = 1\n[c]\nalone = ['A4']\n",
            {"c": {"alone": ["A4", "A2"]}, "budget": {"annual": 1}},
        ),
        (
            "[[targets]]  # ours\nwhere.a = 1\nwhere.b = 2",
            {"targets": [{"where": {"a": 1, "b": 2}}, {"name": "new"}]},
        ),
        ("budget.annual = 5  # ours\nhorizon = 8\n", {"budget": {}, "horizon": 8}),
        ("[costs]\nby.150.price = 5  # ours\n", {"costs": {"by": {"150": {}}}}),
    ],
)
def test_layouts_that_tomlkit_cannot_change_still_give_the_content_and_the_comments(text, content):
    saved = rewritten(text, content)
    assert (tomllib.loads(saved), "# ours" in saved) == (content, True)
