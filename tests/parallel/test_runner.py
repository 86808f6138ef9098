from concurrent.futures import ThreadPoolExecutor

import pytest

import misbehaving
from pipeplan.parallel.runner import Runner


@pytest.mark.parametrize("where", ["here", "processes", "executor"])
def test_a_failed_task_is_reported_and_the_others_are_kept(where):
    ticks = []
    with ThreadPoolExecutor(2) as threads:
        runner = Runner(
            1 + (where == "processes"),
            threads if where == "executor" else None,
            lambda *tick: ticks.append(tick),
        )
        batch = runner.map(misbehaving.square_unless_three, range(5))
    assert batch.values == {0: 0, 1: 1, 2: 4, 4: 16}
    assert "three is unlucky" in batch.failures[3]
    assert ticks == [(done, 5) for done in range(6)]


def test_a_process_that_dies_costs_one_task():
    batch = Runner(jobs=2).map(misbehaving.square_or_die, range(6))
    assert (list(batch.values), list(batch.failures)) == ([0, 1, 2, 4, 5], [3])


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupt_keeps_what_is_finished(jobs):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    batch = Runner(jobs, tick=interrupt).map(abs, range(50))
    assert (batch.interrupted, len(batch.values), batch.failures) == (True, 2, {})
