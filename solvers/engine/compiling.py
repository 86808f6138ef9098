"""Has the knapsack compiled on an idle core, so that the first solve after installing waits less for it."""

from pathlib import Path

from pipeplan.parallel import child
from pipeplan.parallel.runner import cores


def start_if_new() -> None:
    """Only the usual place for the machine code is looked at, as asking Numba would mean loading it."""
    if cores() > 1 and not any((Path(__file__).parent / "__pycache__").glob("packing_loops.pack_each*")):
        child.in_background(_compile)


def _compile(send: object) -> None:
    import numpy as np

    from pipeplan.solvers.engine.packing import ALONE, Layout, pack

    one = np.ones(1)
    pack(Layout.of(np.zeros(1, dtype=np.int64), np.full(1, ALONE), 1), one, one, one, one, 0.0)
