"""Bytes from disk, and text from bytes in whatever encoding it was saved."""

import codecs
import json
import re
import shutil
import stat
import unicodedata
from pathlib import Path

from pipeplan.base import maxima
from pipeplan.base.errors import InputError
from pipeplan.base.provenance import Aside

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINES_PER_NUL = 20  # rarer NUL bytes are slips in a text, and no sign of a binary file
# Signs that Windows-1252 is the wrong guess: runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][\x80-\x9f¡-¬¯±³¶¸¹¼-¿†‡‰„”‚ƒˆ˜™›‹][a-z]|[a-z][ŠŽŸ]")  # noqa: RUF001


def check_size(path: Path, limit: int) -> None:
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path}: is a folder, not a file")
    if status.st_size > limit:
        raise InputError(f"{path}: is larger than the limit of {limit >> 20} MB")


def read_bytes(path: Path, limit: int) -> bytes:
    check_size(path, limit)
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit:  # a pipe or a device has no size in advance
        raise InputError(f"{path}: is larger than the limit of {limit >> 20} MB")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) < len(data[:400]) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_encoding(data: bytes) -> str:
    western = data.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())[:200_000]
    usual = [
        "cp1252",
        "cp1250",
        "cp1251",
        "cp1253",
        "cp1254",
        "cp850",
        "mac_roman",
        "cp932",
        "gb18030",
        "cp949",
    ]
    best = from_bytes(telling, cp_isolation=usual).best()
    return best.encoding if best else "latin-1"


def _guess(data: bytes) -> tuple[str, str]:
    """Text that is not valid UTF-8, and how it was read."""
    mixed = data.decode("utf-8", errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]", mixed)
    if len(re.findall("[\xa0-\u017f]", mixed)) >= len(strays):  # UTF-8 with a few bytes pasted in
        fixes = {ord(c): bytes([ord(c) - 0xDC00]).decode("cp1252", errors="replace") for c in strays}
        return mixed.translate(fixes), "UTF-8 mixed with cp1252"
    encoding = _legacy_encoding(data)
    return data.decode(encoding), encoding


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a warning if its encoding had to be guessed."""
    warnings: list[str] = []
    encoding = _marked_encoding(data) or encoding
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text, encoding = _guess(data)
            warnings.append(
                Aside(f"{name}: is not UTF-8, and was read as {encoding}; check any accented names")
            )
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{name}: line {line}: is not valid {encoding} text") from None
    except LookupError:
        raise InputError(f"{name}: unknown encoding '{encoding}'") from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if 0 < text.count("\x00") < text.count("\n") / _LINES_PER_NUL:
        text = text.replace("\x00", "")
    if "\x00" in text:
        line = text[: text.index("\x00")].count("\n") + 1
        raise InputError(f"{name}: is not a text file: line {line} has a NUL byte")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    return (text if text.isascii() else unicodedata.normalize("NFC", text)), warnings


def read_json(path: Path, newest: int) -> dict[str, object]:
    """One of pipeplan's own JSON files."""
    text, _ = decode(read_bytes(path, maxima.TABLE_BYTES), path.name)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: is not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path.name}: must hold one JSON object")
    if content.get("format", newest) not in range(1, newest + 1):
        raise InputError(
            f"{path.name}: format: is {content['format']!r}; it must be a number, and anything past {newest} "
            "needs a newer version"
        )
    return content


def link(source: Path, target: Path) -> None:
    """Gives a file or folder a second name, by copying it where the system allows no links."""
    try:
        target.symlink_to(source.resolve(), target_is_directory=source.is_dir())
    except OSError:
        if source.is_dir():
            shutil.copytree(
                source, target, copy_function=shutil.copyfile, ignore=shutil.ignore_patterns("*.lock")
            )
        else:
            shutil.copyfile(source, target)
