import operator
import os
import time
from functools import partial

import pytest

import misbehaving
import pipeplan
from pipeplan.base.deadline import Deadline
from pipeplan.parallel import child
from support import paper

NOISY = """
import os, sys, threading
print("a banner")
os.write(1, b"\\x80 raw bytes, and no line end")
start = threading.Thread.start
def checked(thread):
    assert "numpy" in sys.modules and "highspy" in sys.modules
    start(thread)
threading.Thread.start = checked
"""


@pytest.fixture
def fresh_child():
    child.stop_idle()
    yield
    child.stop_idle()


@pytest.mark.usefixtures("fresh_child")
def test_the_child_survives_a_noisy_start_and_imports_before_it_listens(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(NOISY)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    result = pipeplan.solve(paper(horizon=8))
    assert (result.status, result.failure) == ("optimal", "")


def test_code_in_the_child_cannot_reach_its_pipes():
    assert child.apply(misbehaving.prints_and_reads, "stray") == ""


def test_work_in_the_background_gets_done_unwatched(tmp_path):
    child.in_background(partial(misbehaving.leaves_a_file, tmp_path / "done"))
    deadline = Deadline.after(120)
    while not ((tmp_path / "done").exists() or deadline.passed):
        time.sleep(0.05)
    assert (tmp_path / "done").exists()


def test_a_spared_child_outlives_a_call_that_is_killed():
    def pid():
        return child.apply(operator.call, os.getpid)

    warm = pid()
    with child.Calls() as calls, child.sparing_one():
        calls.start(time.sleep, (600,))
    assert pid() == warm
