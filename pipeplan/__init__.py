"""The cheapest water-pipe replacement plan on a budget, with a proof.

The names in `__all__` are the public API. The subpackages are internal and may change.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeplan.base.displayed import render_with

if TYPE_CHECKING:
    from pipeplan.api import (
        build_model,
        check,
        compare,
        fit,
        load,
        outages,
        outlook,
        simulate,
        solve,
        sweep,
        write,
    )
    from pipeplan.base.errors import InputError, SolverError
    from pipeplan.model.scenario import Scenario
    from pipeplan.results.result import Result

# In a source tree, `model`, `solvers` and three more folders lie beside this one. Links lead there, but a
# clone on Windows may have plain files in their place, and an sdist has none.
if not (Path(__file__).parent / "model").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "SolverError",
    "build_model",
    "check",
    "compare",
    "fit",
    "load",
    "outages",
    "outlook",
    "simulate",
    "solve",
    "sweep",
    "write",
]
_HOMES = {
    "InputError": "base.errors",
    "SolverError": "base.errors",
    "Result": "results.result",
    "Scenario": "model.scenario",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `pipeplan --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'pipeplan' has no attribute '{name}'")
    return getattr(import_module(f"pipeplan.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__


def _in_a_notebook(answer: object) -> str:
    from pipeplan.report import notebook

    return notebook.render(answer)


render_with(_in_a_notebook)
