"""Asks `init`'s questions on a terminal."""

import re
import sys
from collections.abc import Mapping

from rich.console import Console
from rich.prompt import Prompt
from rich.text import Text

from pipeplan.base import maxima
from pipeplan.cli.common import printable, say
from pipeplan.tables.table import fold

_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' _]\d{3})+")


def is_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _ask(question: str) -> str:
    try:
        return Prompt.ask(Text(printable(question)), console=Console(soft_wrap=True)).strip()
    except (EOFError, KeyboardInterrupt):
        say()
        raise KeyboardInterrupt from None


def _amount(text: str) -> float | None:
    """Of money, so that 40.000 is as much as 40,000."""
    text = text.strip("$€£¥ ")
    whole = _GROUPED.match(text)
    if whole and re.fullmatch(r"([.,]\d\d?)?", text[whole.end() :]):
        text = re.sub(r"\D", "", whole[0]) + text[whole.end() :]
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if 0 <= value <= maxima.MONEY else None


class Prompts:
    def column(
        self,
        question: str,
        offered: list[str],
        values: Mapping[str, str],
        default: str | None,
        optional: bool,
    ) -> str:
        choices = {str(number): header for number, header in enumerate(offered, start=1)}
        width = max(map(len, offered))
        say(
            "", question, *(f"  {n:>2}  {header:<{width}}  {values[header]}" for n, header in choices.items())
        )
        if optional:
            say("   0  none")
            choices["0"] = ""
        usual = next((number for number, header in choices.items() if header == default), None)
        by_name = {fold(header): header for header in values}
        while True:
            answer = _ask("A number, or any header" + (f" [{usual}]" if usual else "")) or usual or ""
            if answer in choices:
                return choices[answer]
            if answer in values or (fold(answer) and fold(answer) in by_name):
                return answer if answer in values else by_name[fold(answer)]
            say(f"That is none of the numbers above, and none of the headers: {', '.join(values)}")

    def amount(self, question: str, default: float) -> float | None:
        while answer := _ask(f"{question} [{default:,.0f}]"):
            if (value := _amount(answer)) is not None:
                return value
            say("Give an amount such as 40000, or press Enter to keep the placeholder.")
        return None
