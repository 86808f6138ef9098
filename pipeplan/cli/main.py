"""The `pipeplan` command."""

import gc
import os
import sys
from typing import Annotated

import typer

import pipeplan
from pipeplan.cli import benchmarking, inputs, planning, studies, workbench
from pipeplan.cli.common import guarded

# Plain help: the rich kind alone takes longer to load than the whole start may.
app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)


def _version(asked: bool) -> None:
    if asked:
        print(f"pipeplan {pipeplan.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _pipeplan(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Which water pipes to replace in which year: the cheapest plan on a budget, with a proof.

    To start from your own register: pipeplan init REGISTER --out scenario.toml

    Exit codes: 0 a plan, 2 bad input, 3 infeasible or a violation, 4 no plan found, 130 interrupted.
    """


for command in (
    inputs.examples,
    inputs.init,
    inputs.fit,
    inputs.outages,
    planning.solve,
    workbench.serve,
    planning.outlook,
    planning.compare,
    planning.check,
    planning.lifetime,
    planning.export,
    studies.sweep,
    studies.simulate,
    benchmarking.reproduce,
    benchmarking.bench,
    benchmarking.bench_fit,
    benchmarking.bench_outages,
    benchmarking.bench_serve,
    benchmarking.verdict,
):
    app.command()(guarded(command))


def main() -> None:
    # The arrays are too small to gain from threads, and idle ones take the core that the solver needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # a large register is millions of small objects, none of them garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="pipeplan")
