"""From a TOML file, however it was saved, or from a mapping, to checked keys."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.errors import InputError, shown, some
from pipeplan.inputs.scenario_file.schema import ScenarioFile
from pipeplan.inputs.scenario_file.validation import validate
from pipeplan.tables.files.text import decode, read_bytes

Source = str | os.PathLike[str] | Mapping[str, Any]
_PATH_VALUE = re.compile(
    r'\b((?:register|file|road_works|valves|customers|sources)\s*=\s*")([^"\n]*\\[^"\n]*[^"\n\\])"'
)
_PATH_KEYS = (
    ("network", "register"),
    ("breaks", "file"),
    ("failures", "file"),
    ("road_works",),
    ("road_works", "file"),
    *(("outages", name, *file) for name in ("valves", "customers", "sources") for file in ((), ("file",))),
)
_MOST_SHOWN = 50


@dataclass(frozen=True)
class Document:
    spec: ScenarioFile
    name: str
    path: Path | None
    folder: Path  # what paths are relative to
    warnings: tuple[str, ...]
    placeholders: bool
    content: Mapping[str, Any]  # the keys as they were written
    text: str  # empty if there was no file

    def revised(self, content: Mapping[str, Any]) -> Self:
        """As if the file held these keys. They must name the same files."""
        spec, faults = validate(content, False, False)
        if spec is None:
            raise self.error(*faults)
        return replace(self, spec=spec, content=content)

    def locate(self, written: str) -> Path:
        return _locate(self.folder, written)

    def named_files(self) -> list[Path]:
        """This file and every one that it names, whether or not a command reads it."""
        named = _named_paths(self.spec.model_dump(by_alias=True))
        others = [self.locate(written) for written in named.values() if written]
        return others if self.path is None else [self.path, *others]

    def error(self, *faults: tuple[str, str]) -> InputError:
        return _error(self.name, list(faults))


def _named_paths(raw: Mapping[str, Any]) -> dict[tuple[str, ...], str]:
    found: dict[tuple[str, ...], str] = {}
    for keys in _PATH_KEYS:
        value: Any = raw
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        if isinstance(value, str):
            found[keys] = value
    return found


def _error(name: str, faults: list[tuple[str, str]]) -> InputError:
    problems = [f"{name}: {key}: {cause}" for key, cause in faults[:_MOST_SHOWN]]
    if len(faults) > _MOST_SHOWN:
        problems.append(f"{name}: and {len(faults) - _MOST_SHOWN:,} more")
    return InputError(*problems)


def _locate(folder: Path, written: str) -> Path:
    path = folder / written
    return (
        path if os.path.exists(path) else _as_spelt(folder / os.path.expanduser(written.replace("\\", "/")))
    )


def _as_spelt(path: Path) -> Path:
    """On disk, a name may have its accents decomposed, or be in a legacy encoding."""
    if str(path).isascii() or os.path.exists(path):
        return path
    folder = _as_spelt(path.parent)
    with suppress(OSError, ValueError):
        for entry in folder.iterdir():
            if unicodedata.normalize("NFC", shown(entry.name)) == unicodedata.normalize("NFC", path.name):
                return entry
    return folder / path.name


def _forward_slashes(match: re.Match[str]) -> str:
    r"""A pasted Windows path such as "data\new.csv" is not valid TOML, or worse, holds a line break."""
    escaped = "\\" not in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}", "", match[2])
    return match[0] if escaped else match[1] + match[2].replace("\\", "/") + '"'


def _parse(path: Path) -> tuple[dict[str, Any], str, list[str], bool]:
    """The content, the text, the warnings, and whether any value is still marked as a placeholder."""
    if path.suffix.lower() in (
        ".csv",
        ".tsv",
        ".xls",
        ".xlsx",
        ".ods",
        ".dbf",
        ".json",
        ".geojson",
        ".gpkg",
        ".shp",
    ):
        raise InputError(
            f"{path.name}: is a table where a scenario (TOML) is expected; pipeplan init writes one"
        )
    text, warnings = decode(read_bytes(path, maxima.SCENARIO_BYTES), path.name)
    text = _PATH_VALUE.sub(_forward_slashes, text)
    if guesses := re.findall(r"^(\w+) *=.*# PLACEHOLDER", text, re.MULTILINE):
        warnings.append(
            f"{path.name}: still has placeholder values for the keys {some(guesses, 8)}. Put in your own "
            "figures, and remove each mark"
        )
    try:
        return tomllib.loads(text), text, warnings, bool(guesses)
    except (ValueError, RecursionError) as error:
        message = f"{path.name}: is not valid TOML: {error}"
        if place := re.search(r"line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip()
            message += f": {line[:80]}"
            if re.search("[\u2018\u2019\u201c\u201d\u201e\xa0]", line):
                message += " (it has curly quotes or a non-breaking space; type plain ones)"
            elif re.search(r"=\s*\d+,\d", line):
                message += " (write numbers as 120000 or 0.5, without commas)"
        raise InputError(message) from None


def _as_toml(value: Any) -> Any:
    """Python's values as TOML would have given them."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def read_document(source: Source, has_register: bool, has_breaks: bool, folder: Path | None) -> Document:
    path = None if isinstance(source, Mapping) else Path(source)
    raw, text, warnings, placeholders = (_as_toml(source), "", [], False) if path is None else _parse(path)
    name = shown(path.name) if path else "scenario"
    folder = folder or (path.parent if path else Path())
    given: dict[tuple[str, ...], bool] = {
        ("network", "register"): has_register,
        ("breaks", "file"): has_breaks,
    }
    if has_register:
        raw.setdefault("network", {})
    if has_breaks and isinstance(raw.setdefault("breaks", {}), dict):
        raw["breaks"].setdefault("file", "")
    spec, faults = validate(raw, has_register, has_breaks)
    for keys, value in _named_paths(raw).items():
        if not given.get(keys) and not os.path.exists(_locate(folder, value)):
            faults.append((".".join(keys), f"no such file: {_locate(folder, value)}"))
    if spec is None or faults:
        raise _error(name, faults)
    return Document(spec, name, path, folder, tuple(warnings), placeholders, raw, text)
