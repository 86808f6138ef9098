"""Finds the columns that tie one table to another, by their values."""

import re
from collections.abc import Iterable
from functools import lru_cache

from pipeplan.inputs import roles
from pipeplan.tables.table import Table, fold
from pipeplan.tables.values.lookup import Lookup, loosely

_ID_LIKE = re.compile("id$|^id|asset|pipe|main|ref|nr$|no$|num|key|leitung|conduite")
_LIMITS = re.compile(
    r"\s*(?:\(|\s(?:from|between|von|zwischen|entre|tussen)\s|(?:\s[-\u2013]\s|[:,])(?=.*\s(?:to|bis|tot)\s))",
    re.IGNORECASE,
)
_ROAD_WORDS = {
    "street": "st", "road": "rd", "avenue": "ave", "av": "ave", "drive": "dr", "lane": "ln",
    "boulevard": "blvd",
    "court": "ct", "crt": "ct", "place": "pl", "crescent": "cres", "terrace": "ter", "circle": "cir",
    "highway": "hwy", "parkway": "pkwy", "north": "n", "south": "s", "east": "e", "west": "w",
}  # fmt: skip


def place_name(name: str) -> str:
    """ "King Street West" and "KING ST. W" are one place."""
    return "".join(map(_place_word, loosely(name).replace(",", " ").replace("-", " ").split()))


@lru_cache(maxsize=10_000)
def _place_word(word: str) -> str:
    word = fold(word)
    if word.isdigit():
        return f"{word}-"  # or "1 23" and "12 3" would be one name
    return _ROAD_WORDS.get(word, re.sub("strasse$", "str", word))


def street_of(name: str) -> str:
    """Without the limits of a work, as in "Alder St (1 St to 2 St)"."""
    return _LIMITS.split(name, maxsplit=1)[0] or name


def find_place(places: Lookup, name: str) -> int | None:
    found = places.find(name)
    return places.find(street_of(name)) if found is None else found


def share_found(cells: list[str], lookup: Lookup) -> float:
    """Of the cells that are filled."""
    present = [cell for cell in cells if cell]
    return sum(lookup.find(cell) is not None for cell in present) / max(len(present), 1)


def pipe_column(breaks: Table, ids: Iterable[str]) -> tuple[float, int] | None:
    """The column of `breaks` that holds these ids, and a score for it."""
    ids = [name for name in ids if name]
    lookup, role, found = Lookup(ids), roles.BREAKS["pipe"], []
    for index, header in enumerate(breaks.header):
        cells, tier = breaks.sample(index), role.tier(header)
        if not header or index == breaks.primary_key or not role.suits(cells):
            continue
        share, present = share_found(cells, lookup), [cell for cell in cells if cell]
        hinted = tier is not None or bool(_ID_LIKE.search(fold(header)))
        if tier != 0:
            # Where ids count up, house numbers and the breaks' own ids match too, and so do their neighbours.
            next_ones = [
                str(int(cell) + 1) if cell.isdecimal() and len(cell) < 99 else "?" for cell in present
            ]
            by_chance = share_found(next_ones, lookup) > share / 2
            repeats = len(set(present)) < len(present)
            believable = hinted and (repeats or (breaks.geometry is None and header.casefold() != "objectid"))
            if (
                share <= 0.5
                or (by_chance and not believable)
                or len(set(present)) < min(4, len(ids), len(present))
            ):
                continue
        score = share + 1 if tier == 0 and share >= 0.2 else share
        if share > 0:
            found.append((score + 0.1 if hinted else score, -index))
    return (max(found)[0], -max(found)[1]) if found else None


def place_column(works: Table, places: Iterable[str], taken: Iterable[int] = ()) -> tuple[float, int] | None:
    """The column of `works` that names most of these places, and the share that it does."""
    lookup, role, found = Lookup(dict.fromkeys(places), place_name), roles.ROAD_WORKS["location"], []
    for index, header in enumerate(works.header):
        cells, named = works.sample(index), role.tier(header) is not None
        telling = named or "id" in fold(header) or not all(cell.isdecimal() for cell in cells if cell)
        if header and index not in taken and index != works.primary_key and telling:
            # From and To name streets too.
            share = max(share_found(cells, lookup), share_found(list(map(street_of, cells)), lookup)) * (
                0.5 if re.match("from|to|cross|start|end", fold(header)) else 1
            )
            if share >= 0.2:
                found.append((share + 0.2 if named else share, -index))
    return (max(found)[0], -max(found)[1]) if found else None
