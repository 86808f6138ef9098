"""Times `pipeplan serve` as its user meets it: the whole command, in a real browser."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pipeplan.base.errors import InputError

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
_LONGEST_PAUSE = 2.0  # seconds between questions, so that some come while an outlook is being worked out
_PATIENCE = 300_000  # milliseconds
_PARTS = 4
# Playwright's own waits look only twice a second.
_DRAWN = """async ([before, patience]) => {
  const { dataset } = document.body, end = Date.now() + patience;
  while (dataset.busy !== "false" || dataset.revision === before) {
    if (Date.now() > end) throw new Error("the workbench gave no answer");
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return { ...workbench.view(), plan: null };
}"""


class Server(NamedTuple):
    process: "subprocess.Popen[str]"
    address: str

    def processes(self) -> list[int]:
        """Its own and its solvers'. Linux only."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [self.process.pid, *(int(pid) for each in lists for pid in _read(each).split())]

    def memory(self) -> list[float]:
        """The MB of each of those, with shared pages shared out."""
        rollups = (_read(Path(f"/proc/{pid}/smaps_rollup")) for pid in self.processes())
        return [int(found[1]) / 1024 for text in rollups if (found := re.search(r"Pss: +(\d+)", text))]


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text()
    return ""


@contextmanager
def served(path: Path, *flags: str) -> Iterator[Server]:
    call = [sys.executable, "-P", "-m", "pipeplan", "serve", str(path), "--no-browser", *flags]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(call, stdout=subprocess.PIPE, stderr=errors, text=True) as process,
    ):
        try:
            assert process.stdout is not None
            if not (address := re.search(r"http://\S+", process.stdout.readline())):
                process.wait()
                errors.seek(0)
                raise InputError(*(line.removeprefix("error: ") for line in errors.read().splitlines()))
            yield Server(process, address[0])
        finally:
            process.terminate()


def chromium_path() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium() -> Iterator["Browser"]:
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise InputError("this needs the package playwright: pip install playwright") from None
    if (path := chromium_path()) is None:
        raise InputError("this needs Chromium or Chrome on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


def answered(page: "Page", action: Callable[[], object]) -> dict[str, Any]:
    """Do `action`, and wait until the page has drawn the reply. It gives what the server last sent."""
    before = page.get_attribute("body", "data-revision")
    action()
    view: dict[str, Any] = page.evaluate(_DRAWN, [before, _PATIENCE])
    return view


class Timings(NamedTuple):
    usable_seconds: float
    rows: list[dict[str, Any]]  # one for each what-if

    def by_kind(self) -> list[dict[str, Any]]:
        table = []
        for kind in dict.fromkeys(row["kind"] for row in self.rows):
            rows = [row for row in self.rows if row["kind"] == kind]
            seconds, gaps = [row["seconds"] for row in rows], [row["saving_gap"] for row in rows]
            table.append(
                {
                    "question": kind,
                    "asked": len(rows),
                    "median_seconds": float(np.median(seconds)),
                    "worst_seconds": max(seconds),
                    "saving_gap": max((gap for gap in gaps if gap is not None), default=None),
                }
            )
        return table

    def memory(self) -> list[dict[str, Any]]:
        """The medians over each quarter of the questions."""
        parts = np.array_split(np.arange(len(self.rows)), min(_PARTS, len(self.rows)))
        return [
            {
                "questions": f"{part[0] + 1}-{part[-1] + 1}",
                **{
                    key: float(np.median([self.rows[k][key] for k in part]))
                    for key in ("server_mb", "all_mb")
                },
            }
            for part in parts
        ]


def timed(path: Path, what_ifs: int, seed: int, tick: Callable[[int, int], None]) -> Timings:
    """Budgets within 40% of the scenario's take turns with a street, drawn at random, fixed to some year."""
    rng, rows = np.random.default_rng(seed), list[dict[str, Any]]()
    with chromium() as browser:
        page, began = browser.new_page(viewport={"width": 1366, "height": 768}), time.perf_counter()
        with served(path) as server:
            answered(page, lambda: page.goto(server.address))
            usable = time.perf_counter() - began
            for done in range(what_ifs):
                tick(done, what_ifs)
                time.sleep(rng.uniform(0, _LONGEST_PAUSE))
                rows.append(_what_if(page, rng, wants_street=done % 2 == 1))
                memory = server.memory() or [np.nan]
                rows[-1] |= {"server_mb": memory[0], "all_mb": sum(memory)}
    return Timings(usable, rows)


def _what_if(page: "Page", rng: np.random.Generator, wants_street: bool) -> dict[str, Any]:
    is_street = wants_street and _pick_a_street(page, rng)
    if not is_street:
        page.fill('[name="budget.annual"]', f"{rng.uniform(-40, 40):+.3f}%")
    control = '#choose [value="replace_in"]' if is_street else '[name="budget.annual"]'
    began = time.perf_counter()
    view = answered(page, lambda: page.press(control, "Enter"))
    seconds = time.perf_counter() - began
    if is_street:
        answered(page, page.locator("#asked button").last.click)
    kind = ("a street" if is_street else "a budget") + ("" if view["isCurrent"] else ", with no plan")
    return {"kind": kind, "seconds": seconds, "saving_gap": view["savingGap"] if view["isCurrent"] else None}


def _pick_a_street(page: "Page", rng: np.random.Generator) -> bool:
    """The widest group that is offered around one pipe. False if the register has no ids."""
    page.evaluate("(share) => work.choose([Math.floor(share * work.pipes.length)])", rng.random())
    for control, place in (("#choose-pipes", 1.0), ("#choose-year", rng.random())):
        options = page.locator(f"{control} option").count()
        page.select_option(control, index=min(int(place * options), options - 1))
    return page.is_enabled('#choose [value="replace_in"]')
