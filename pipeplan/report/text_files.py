"""CSV and JSON as pipeplan writes them."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from pipeplan.base.listing import Listing
from pipeplan.tables.values.formulas import guard


def to_json(content: Any) -> str:
    return json.dumps(content, allow_nan=False, indent=1)


def to_csv(table: Listing) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guard, table.columns))
    writer.writerows([guard(value) for value in row] for row in table.rows())
    return text.getvalue()


def write_json(path: Path, content: Any) -> None:
    path.write_text(to_json(content) + "\n", encoding="utf-8")


def write_csv(path: Path, table: Listing) -> None:
    text = to_csv(table)
    # Excel misreads accents without a byte-order mark; plain files are spared it.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
