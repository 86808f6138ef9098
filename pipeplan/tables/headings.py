"""A header on two rows, where headings such as "Lining work" stand above names such as "Year"."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

_FIGURE = re.compile(r"(?<![A-Za-z])\d")  # not that of Road1, which may be a name
_WIDEST, _WORDS = 4, 2  # columns, and words; what is wider or longer is a title


class Header(NamedTuple):
    names: list[str]
    headings: dict[int, str]  # by column
    last: int  # the record after which the rows begin


def read_header(records: Sequence[tuple[int, Sequence[str]]], found: int) -> Header:
    """`found` is the record with the most known names, which may be the upper row or the lower."""
    own = _tidy(records[found][1])
    below = _tidy(records[found + 1][1]) if found + 2 < len(records) else []
    above = _tidy(records[found - 1][1]) if found and records[found - 1][0] == records[found][0] - 1 else []
    if _spans(own, below) and not re.search(r"\d", "".join(below)):
        return Header(*_joined(own, below), found + 1)
    is_title = len(set(above) - {""}) < 2 or any(cell.endswith(":") for cell in above)
    if not is_title and not _FIGURE.search(" ".join(above)) and _spans(above, own):
        return Header(*_joined(above, own), found)
    return Header(own, {}, found)


def _tidy(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in cells]


def _spans(upper: list[str], lower: list[str]) -> bool:
    """Whether some heading stands over two names."""
    upper = [*upper, *[""] * (len(lower) - len(upper))]
    return any(
        upper[k - 1] and upper[k] in ("", upper[k - 1]) and lower[k - 1] and lower[k] not in ("", upper[k])
        for k in range(1, len(lower))
    )


def _joined(upper: list[str], lower: list[str]) -> tuple[list[str], dict[int, str]]:
    names, headings, heading = [], {}, ""
    for k, (top, name) in enumerate(zip_longest(upper, lower, fillvalue="")):
        heading = top or heading
        if name in ("", top):
            names.append(top)
            heading = ""
        elif heading and (lower.count(name) > 1 or name.startswith(("(", "["))):
            names.append(f"{heading} {name}")  # alone, it would not say which column is meant
        else:
            names.append(name)
            if heading:
                headings[k] = heading
    spans = Counter(headings.values())
    return names, {
        k: text for k, text in headings.items() if spans[text] <= _WIDEST and len(text.split()) <= _WORDS
    }
