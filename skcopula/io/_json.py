"""The tables in a JSON document, such as a vendor's statements, as rows of cells."""

import json
from collections.abc import Iterator
from typing import Any

from skcopula._inputs import Stored
from skcopula.io import _errors
from skcopula.io._cells import Row
from skcopula.io._errors import check_limit, refusing_damage

_DEEPEST = 6


def json_tables(text: str) -> dict[str, list[Row]]:
    """Return each list of records, or mapping of them, under the key that holds it."""
    with refusing_damage("JSON file"):
        try:
            document = json.loads(text, parse_float=Stored, parse_int=Stored)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            lines = ",".join(filter(str.strip, text.splitlines()))  # a record on each line
            document = json.loads(f"[{lines}]", parse_float=Stored, parse_int=Stored)
    return dict(_tables("", document, _DEEPEST))


def _tables(key: str, node: Any, depth: int) -> Iterator[tuple[str, list[Row]]]:
    if not (depth and node and isinstance(node, dict | list)):
        return
    members = list(node.values() if isinstance(node, dict) else node)
    if all(isinstance(member, dict) and any(map(_is_cell, member.values())) for member in members):
        if isinstance(node, dict):  # then the keys are dates or items
            members = [{"": name} | member for name, member in node.items()]
        yield key, _rows(members)
    for name, member in node.items() if isinstance(node, dict) else enumerate(node):
        yield from _tables(f"{key}/{name}".lstrip("/"), member, depth - 1)


def _is_cell(value: Any) -> bool:
    return isinstance(value, str | bool)


def _rows(records: list[dict[str, Any]]) -> list[Row]:
    names = list(dict.fromkeys(name for record in records for name in record))
    check_limit(len(names) * len(records), _errors.MAX_SHEET_CELLS, "cells")
    values = ([record.get(name) for name in names] for record in records)
    cells = ([value if isinstance(value, str) else "" for value in row] for row in values)
    return list(enumerate([names, *cells], start=1))
