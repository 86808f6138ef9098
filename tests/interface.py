"""What a program can rely on, as plain data. `python interface.py FOLDER` pins it for a new release."""

import csv
import inspect
import json
import sys
import tempfile
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import pipeplan
from pipeplan.cli.main import app

# Run in a copy of a release's `town` folder.
RUNS = {
    "solve": "solve scenario.toml",
    "solve-ages": "solve ages.toml",
    "solve-infeasible": "solve poor.toml",
    "compare": "compare ages.toml",
    "check": "check scenario.toml plan.csv",
    "lifetime": "lifetime scenario.toml",
    "lifetime-ages": "lifetime ages.toml",
    "fit": "fit scenario.toml --forecast 2021-2025",
    "sweep": "sweep ages.toml --values 70000,80000",
    "simulate": "simulate ages.toml --runs 2 --notice 0,1 --draws 10",
    "bench": "bench ages.toml --methods tuned",
    "verdict": "verdict --instances 1",
    "outlook": "outlook saved.toml --runs 20",
    "solve-start": "solve saved.toml --start late.csv",
    "solve-works": "solve ../every-key/scenario.toml",
    "compare-town": "compare saved.toml",
    "simulate-town": "simulate saved.toml --runs 0 --draws 10",
    "bench-fit": "bench-fit --towns 1",
    "reproduce": "reproduce",
}
WITHOUT_OUT = ("check", "lifetime", "bench-fit")


def commands():
    """Each command's arguments in order, and its flags with their defaults."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        found[name] = {
            "arguments": [[p.nargs, p.required] for p in command.params if p not in options],
            "flags": {
                flag: {"default": p.default, "required": p.required, "switch": p.is_flag, "many": p.multiple}
                for p in options
                for flag in (*p.opts, *p.secondary_opts)
            },
        }
    return json.loads(json.dumps(found, default=str))


def functions():
    """Each public function's parameters in order: name, kind and default."""
    public = {name: getattr(pipeplan, name) for name in pipeplan.__all__}
    return {
        name: [
            [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(value).parameters.values()
        ]
        for name, value in public.items()
        if inspect.isfunction(value)
    }


def attributes(folder):
    """The public attributes of everything that the API hands out."""
    ages, town = pipeplan.load(folder / "ages.toml"), pipeplan.load(folder / "scenario.toml")
    answers = {
        "Scenario": town,
        "Result": pipeplan.solve(ages),
        "InputError": pipeplan.InputError("a problem"),
        "SolverError": pipeplan.SolverError("a failure"),
        "compare": pipeplan.compare(ages),
        "check": pipeplan.check(town, folder / "plan.csv"),
        "sweep": pipeplan.sweep(ages, values=[70_000]),
        "simulate": pipeplan.simulate(ages, runs=0, draws=10),
        "fit": pipeplan.fit(town, forecast=(2021, 2025)),
        "outlook": pipeplan.outlook(town, runs=20),
    }
    found = {name: [key for key in dir(answer) if key[0] != "_"] for name, answer in answers.items()}
    for name, model in {
        "alike": pipeplan.build_model(ages),
        "unlike": pipeplan.build_model(town, prune=True),
        "works": pipeplan.build_model(folder / ".." / "every-key" / "scenario.toml"),
    }.items():
        found[f"build_model {name}"] = sorted({*model.component_map(), *{"row_of"} & set(dir(model))})
    return found


def _keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, f"{path}[]")}
    if isinstance(value, dict):
        return {
            key for name, item in value.items() for key in (f"{path}.{name}", *_keys(item, f"{path}.{name}"))
        }
    return set()


def outputs(run):
    """One run's exit code, JSON keys, files and CSV columns. It reads the current folder."""
    words = [*RUNS[run].split(), "--json"]
    with tempfile.TemporaryDirectory() as out:
        done = CliRunner().invoke(app, words if words[0] in WITHOUT_OUT else [*words, "--out", out])
        files = sorted(path for path in Path(out).iterdir() if path.name[0] != ".")
        return {
            "exit": done.exit_code,
            "keys": sorted(_keys(json.loads(done.stdout))),
            "files": [path.name for path in files],
            "columns": {
                path.name: next(csv.reader(path.read_text("utf-8-sig").splitlines()))
                for path in files
                if path.suffix == ".csv"
            },
        }


if __name__ == "__main__":
    from contextlib import chdir

    release = Path(sys.argv[1]).resolve()
    with chdir(release / "town"):
        pinned = {
            "commands": commands(),
            "functions": functions(),
            "attributes": attributes(Path()),
            "outputs": {run: outputs(run) for run in RUNS},
        }
    (release / "interface.json").write_text(json.dumps(pinned, indent=1) + "\n")
