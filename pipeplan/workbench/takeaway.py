"""An answer as files: its scenario, saved beside the user's own, and its report and workbook."""

import io
import re
import tempfile
import threading
import zipfile
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from pipeplan.base.errors import InputError, shown
from pipeplan.inputs.scenario_file.rewriting import rewritten
from pipeplan.results.result import Result
from pipeplan.solvers.target_costs import with_target_costs
from pipeplan.workbench.answers import Answer, Effort
from pipeplan.workbench.changes import changes
from pipeplan.workbench.questions import Questions
from pipeplan.workbench.tasks import keep_children_ready

SCENARIO, EVERYTHING = "scenario.toml", "all.zip"
DOWNLOADS = {"report.html": "Report", "plan.xlsx": "Workbook", EVERYTHING: "All files", SCENARIO: "Scenario"}


class Takeaway:
    """No name here comes from a request. `name` is what an answer is kept as, and is only ever text."""

    def __init__(self, questions: Questions, effort: Effort) -> None:
        assert questions.document.path is not None
        self._questions, self._effort, self._path = questions, effort, questions.document.path.absolute()
        self._stem = re.sub(r"-what-if-\d+$", "", self._path.stem)
        self._writing = threading.Lock()
        self._written: tuple[tuple[int, str], dict[str, bytes]] | None = None  # the last answer's files
        self.saved: list[str] = []

    def _changes(self, answer: Answer) -> list[str]:
        listed = changes(self._questions, answer.posed)
        return [each.text + (f" ({each.note})" if each.note else "") for each in listed if not each.is_own]

    def _scenario(self, answer: Answer, name: str) -> bytes:
        document = self._questions.document
        title = f"{name}: a what-if on {document.name}" if name else f"A what-if on {document.name}"
        heading = [
            f"{title}. Its paths hold beside that file.",
            *(f"- {text}" for text in self._changes(answer)),
        ]
        return rewritten(document.text, answer.posed.content, heading).encode()

    def save(self, answer: Answer, name: str) -> Path:
        """Beside the scenario, under the first name that is free or that holds just this already."""
        content = self._scenario(answer, name)
        for number in count(1):
            path = self._path.with_name(f"{self._stem}-what-if-{number}.toml")
            if _create(path, content) or _holds(path, content):
                break
        self.saved = [*dict.fromkeys((*self.saved, shown(path.name)))]
        return path

    def download(self, answer: Answer, name: str, kind: str) -> tuple[str, bytes]:
        """One of DOWNLOADS: a name to offer for it, and its content."""
        offered = f"{shown(self._stem)}-what-if-{kind}"
        if kind == SCENARIO:
            return offered, self._scenario(answer, name)
        with self._writing:
            if self._written is None or self._written[0] != (answer.number, name):
                self._written = (answer.number, name), self._files(answer, name)
            files = self._written[1]
        return offered, _zipped(files) if kind == EVERYTHING else files[kind]

    def _files(self, answer: Answer, name: str) -> dict[str, bytes]:
        """As `solve --out` writes them."""
        from pipeplan.report.folders import write_folder  # slow to load

        with tempfile.TemporaryDirectory() as folder:
            written = write_folder(Path(folder), self._titled(answer, name))
            files = {path.name: path.read_bytes() for path in written.files}
        keep_children_ready()
        return {**files, SCENARIO: self._scenario(answer, name)}

    def _titled(self, answer: Answer, name: str) -> Result:
        """So that its report cannot be taken for the scenario's own."""
        result, provenance = answer.result, answer.scenario.provenance
        if asked := self._changes(answer):
            provenance = replace(
                provenance,
                name=f"{provenance.name}, {name or 'a what-if'}",
                assumptions=(("What if", "; ".join(asked)), *provenance.assumptions),
            )
            result = replace(result, scenario=replace(answer.scenario, provenance=provenance))
        if result.scenario.targets and not answer.is_unfinished:
            result = with_target_costs(result, self._effort.options(result.scenario))
        return result


def _create(path: Path, content: bytes) -> bool:
    """False if the name is taken."""
    is_ours = False
    try:
        with path.open("xb") as file:
            is_ours = True
            file.write(content)
    except OSError as error:
        if is_ours:
            path.unlink(missing_ok=True)
        elif isinstance(error, FileExistsError) or path.is_dir():
            return False
        raise InputError(
            f"{shown(str(path))}: cannot be written: {error.strerror}; download the scenario instead"
        ) from None
    return True


def _holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.stat().st_size == len(content) and path.read_bytes() == content
    return False


def _zipped(files: dict[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
