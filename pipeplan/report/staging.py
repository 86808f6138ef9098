"""Puts files in place so that nothing is lost: all of them or none, and never over a user's work."""

import datetime
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from pipeplan.base.errors import InputError

MANIFEST = ".pipeplan.json"  # the name and checksum of each file of the last run
BACKUPS = "backup"
# Release 0.1.0 kept no manifest. These are the names that it could write.
_UNLISTED = (
    *(
        f"{name}.json"
        for name in (
            "result",
            "compare",
            "sweep",
            "simulate",
            "fit",
            "review",
            "reproduce",
            "bench",
            "verdict",
        )
    ),
    *(
        f"{name}.csv"
        for name in ("plan", "years", "skipped", "compare", "sweep", "policies", "runs", "overruns")
    ),
    *(f"{name}.csv" for name in ("parameters", "forecast", "table-1", "bench", "verdict")),
    *("plan.xlsx", "plan.gpkg", "plan.geojson", "report.html", "fit.png", "verdict.png"),
    *(f"figure-{number}.png" for number in range(1, 10)),
)


@dataclass
class Written:
    """What a run left in its folder."""

    files: list[Path] = field(default_factory=list)
    backups: list[tuple[Path, str]] = field(default_factory=list)  # where each file went, and why

    def notices(self) -> list[str]:
        return [f"{path.name} {why}; it is now {path}" for path, why in self.backups]


@contextmanager
def _reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "it is a file, not a folder" if os.path.isfile(folder) else error.strerror or str(error)
        # A failed move names the user's file; any other path here is a scratch one.
        own = [
            Path(name) for name in (error.filename, error.filename2) if name and Path(name).parent == folder
        ]
        culprit = next((path for path in own if not path.name.startswith((".pipeplan-", "tmp"))), folder)
        raise InputError(f"{culprit}: cannot be written: {cause}") from None


def check_writable(folder: Path) -> None:
    """Fail before a long solve, not after it."""
    if "\0" in str(folder):
        raise InputError(f"{folder!r}: cannot be written: a path cannot hold a NUL character")
    with _reported(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    check_writable(folder)
    with _reported(folder):
        scratch = Path(tempfile.mkdtemp(prefix=".pipeplan-", dir=folder))
        try:
            (scratch / "new").mkdir()
            yield scratch / "new"
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _among(path: Path, others: Collection[str]) -> bool:
    """Also by another name: through a link, or in another letter case."""
    return any(
        path.resolve() == Path(other).resolve()
        or (path.exists() and os.path.exists(other) and path.samefile(other))
        for other in others
    )


def _check_target(target: Path, inputs: Collection[str]) -> None:
    if target.is_dir():
        raise InputError(f"{target}: is a folder, so it cannot be written")
    if _among(target, inputs):
        raise InputError(f"{target}: is one of the inputs and would be overwritten; write elsewhere")


@contextmanager
def staged_file(target: Path, inputs: Collection[str] = ()) -> Iterator[Path]:
    """A scratch path for a file that the user named, which replaces it once it is complete."""
    with _scratch(target.parent) as scratch:
        _check_target(target, inputs)
        yield scratch / target.name
        (scratch / target.name).replace(target)


@contextmanager
def staged_folder(
    folder: Path, inputs: Collection[str] = (), precious: Collection[str] = ()
) -> Iterator[tuple[Path, Written]]:
    """A scratch folder whose files become the folder's once all are complete.

    `inputs` are never touched. `precious` files are backed up even if pipeplan wrote them.
    """
    written = Written()
    with _scratch(folder) as scratch:
        yield scratch, written
        new = {path.name: _checksum(path) for path in sorted(scratch.iterdir())}
        for name in new:
            _check_target(folder / name, inputs)
        (scratch / MANIFEST).write_text(json.dumps({"files": new}, indent=1) + "\n", encoding="utf-8")

        keep = _to_keep(folder, new, inputs, precious)
        backups = _backup_folder(folder) if keep else folder
        moves = [(folder / name, backups / name) for name in keep]
        for name in (*new, MANIFEST):
            if name not in keep and os.path.lexists(folder / name):
                moves.append((folder / name, scratch.parent / name))
            moves.append((scratch / name, folder / name))
        _move_all(moves)
        written.files = [folder / name for name in new]
        written.backups = [(backups / name, why) for name, why in keep.items()]


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _earlier_run(folder: Path) -> dict[str, str | None]:
    """The checksum of each file that the last run wrote; None where it is not known."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]
        return {name: digest for name, digest in listed.items() if name == Path(name).name}
    for name in (name for name in _UNLISTED if name.endswith(".json")):
        with suppress(OSError), (folder / name).open("rb") as file:
            if b"".join(file.read(20).split()).startswith(b'{"format":1'):
                return dict.fromkeys(_UNLISTED)
    return {}


def _to_keep(
    folder: Path, new: Collection[str], inputs: Collection[str], precious: Collection[str]
) -> dict[str, str]:
    """The files that have to make way and may not be lost, each with the reason."""
    earlier, keep = _earlier_run(folder), {}
    for name in sorted({*new, *earlier}):
        path = folder / name
        if not (path.is_file() or path.is_symlink()) or _among(path, inputs):
            continue
        if name not in new:
            keep[name] = "is from an earlier run"
        elif _among(path, precious):
            keep[name] = "was read for this run"
        elif earlier.get(name) is None or path.is_symlink():
            keep[name] = "is not known to be pipeplan's own"
        elif earlier[name] != _checksum(path):
            keep[name] = "was edited"
    return keep


def _backup_folder(folder: Path) -> Path:
    """A new folder, so that one backup never replaces another."""
    stamp = datetime.datetime.now().strftime("%Y-%m-%d-%H%M%S")
    names = (folder / f"{BACKUPS}-{stamp}{f'-{k}' if k > 1 else ''}" for k in count(1))
    path = next(path for path in names if not os.path.lexists(path))
    path.mkdir()
    return path


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Undone if one fails, as when a spreadsheet holds a file open, or on Ctrl-C."""
    started = []
    try:
        for source, target in moves:
            started.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(started):
            if not os.path.lexists(source):
                with suppress(OSError):
                    target.replace(source)
        raise
