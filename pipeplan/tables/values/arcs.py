"""Curved shapes as straight pieces, which is all that Shapely holds."""

import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

Stored = bytes | str | None
_CURVED_TYPES = range(8, 13)  # of WKB, from CircularString to MultiSurface
_CURVED_NAMES = ("CIRCULAR", "COMPOUND", "CURVEPOL", "MULTICUR", "MULTISUR")


def _wkb_type(start: bytes) -> int:
    """From the first five bytes, without the marks for heights, measures and an SRID."""
    return (int.from_bytes(start[1:5], "little" if start[:1] == b"\1" else "big") & 0xFFFF) % 1000


def _is_curved(start: bytes | str) -> bool:
    if isinstance(start, bytes):
        return _wkb_type(start) in _CURVED_TYPES
    if start.startswith("0"):
        return _wkb_type(bytes.fromhex(start)) in _CURVED_TYPES
    return start.upper().startswith(_CURVED_NAMES)


def straightened(stored: Sequence[Stored]) -> list[Stored]:
    """WKB and WKT, with each curve as GDAL draws those of a layer. One that it cannot read is None."""
    shapes = list(stored)
    curved = {start for start in {shape[:10] for shape in shapes if shape} if _is_curved(start)}
    if not curved:
        return shapes
    import pyogrio.raw

    rows = {row: shape for row, shape in enumerate(shapes) if shape and shape[:10] in curved}
    texts = (shape.hex() if isinstance(shape, bytes) else shape.replace('"', "") for shape in rows.values())
    sheet = "row,shape\n" + "".join(f'{row},"{text}"\n' for row, text in zip(rows, texts, strict=True))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (path := Path(folder, "curves.csv")).write_text(sheet, encoding="utf-8")
        _, _, drawn, _ = pyogrio.raw.read(path, columns=[], GEOM_POSSIBLE_NAMES="shape", MAX_LINE_SIZE="-1")
    for row, shape in zip(rows, drawn, strict=True):
        shapes[row] = shape
    return shapes
