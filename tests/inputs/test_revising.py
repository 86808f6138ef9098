"""A scenario with other keys, without reading its files again."""

import numpy as np

import pipeplan
from pipeplan.inputs.load import Inputs
from support import MAINS, SCENARIO, TOWN, changed, problems, write_village


def test_a_revision_is_what_a_fresh_load_gives(tmp_path, monkeypatch):
    inputs = Inputs(TOWN.with_name("outages.toml"))
    first = inputs.scenario()
    content = changed(
        inputs.document.content,
        discount_rate=0.05,
        costs={"failure": 11_000, "customer_hour": 7, "setup": 3_000},
        constraints={"leave_alone": ["0300"]},
        targets=[{"measure": "length", "at_least": "0.1%"}],
    )
    monkeypatch.chdir(TOWN.parent)
    fresh = pipeplan.load(content)
    for step in ("_table", "_fit", "_register"):
        monkeypatch.delattr(Inputs, step)
    for revised in (inputs.revised(content), inputs.revised(content)):
        for name in ("prices", "setups", "old_failures", "old_end_values", "weights"):
            assert np.array_equal(getattr(revised, name), getattr(fresh, name))
        for name in ("failure_cost", "customer_cost", "leave_alone"):
            assert np.array_equal(getattr(revised.network, name), getattr(fresh.network, name))
            assert not np.array_equal(getattr(revised.network, name), getattr(first.network, name))
        assert revised.targets == fresh.targets
        assert revised.provenance.assumptions == fresh.provenance.assumptions
        assert [line.replace("outages.toml", "scenario") for line in revised.warnings] == fresh.warnings


def test_a_revision_that_needs_lengths_skips_the_rows_without_one(tmp_path):
    by_pipe = SCENARIO.replace('"km"', '"pipe"').replace("replacement_per_m = 700", "")
    inputs = Inputs(write_village(tmp_path, MAINS.replace("45.5", ""), by_pipe))
    assert len(inputs.scenario().network) == 5
    (tmp_path / "mains.csv").unlink()
    content = inputs.document.content
    for price in (700, 800):
        revised = inputs.revised(changed(content, costs={"replacement_per_m": price}))
        assert list(revised.network.ids) == ["007", "A2", "A3", "A5"]
        assert revised.network.price[0] == 5_000 + price * 120.5
        assert not any("counts as 0" in warning for warning in revised.warnings)
    assert len(inputs.revised(content).network) == 5
    assert problems(lambda: inputs.revised(changed(content, discount_rate=3))) == [
        "village.toml: discount_rate: must be below 1, not 3 (it is a fraction: 0.03 is 3%)"
    ]
