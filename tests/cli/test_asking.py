"""`init` on a terminal, which here is a pseudo-terminal."""

import signal
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pexpect
import pytest

import pipeplan

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.skipif(sys.platform == "win32", reason="has no pty"),
]
LAID = range(1930, 1990, 3)


def start(*words, **columns):
    pd.DataFrame(columns or {"installed": LAID, "length": 50}).to_csv("r.csv", index=False)
    command = ["-m", "pipeplan", "init", "r.csv", "--out", "s.toml", "--start-year", "2027", *words]
    return pexpect.spawn(
        sys.executable,
        command,
        encoding="utf-8",
        timeout=120,
        dimensions=(40, 200),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )


def answer(terminal, prompt, reply):
    """Returns what was shown before the prompt."""
    terminal.expect_exact(prompt)
    terminal.sendline(reply)
    return terminal.before


def exit_code(terminal):
    terminal.expect(pexpect.EOF)
    terminal.close()
    return terminal.exitstatus


def test_it_shows_the_likely_columns_and_asks_for_the_money():
    terminal = start(stamp="2024-03-01", when=LAID, length=50, LEN=60, stuff="[b]CI iron", bore=150, zone="N")
    shown = answer(terminal, "any header [1]", "")
    assert ("when  '1930', '1933', '1936'" in shown, "stamp" in shown) == (True, False)
    answer(terminal, "any header [1]", "7")
    assert "none of the numbers" in answer(terminal, "any header [1]", "2")
    assert "'[b]CI iron'" in answer(terminal, "any header [0]", "ZONE")
    answer(terminal, "any header [0]", "")
    answer(terminal, "lost water [40,000]", "lots")
    answer(terminal, "lost water [40,000]", "€ 25.000")
    answer(terminal, "[5,000]", "")
    answer(terminal, "metre of it [900]", "1,000.50")
    answer(terminal, "each year [66,000]", "2e5")
    assert exit_code(terminal) == 0

    text = Path("s.toml").read_text("utf-8")
    written = tomllib.loads(text)
    assert written["network"]["columns"] == {
        "installed": "when",
        "length": "LEN",
        "material": "zone",
        "diameter": "",
    }
    assert written["costs"] == {"failure": 25_000, "replacement": 5_000, "replacement_per_m": 1000.5}
    assert ("annual = 200_000\n" in text, "replacement = 5_000  # PLACEHOLDER" in text) == (True, True)
    assert "failure" not in next(
        warning for warning in pipeplan.load("s.toml").warnings if "placeholder" in warning
    )


def test_the_defaults_give_what_yes_gives():
    assert exit_code(start("--yes")) == 0
    unasked = Path("s.toml").read_text("utf-8")
    terminal = start("--force")
    for prompt in ("Cost of one break", "Cost of replacing", "Cost of each metre", "Budget"):
        answer(terminal, prompt, "")
    assert (exit_code(terminal), Path("s.toml").read_text("utf-8")) == (0, unasked)


@pytest.mark.parametrize("key", ["c", "d"])
def test_nothing_is_written_when_the_user_leaves(key):
    terminal = start()
    answer(terminal, "Cost of one break", "")
    terminal.expect_exact("[5,000]: ")
    terminal.sendcontrol(key)
    assert exit_code(terminal) == 130
    assert [path.name for path in Path().iterdir()] == ["r.csv"]
