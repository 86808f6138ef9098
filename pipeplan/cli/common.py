"""What the commands share: options, exit codes, and errors without tracebacks."""

import errno
import functools
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from pipeplan.base.errors import InputError, SolverError, shown

if TYPE_CHECKING:
    from pipeplan.base.provenance import Provenance
    from pipeplan.inputs.load import Inputs
    from pipeplan.model.scenario import Scenario
    from pipeplan.results.result import Result

OK, BUG, BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 0, 1, 2, 3, 4, 130
_MOST_ERRORS, _FEW_NOTES = 60, 1
_CLOSED = (errno.EPIPE, errno.EINVAL, errno.EBADF)  # Windows reports a closed pipe as EINVAL
_unprinted: list[str] = []  # why the answer did not reach standard output

ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario file (TOML).", show_default=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results, as files, to this folder.")]
TimeLimit = Annotated[float, typer.Option(metavar="S", help="Seconds for each solve.")]
Gap = Annotated[
    float | None,
    typer.Option(
        metavar="G", help="Stop once proven this near the optimum. Default: 0 for alike pipes, else 1e-4."
    ),
]
SavingGap = Annotated[
    float | None,
    typer.Option(metavar="G", help="Also stop at this share of the saving. Default: the scenario's, or 0."),
]
Jobs = Annotated[int, typer.Option(metavar="N", help="Processes to spread the runs over.")]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="Cores to use. Default: two. With 1, the plan is repeatable.")
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same result.")]


def printable(text: str) -> str:
    """Users' text must not drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", shown(text))


def _emit(stream: TextIO | None, text: str) -> None:
    """A reader that has left, as `head` does, or a full disk must not stop the files being written."""
    if stream is None:
        return
    try:
        print(printable(text), file=stream, flush=True)
    except OSError as error:
        # From here on the stream goes nowhere, so that Python's last flush does not fail either.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and error.errno not in _CLOSED:
            _unprinted.append(f"standard output: cannot be written: {error.strerror}")


def say(*lines: str) -> None:
    _emit(sys.stdout, "\n".join(lines))


def warn(lines: Iterable[str], label: str = "warning") -> None:
    for line in lines:
        _emit(sys.stderr, f"{label}: {line}")


def caution(provenance: "Provenance", elsewhere: str = "") -> None:
    """What could change the decision comes first. The rest is only counted, if it can be read `elsewhere`."""
    minor = provenance.minor
    if elsewhere and len(minor) > _FEW_NOTES:
        minor = [f"{len(minor)} smaller points are {elsewhere}"]
    warn(provenance.pressing)
    warn([*provenance.skipped_by_file(), *minor], "note")


def show(as_json: bool, content: Callable[[], Any], text: Callable[[], list[str]]) -> None:
    say(*([json.dumps(content(), allow_nan=False, indent=1)] if as_json else text()))


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    """Turns a command's return value into the exit code, and its errors into messages."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            _unprinted.clear()
            code = command(**arguments)
            warn(_unprinted, "error")
            raise typer.Exit(BAD_INPUT if _unprinted else code)
        except typer.Exit:
            raise
        except InputError as error:
            code, problems = BAD_INPUT, list(error.problems)
        except KeyboardInterrupt:
            code, problems = INTERRUPTED, ["interrupted"]
        except Exception as error:
            if os.environ.get("PIPEPLAN_TRACEBACK"):
                raise
            known = isinstance(error, SolverError | MemoryError)
            unexpected = f"unexpected {error!r}; set PIPEPLAN_TRACEBACK=1 for the details of this bug"
            code, problems = (NO_PLAN, [str(error) or "out of memory"]) if known else (BUG, [unexpected])
        if len(problems) > _MOST_ERRORS:
            problems[_MOST_ERRORS:] = [f"and {len(problems) - _MOST_ERRORS:,} more"]
        warn(problems, "error")
        if arguments.get("as_json"):
            say(json.dumps({"format": 1, "errors": problems}))
        raise typer.Exit(code)

    return run


def open_scenario(
    path: Path, out: Path | None = None, solving: bool = True, in_json: bool = False
) -> "Scenario":
    """Load a scenario and print its warnings, while the solver's process starts.

    `out` is where the command writes a report, and `in_json` whether its JSON has the warnings.
    """
    if solving:
        warm_solver(with_outlook=out is not None)  # a report may have one
    from pipeplan.inputs.load import Inputs

    inputs = Inputs(path)
    if solving:
        compile_ahead(inputs)
    scenario = inputs.scenario()
    if out is not None:
        caution(scenario.provenance, "in the report")
    else:
        caution(scenario.provenance, "under 'warnings' with --json" if in_json else "")
    prepare(out)
    return scenario


def warm_solver(with_outlook: bool = False) -> None:
    from pipeplan.parallel import child
    from pipeplan.solvers import PRELOADED

    child.warm(*PRELOADED, *(["pipeplan.reacting.projection"] if with_outlook else []))


def compile_ahead(inputs: "Inputs") -> None:
    if inputs.spec.costs.setup:  # whole jobs often need the yearly knapsacks
        from pipeplan.solvers.engine import compiling

        compiling.start_if_new()


def prepare(out: Path | None) -> None:
    if out is not None:
        from pipeplan.report.staging import check_writable

        check_writable(out)


def write(out: Path | None, answer: object, also_read: Sequence[Path] = ()) -> None:
    """Called after the answer is printed, so that a full disk cannot lose it."""
    if out is None:
        return
    try:
        from pipeplan.report.folders import write_folder

        written = write_folder(out, answer, also_read)
    # The answer is on standard output already, so these add no second JSON object.
    except InputError as error:
        warn(error.problems, "error")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        warn([f"interrupted before the files were written; {out} is as it was"], "error")
        raise typer.Exit(INTERRUPTED) from None
    warn(written.notices(), "kept")
    wrote(out, [path.name for path in written.files])


def wrote(out: Path, names: Iterable[str]) -> None:
    warn([f"{', '.join(names)} in {out}"], "wrote")


def exit_code(result: "Result") -> int:
    if result.interrupted:
        return INTERRUPTED
    return {"infeasible": INFEASIBLE, "no_plan": NO_PLAN}.get(result.status, OK)


def number_list(text: str, option: str) -> list[float]:
    """Numbers such as "1e6,2e6", or a range such as "1e6:3e6:5", which is five of them."""
    try:
        if ":" in text:
            first, last, count = text.split(":")
            steps = min(int(count), 10_000)
            return [float(first) + (float(last) - float(first)) * k / max(steps - 1, 1) for k in range(steps)]
        words = text.replace(",", " ").split()
        if not any(re.fullmatch(r"0\d\d", word) for word in words):  # 50,000 is not 50 and 0
            return [float(word) for word in words]
    except ValueError:
        pass
    raise InputError(
        f"{option}: '{text}' is neither plain numbers like 1000,2500 nor a range like 1000:3000:5"
    )
