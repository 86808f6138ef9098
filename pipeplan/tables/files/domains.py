"""Coded values: what a layer itself says that the codes in its fields mean."""

import json
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

from pipeplan.tables.files.cells import as_text

Domains = dict[str, dict[str, str]]  # by field, then by code


def of_esri_json(data: bytes) -> Domains:
    if b'"codedValues"' not in data:
        return {}
    try:
        return {
            field["name"]: {as_text(value["code"]): as_text(value["name"]) for value in coded}
            for field in json.loads(data).get("fields", ())
            if (coded := (field.get("domain") or {}).get("codedValues"))
        }
    except (LookupError, TypeError, ValueError, AttributeError):
        return {}


def of_geopackage(path: Path, layer: str) -> Domains:
    query = """SELECT column_name, value, rule.description FROM gpkg_data_columns
        JOIN gpkg_data_column_constraints AS rule USING (constraint_name)
        WHERE table_name = ? AND constraint_type = 'enum' AND rule.description <> ''"""
    domains: Domains = {}
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            for field, code, meaning in database.execute(query, [layer]):
                domains.setdefault(field, {})[as_text(code)] = as_text(meaning)
    except sqlite3.Error:  # most have no such tables
        return {}
    return domains


def of_geodatabase(path: Path, layer: str) -> Domains:
    import pyogrio.raw

    try:
        *_, (definitions,) = pyogrio.raw.read(
            path, layer="GDB_Items", columns=["Definition"], read_geometry=False, LIST_ALL_TABLES="YES"
        )
        return of_definitions(filter(None, definitions), layer)
    except (RuntimeError, ValueError, ElementTree.ParseError):  # one from before ArcGIS 10
        return {}


def of_definitions(definitions: Iterable[str], layer: str) -> Domains:
    """A geodatabase describes each domain and each layer in XML."""
    items = [ElementTree.fromstring(definition) for definition in definitions]
    coded = {
        item.findtext("DomainName"): {
            value.findtext("Code", ""): value.findtext("Name", "") for value in item.iter("CodedValue")
        }
        for item in items
    }
    return {
        field.findtext("Name", ""): coded[name]
        for item in items
        if item.findtext("Name") == layer
        for field in item.iter("GPFieldInfoEx")
        if (name := field.findtext("DomainName")) and coded.get(name)
    }
