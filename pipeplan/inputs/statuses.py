"""Status columns, which say that a row is no pipe in service or no break of a main."""

import re
from collections import Counter

from pipeplan.tables.table import Table, fold

OUT_OF_SERVICE = re.compile(r"abandon|removed|retired|proposed|planned|decommission|inactive|out of s", re.I)
NO_MAIN_BREAK = re.compile(r"cancel|duplicate|void|rejected|false|^service|^hydrant|^valve", re.I)


def is_status(header: str) -> bool:
    return bool(re.search("status|state|lifecycle|active|inservice", fold(header)))


def suspects(table: Table, unwanted: re.Pattern[str]) -> dict[str, tuple[list[str], list[str]]]:
    """For each status or type column that has `unwanted` values among others: the others, and those."""
    found = {}
    for index, header in enumerate(table.header):
        if re.fullmatch(r"(break|incident|failure|asset|pipe|work|lifecycle)?(status|type)", fold(header)):
            values = Counter(table.column(index))
            bad = [value for value in values if unwanted.search(value)]
            if 0 < len(bad) < len(values) <= 12:
                found[header] = [value for value in values if value not in bad], bad
    return found
