"""Writes files so that a failure leaves the old ones whole."""

import csv
import io
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeplan.model.errors import InputError
from pipeplan.model.listing import Listing

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guard(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def to_json(content: Any) -> str:
    return json.dumps(content, allow_nan=False, indent=1)


def to_csv(table: Listing) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows([guard(value) for value in row] for row in table.rows())
    return text.getvalue()


def write_json(path: Path, content: Any) -> None:
    path.write_text(to_json(content) + "\n", encoding="utf-8")


def write_csv(path: Path, table: Listing) -> None:
    text = to_csv(table)
    # Excel misreads accents without a byte-order mark; plain files are spared it.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def check_writable(folder: Path) -> None:
    """Fail before a long solve, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: cannot write there: {cause}") from None


@contextmanager
def staged(folder: Path, inputs: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once all of them are complete."""
    check_writable(folder)
    scratch = Path(tempfile.mkdtemp(prefix=".pipeplan-", dir=folder))
    try:
        yield scratch
        targets = {path: folder / path.name for path in sorted(scratch.iterdir())}
        for target in targets.values():
            if target.is_dir():
                raise InputError(f"{target}: is a folder, so it cannot be written")
            if target.exists() and any(os.path.exists(name) and target.samefile(name) for name in inputs):
                raise InputError(f"{target}: is one of the inputs and would be overwritten; write elsewhere")
        for path, target in targets.items():
            path.replace(target)
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"{error.filename2 or folder}: cannot be written: {cause}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
