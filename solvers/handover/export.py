"""The integer program as a file for any other solver."""

from pathlib import Path

from pipeplan.model.scenario import Scenario
from pipeplan.solvers.formulations import build_model

SUFFIXES = (".lp", ".mps")


def write_program(scenario: Scenario, path: Path) -> None:
    """The file's objective is the `objective` of a result, in real money."""
    import pyomo.repn.plugins
    from pyomo.opt import ProblemFormat

    pyomo.repn.plugins.load()
    kind = ProblemFormat.cpxlp if path.suffix.lower() == ".lp" else ProblemFormat.mps
    build_model(scenario, prune=True).write(
        str(path), format=kind, io_options={"symbolic_solver_labels": True}
    )
