import pytest

import pipeplan
from support import paper

REFERENCE = {
    (120_000, False): (1_098_303.87, 1_103_999.85),
    (120_000, True): (981_258.20, 1_084_599.91),
    (60_000, False): (1_131_470.06, 1_146_131.79),
    (60_000, True): (1_038_182.87, 1_109_663.76),
}


@pytest.mark.parametrize("case", REFERENCE)
def test_the_reference_values(case):
    compared = pipeplan.compare(paper(*case))
    textbook = pipeplan.solve(paper(*case), formulation="textbook")
    assert compared["exact"].status == textbook.status == "optimal"
    assert (round(compared["exact"].objective, 2), round(compared["greedy"].objective, 2)) == REFERENCE[case]
    assert round(textbook.objective, 2) == REFERENCE[case][0]


def test_the_greedy_loss_is_split_into_foresight_and_greed():
    loss = pipeplan.compare(paper()).to_dict()["greedy_loss"]
    assert loss["total"] == pytest.approx(71_480.89, abs=0.01) == loss["foresight"] + loss["greed"]
    assert min(loss["foresight"], loss["greed"]) > 0
    assert pipeplan.compare(paper(coordinated=False)).to_dict()["greedy_loss"]["foresight"] == 0


@pytest.mark.parametrize("end", ["stop", "continue"])
def test_it_says_when_the_end_of_the_horizon_flatters(end):
    findings = pipeplan.compare(paper(coordinated=False, end_of_horizon=end)).findings()
    assert any("flatters" in line for line in findings) == (end == "stop")


def test_reproduce(cli, tmp_path):
    found = cli("reproduce", "--json", "--out", tmp_path).json
    cells = {(cell["scenario"], cell["quantity"]): cell for cell in found["table_1"]}
    assert len(cells) == 20
    assert cells["high-coordinated", "replacements"]["verdict"] == "reproduced"
    assert cells["high-coordinated", "failure cost"]["verdict"] == "calibrated"
    assert cells["low-uncoordinated", "failure cost"]["difference"] == pytest.approx(32_532, abs=1)
    assert cells["low-coordinated", "total cost"]["exact"] == pytest.approx(1_038_182.87, abs=0.01)
    assert sum(cell["verdict"] == "differs" for cell in cells.values()) == 7
    assert [row["ours"] for row in found["statements"] if not row["agrees"]] == ["5 22", "11"]
    assert all((tmp_path / f"figure-{number}.png").stat().st_size > 10_000 for number in range(1, 10))
