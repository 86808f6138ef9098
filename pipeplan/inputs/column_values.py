"""What a column's values say of its role."""

import re
from itertools import pairwise

from pipeplan.tables.values import dates


def mostly_distinct(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell]
    return len(present) >= len(cells) / 2 and len(set(present)) >= len(present) / 3


def not_a_counter(cells: list[str]) -> bool:
    """A column that just numbers the rows would match some ids by accident."""
    counted = [int(cell) for cell in cells if cell.isdecimal()]
    in_step = len(counted) == len(cells) > 3 and len({b - a for a, b in pairwise(counted)}) == 1
    return any(cells) and not (in_step and counted[0] != counted[1])


def dated(cells: list[str]) -> bool:
    return dates.share_readable(cells) > 0.1


def some_dates(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell]
    return bool(present) and dates.share_readable(present) > 0


def mostly_positive(cells: list[str]) -> bool:
    return sum(bool(re.match(r"\D{0,3}[0., ]*[1-9]", cell)) for cell in cells) >= len(cells) / 3


def _share(cells: list[str], pattern: str) -> float:
    present = [cell for cell in cells if cell]
    return sum(bool(re.fullmatch(pattern, cell, re.IGNORECASE)) for cell in present) / max(
        len(present), len(cells) / 3, 1
    )


def like_ids(cells: list[str]) -> float:
    return (
        len(set(cells) - {""}) / len(cells) * _share(cells, r"[^\s.]{1,40}(\.0)?") - _share(cells, _YEARS) / 2
    )


def like_lengths(cells: list[str]) -> float:
    return _share(cells, r"\d{1,4}[.,]\d*[1-9]\d*") * min(3 * len(set(cells)) / len(cells), 1.0)


def is_description(cells: list[str]) -> bool:
    """Such as "8 in Grey Iron, Feeder, Job 111": no two pipes share it, so it cannot be their street."""
    present = [cell for cell in cells if cell]
    return _share(cells, r".{40,}|.*,.*,.*") > 0.5 and len(set(present)) > 0.7 * len(present)


_YEARS = r"(18|19|20)\d\d(\.0)?|(18|19|20)\d\d\D\d\d?\D\d.*|\d\d?\D\w+\D(18|19|20)\d\d.*"
_MATERIALS = (
    r"(c|d|g)\.?i\.?p?|pvc.?|(hd|md)?pe.?\d*|ac|cpp|st(l|eel)?|ggg?"
    r"|[^,]*(iron|concrete|cement|copper|fonte|guss|stahl|beton)[^,]*"
)
_SIZES = r"([23468]|1[0246]|2[04]|3[06]|[4589]0|63|75|110|125|160|225|[1-6][05]0)(\.0)?"
_STREETS = (
    r".*(\b(st|street|rd|road|ave?|avenue|dr|drive|lane|ln|blvd|way|cres|crt|ct|pl|rue|chemin|route|calle)\b"
    r"|stra(ss|ß)e|weg|straat).*"
)


def like_dates(cells: list[str]) -> float:
    return _share(cells, _YEARS)


def like_materials(cells: list[str]) -> float:
    return _share(cells, _MATERIALS)


def like_diameters(cells: list[str]) -> float:
    return _share(cells, _SIZES)


def like_streets(cells: list[str]) -> float:
    return _share(cells, _STREETS)
