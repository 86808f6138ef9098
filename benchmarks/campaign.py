"""A benchmark run: every method on every instance, one after another."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pipeplan.base import maxima
from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Provenance
from pipeplan.benchmarks import measure, suites
from pipeplan.benchmarks.outlooks import outlook_findings
from pipeplan.model.scenario import Scenario
from pipeplan.parallel.runner import Runner, Tick
from pipeplan.results.result import FORMAT
from pipeplan.solvers.methods import check_effort


@dataclass(frozen=True)
class Campaign:
    settings: measure.Settings
    rows: list[measure.Row]
    interrupted: bool
    provenance: Provenance  # the files of the scenarios that were timed

    def listing(self) -> Listing:
        return Listing.of(self.rows)

    def machine(self) -> str:
        about = measure.environment()
        versions = ", ".join(f"{name} {version}" for name, version in about["versions"].items())
        return "{system}, {processor}, {cores} cores, {memory_gb} GB; ".format(**about["hardware"]) + versions

    def findings(self) -> list[str]:
        ratios, settled = measure.speed_ups(self.rows, self.settings.time_limit), []
        for method in ("tuned", *ratios) if any(row["method"] == "tuned" for row in self.rows) else ():
            own = [row["status"] in measure.SETTLED for row in self.rows if row["method"] == method]
            settled.append(f"{method} settles {sum(own)} of {len(own)}.")
        lines = [" ".join(settled)] if settled else []
        lines += [
            f"In geometric mean the tuned path is {r:,.1f} times as fast as {name}."
            for name, r in ratios.items()
        ]
        left = [
            row["saving_gap"] for row in self.rows if row["method"] == "tuned" and row["status"] == "feasible"
        ]
        if left := [share for share in left if share is not None]:
            lines.append(
                f"Where tuned is left open, its gap is a median {statistics.median(left):.2%} of the "
                f"saving, and at worst {max(left):.2%}."
            )
        if "plain" in ratios:
            behind = ", ".join(f"{name} ({how})" for name, how in measure.behind_plain(self.rows).items())
            lines.append(f"It is behind the plain program on: {behind or 'none'}.")
        return [*lines, *outlook_findings(self.rows)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **measure.environment(),
            "settings": Listing.of([asdict(self.settings)]).records()[0],
            "rows": self.listing().records(),
            "speed_ups": measure.speed_ups(self.rows, self.settings.time_limit),
            "behind_plain": measure.behind_plain(self.rows),
            "interrupted": self.interrupted,
        }


def run(
    files: Mapping[Path, Scenario],
    generated: Sequence[str],
    methods: Sequence[str],
    settings: measure.Settings,
    tick: Tick,
) -> Campaign:
    check_effort(settings.time_limit, settings.gap, settings.saving_gap)
    if set(methods) & set(measure.COMMANDS) and (generated or settings.scale > 1):
        raise InputError(
            f"{', '.join(measure.COMMANDS)} are timed on scenario files only, without --suite or --scale"
        )
    if any(len(s.network) * s.horizon * settings.scale > maxima.ROW_YEARS for s in files.values()):
        raise InputError(f"--scale: that is past the limit of {maxima.ROW_YEARS:,} row-years")
    instances = {
        instance.name: instance for name in generated for instance in suites.SUITES[name](settings.seed)
    }

    @lru_cache(maxsize=1)
    def instance(source: Path | suites.Instance) -> Scenario:
        scenario = files[source] if isinstance(source, Path) else source.make()
        return suites.enlarged(scenario, settings.scale, settings.seed)

    def one(task: tuple[Path | suites.Instance, str]) -> measure.Row | None:
        source, method = task
        if isinstance(source, Path) and method in measure.COMMANDS:
            return measure.measure_command(source, method, settings)
        if not measure.applies(method, instance(source)):
            return None
        return measure.measure(instance(source), method, settings)

    sources: list[Path | suites.Instance] = [*files, *instances.values()]
    tasks = [(source, method) for source in sources for method in methods]
    batch = Runner(tick=tick).map(one, tasks)
    measured = {**batch.values, **{number: measure.failed(why) for number, why in batch.failures.items()}}
    rows = []
    for number, (source, method) in enumerate(tasks):
        if row := measured.get(number):
            name = source.stem if isinstance(source, Path) else source.name
            if settings.scale > 1:
                name += f" x{settings.scale}"
            rows.append({"instance": name, "method": method, **row})
    named = tuple(name for scenario in files.values() for name in scenario.provenance.files)
    return Campaign(settings, rows, batch.interrupted, Provenance(files=named))
