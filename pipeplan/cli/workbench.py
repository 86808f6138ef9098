"""serve."""

import threading
from typing import Annotated

import typer

from pipeplan.cli import common
from pipeplan.cli.common import ScenarioPath, TimeLimit


def serve(
    path: ScenarioPath,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65_535, show_default=False, help="Default: a free one.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    time_limit: TimeLimit = 60.0,
    gap: Annotated[
        float | None, typer.Option(metavar="G", help="Stop at this share of the total cost, as solve does.")
    ] = None,
    saving_gap: Annotated[
        float | None,
        typer.Option(
            metavar="G", help="Stop at this share of the saving. Default: the scenario's, or 0.005."
        ),
    ] = None,
) -> int:
    """Ask what-ifs in your browser, from a form and a map."""
    common.warm_solver(with_outlook=True)
    import webbrowser

    from pipeplan.inputs.load import Inputs
    from pipeplan.solvers.methods import check_effort
    from pipeplan.workbench import serving
    from pipeplan.workbench.answers import Effort
    from pipeplan.workbench.questions import Questions
    from pipeplan.workbench.session import Session

    def announce(address: str) -> None:
        common.say(
            f"The workbench is at {address}", "Ctrl-C ends it. What you have not saved by then is lost."
        )
        if not no_browser:  # a text browser would hold this thread
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    check_effort(time_limit, gap, saving_gap)
    with serving.listen(port) as listener:
        inputs = Inputs(path)
        common.compile_ahead(inputs)
        questions = Questions(inputs)
        common.caution(questions.scenario.provenance, "on the page")
        serving.serve(Session(questions, Effort(time_limit, gap, saving_gap)), listener, announce)
    return common.OK
