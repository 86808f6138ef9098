import pytest

import pipeplan
from pipeplan import examples

LADDER = {
    "100x30-loose": 16_005_840.00,
    "100x30-tight": 17_157_466.67,
    "300x40-loose": 33_758_276.67,
    "300x40-tight": 38_146_673.33,
    "500x50-loose": 44_960_547.16,
    "500x50-tight": 50_648_111.60,
    "2000x100-loose": 235_031_080.62,
    "2000x100-tight": 248_652_005.41,
}


@pytest.mark.parametrize("case", LADDER)
def test_the_ladder(case):
    result = pipeplan.solve(examples.FOLDER / "cases" / "ladder" / f"ladder-{case}.toml", time_limit=600)
    assert (result.status, round(result.objective, 2)) == ("optimal", LADDER[case])
