"""A scenario's values as the text of a form's field, and back.

Text that cannot be read stays text, so that the scenario's own checks refuse it in their own words.
"""

import re
from decimal import Decimal
from typing import Any, Literal

from pipeplan.inputs.scenario_file.target_keys import percentage
from pipeplan.tables.values.numbers import typed

# An amount is a target's: its percentages stay text. A word is taken as it stands.
Kind = Literal["money", "fraction", "whole", "amount", "years", "switch", "word"]
_LARGE = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_IN_WORDS = re.compile(rf"(.*)({'|'.join(_LARGE)})", re.IGNORECASE)


def as_text(kind: Kind, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list):
        return ("-" if kind == "years" else "; ").join(as_text(kind, each) for each in value)
    if kind == "switch":
        return "yes" if value else "no"
    if isinstance(value, str) or kind == "word":
        return str(value)
    number = Decimal(repr(value))
    if kind == "fraction":
        return f"{(100 * number).normalize():f}%"
    return format(number.normalize(), "f" if kind in ("whole", "years") else ",f")


def as_value(kind: Kind, text: str, before: Any = None) -> Any:
    """None if it is blank. Money such as "-20%" is a change to the value `before`."""
    if not (text := text.strip()):
        return None
    if kind == "word":
        return text
    if kind == "switch":
        return {"yes": True, "no": False}.get(text, text)
    if kind == "years":
        return [
            _number("whole", part) for part in re.split(r"(?:[-\u2013,;\s]|to)+", text.strip("[]")) if part
        ]
    change = typed(text)
    if kind == "money" and before is not None and change and change[1] == "%" and text[0] in "+-\u2212":
        return _scaled(before, 1 + change[0] / 100)
    if len(parts := re.split(r";|,\s", text.strip("[];"))) > 1 or text.startswith("["):
        return [_number(kind, part.strip()) for part in parts]
    return _number(kind, text.rstrip(";"))


def _number(kind: Kind, text: str) -> Any:
    if text.startswith("+"):  # a change, which must not be taken for the new value
        return text
    if (words := _IN_WORDS.fullmatch(text)) and (read := typed(words[1])) and not read[1]:
        return _tidy(read[0] * _LARGE[words[2].lower()])
    if (read := typed(text)) is None or (kind == "amount" and percentage(text) is not None):
        return text
    if read[1] == "%":
        return _tidy(read[0] / 100) if kind == "fraction" else text
    return _tidy(read[0])


def _scaled(value: Any, factor: float) -> Any:
    return [_scaled(each, factor) for each in value] if isinstance(value, list) else _tidy(value * factor)


def _tidy(value: float) -> float:
    """Without the noise of binary fractions, and whole where it can be."""
    value = float(f"{value:.14g}")
    return int(value) if value.is_integer() and abs(value) < 1e18 else value
