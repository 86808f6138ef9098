import pandas as pd
import pytest

import pipeplan
from pipeplan.base import maxima
from support import TOWN, paper, three_streets


def load(*targets, register=None, **more):
    spec, own = three_streets(*targets, **more)
    return pipeplan.load(spec, register=own if register is None else register)


def lines(scenario):
    return [(line.group, line.years, line.at_least, line.at_most) for line in scenario.targets[0].lines]


LENGTH = {"measure": "length", "at_least": 100}
FAULTS = [
    ({"where": {"wardd": "North"}}, "there is no column 'wardd'; did you mean 'ward'?"),
    ({"each": "wardd"}, "there is no column 'wardd'; did you mean 'ward'?"),
    ({"where": {"ward": ["Nord"]}}, "no planned pipe has 'Nord'; did you mean 'North'?"),
    ({"where": {"ward": "North", "material": "AC"}}, "the group is empty"),
    ({"years": [2020, 2023]}, "2023 is outside the horizon, which is 2020 to 2022"),
    ({"years": [2022, 2020]}, "the last year, 2020, is before the first, 2022"),
    ({"years": [2020, 2021, 2022]}, "must be the first and the last year"),
    ({"at_least": [1, 2]}, "has 2 values, but the target covers 3 years, 2020 to 2022"),
    ({"at_least": [1, 2, 3], "per": "period"}, "takes one figure for their sum"),
    ({"at_least": [1, "2%", 3]}, "mixes numbers and percentages"),
    ({"at_least": "100"}, 'a percentage such as "0.5%"'),
    ({"at_least": -1}, "at_least"),
    ({"at_least": None}, "needs at_least or at_most"),
    ({"at_most": 50}, "100 is above at_most, which is 50 in 2020"),
    (
        {"at_least": "10%", "at_most": 100, "each": "ward"},
        "250 is above at_most, which is 100 in 2020, for South",
    ),
    ({"measure": "breaks"}, "breaks take only at_most"),
    ({"measure": "lenght"}, "length"),
]


@pytest.mark.parametrize(("change", "message"), FAULTS)
def test_each_fault_is_named_with_its_target(change, message):
    with pytest.raises(pipeplan.InputError) as raised:
        load(LENGTH, LENGTH | change)
    (problem,) = raised.value.problems
    assert message in problem
    assert "targets[2]" in problem


def test_a_share_of_no_budget_and_lengths_with_no_register():
    with pytest.raises(pipeplan.InputError, match=r"budget\.annual, which is not set"):
        load({"measure": "spending", "at_least": "50%"}, budget={})
    with pytest.raises(pipeplan.InputError, match="needs a register"):
        pipeplan.load(paper(targets=[LENGTH]))


def test_thousands_of_groups_get_the_limit():
    _, register = three_streets()
    many = pd.concat([register] * 1000).assign(id=range(3000))
    with pytest.raises(pipeplan.InputError, match=f"3,000 groups, .* may have {maxima.TARGET_GROUPS}"):
        load(LENGTH | {"each": "id"}, register=many)
    with pytest.raises(pipeplan.InputError, match="2,400 limits, and the most is 2,000"):
        load(LENGTH | {"each": "id", "at_most": 200}, register=many[:400])


def test_spellings_of_a_group_are_one_and_a_blank_is_none():
    _, register = three_streets()
    target = {"measure": "length", "at_least": "10 %", "each": "ward", "per": "period"}
    found = lines(load(target, register=register.assign(ward=["Ward 10", " ward 10", ""])))
    assert found == [("Ward 10", range(2020, 2023), 150, None)]
    found = lines(
        load(target | {"where": {"ward": [2, 10]}}, register=register.assign(ward=["10.0", "02", "3"]))
    )
    assert [amount for _, _, amount, _ in found] == [100, 50]


def test_lengths_are_in_the_registers_unit():
    network = {"length_unit": "ft", "columns": {"failure_cost": "damage"}}
    result = pipeplan.solve(load({"measure": "length", "at_least": 3000, "per": "period"}, network=network))
    (row,) = result.to_dict()["targets"]
    assert (row["value"], row["unit"]) == (pytest.approx(3000), "ft")
    assert result.costing.length_m.sum() == pytest.approx(3000 * 0.3048)


def test_the_examples_that_init_writes_can_all_be_met(cli, tmp_path):
    path, files = tmp_path / "town.toml", (TOWN.parent / "mains.csv", "--breaks", TOWN.parent / "breaks.csv")
    done = cli("init", *files, "--start-year", 2027, "--out", path)
    assert "renews about 0.48% of the length a year" in done.output
    assert pipeplan.load(path).targets == ()
    before, mark, examples = path.read_text().partition("# [[targets]]")
    path.write_text(before + (mark + examples).replace("# ", ""))
    result = pipeplan.solve(path, "greedy")
    assert list(result.targets.name.unique()) == ["Renewal rate", "Work in every district", "Less AC by 2056"]
    assert set(result.targets.group.dropna()) == {"Centre", "East", "North", "South", "West"}


def test_without_lengths_the_example_is_on_spending(cli, tmp_path):
    (tmp_path / "mains.csv").write_text("id,installed\na,1950\nb,1960\n")
    cli("init", tmp_path / "mains.csv", "--out", tmp_path / "new.toml")
    assert (tmp_path / "new.toml").read_text().endswith('# measure = "spending"\n# at_least = "80%"\n')
