import pytest

from pipeplan.base import deadline
from pipeplan.base.deadline import Deadline


@pytest.fixture(autouse=True)
def stopped_clock(monkeypatch):
    monkeypatch.setattr(deadline, "time", type("Clock", (), {"monotonic": staticmethod(lambda: 100.0)}))


def test_a_share_leaves_the_rest():
    assert Deadline.after(8).share(0.25) == Deadline(102)
    assert not Deadline().share(0.25).passed


@pytest.mark.parametrize(("left", "then"), [(5, 5), (0.5, 1), (0, 0.75), (-0.25, 0.5), (-9, 0.25)])
def test_slow_reading_leaves_the_solve_a_little_time(left, then):
    assert Deadline.after(left).after_reading(10).seconds_left == then
