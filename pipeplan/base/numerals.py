"""Numbers as a sentence gives them."""

import math
from decimal import Decimal


def counted(count: int, thing: str) -> str:
    """Such as "1 pipe" and "1,200 pipes"."""
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


def rounded(value: float, digits: int = 2) -> str:
    """To so many significant digits."""
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def decimals_for(value: float, digits: int) -> int:
    """The decimal places that give a positive `value` so many significant digits; -3 is thousands."""
    return digits - 1 - math.floor(math.log10(value))


def round_up(value: float, decimals: int) -> float:
    """For a figure that must stay on the safe side. Mere noise in the arithmetic does not raise it."""
    unit: float = 10.0**decimals
    return math.ceil(value * unit * (1 - 1e-12)) / unit
