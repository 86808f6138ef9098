"""Synthetic examples and reference cases. `pipeplan examples` copies them out."""

from pathlib import Path

FOLDER = Path(__file__).parent
CASES = {
    "paper": "paper",
    "reference-ladder": "ladder",
    "hard": "hard",
    "hard-exact": "hard-exact",
    "jobs": "jobs",
}


def files() -> list[Path]:
    return sorted(path for path in FOLDER.rglob("*") if path.suffix in (".toml", ".csv"))


def cases(suite: str) -> list[Path]:
    return sorted((FOLDER / "cases" / CASES[suite]).glob("*.toml"))
