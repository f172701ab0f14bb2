"""Finds the table in an rds or rda file."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from ..._messages import some_of
from .._headings import promises_names
from .._notes import ReadError
from .._sheet import Hints, Labelled, Sheet, Unreadable, cell_texts
from . import bioconductor
from .foreign import pick_table
from .r_stream import LIST, Value, parse
from .r_values import VECTORS, Table, sheet_of, table_of, vector_of

WAY_OUT = "In R, save its values with saveRDS as a matrix, a data frame or a SummarizedExperiment."


def _members(value: Value) -> dict[str, Value]:
    """Gives the members of a list by name. A nameless third one is called "part 3"."""
    names = value.attribute("names")
    listed = enumerate(value.data if value.kind == LIST else [])
    return {"".join(names[i : i + 1]) or f"part {i + 1}": part for i, part in listed}


def _parts(value: Value) -> dict[str, Table]:
    """Gives the tables in a list, and its vectors as tables of one column."""
    parts = {}
    for name, part in _members(value).items():
        if table := table_of(part):
            parts[name] = table
        elif part.kind in VECTORS:
            parts[name] = Table(len(part.data), part.attribute("names"), [(name, vector_of(part))])
    return parts


def _names_of_rows(table: Table) -> list[list[str]]:
    """Gives a table's row names, and its columns that could name the rows as well."""
    keys = [table.row_names]
    for name, column in table.columns:
        if isinstance(column, list | pd.Categorical) or promises_names(name):
            keys.append([] if isinstance(column, Unreadable | Labelled) else cell_texts(column))
    return [names for names in keys if len(set(names)) == table.rows]


def _are_misaligned(first: list[str], second: list[str]) -> bool:
    """Tells whether two lists have mostly the same names, and some of those in other places."""
    shared = set(first) & set(second)
    has_moved = any(a != b and a in shared for a, b in zip(first, second, strict=True))
    return has_moved and 2 * len(shared) > len(first)


def _side_by_side(parts: dict[str, Table]) -> tuple[Table | None, list[str]]:
    """Makes one table of a list such as list(x = matrix, y = factor), and names what is left.

    It takes the parts that have as many rows as the largest. There is no table if one of the others
    could as well be the one that is wanted, or if the parts name their rows in ways that disagree.
    """
    main = max(parts.values(), key=lambda t: (len(t.columns) > 1, t.rows * len(t.columns)))
    aligned = [table for table in parts.values() if table.rows == main.rows]
    others = {name: table for name, table in parts.items() if table.rows != main.rows}
    has_rival = any(len(t.columns) > 1 and t.rows != len(main.columns) for t in others.values())
    names = [keys for table in aligned for keys in _names_of_rows(table)]
    is_shuffled = any(_are_misaligned(*two) for two in combinations(names, 2))
    # In a square table, the other parts may describe its columns.
    headings = {name for name, _ in main.columns}
    is_turned = set(main.row_names) != headings and any(
        2 * len(headings.intersection(keys)) > main.rows for keys in names
    )
    columns = [column for table in aligned for column in table.columns]
    if has_rival or is_shuffled or is_turned or len(columns) < 2:
        return None, []
    return Table(main.rows, main.row_names, columns), list(others)


# One of Bioconductor's containers, or a table with the names of the parts that it leaves out.
TableSource = Value | tuple[Table, list[str]]


class Candidate(NamedTuple):
    """A table that an R file holds, under a name such as study$counts."""

    name: str
    source: TableSource
    is_offered: bool = True  # If not, it is a part of a larger table, and has to be asked for.


def _tables(name: str, value: Value, prefix: str, joins_parts: bool) -> Iterator[Candidate]:
    """Yields every table in an object, at any depth. A list that makes one hides its parts."""
    if bioconductor.reader_of(value):
        yield Candidate(name, value)
    elif table := table_of(value):
        yield Candidate(name, (table, []))
    else:
        parts = _parts(value)
        whole, left_out = _side_by_side(parts) if parts and joins_parts else (None, [])
        inner: list[Candidate] = []
        for member, part in _members(value).items():
            inner += _tables(prefix + member, part, f"{prefix}{member}$", joins_parts)
        has_container = any(isinstance(part.source, Value) for part in inner)
        if whole and not has_container:
            yield Candidate(name, (whole, left_out))
            inner = [part._replace(is_offered=False) for part in inner]
        yield from inner


def _headings(source: TableSource) -> list[str]:
    return [] if isinstance(source, Value) else [name for name, _ in source[0].columns]


def read_r(data: bytes, hints: Hints) -> Sheet:
    """Reads an rds or rda file, without R."""
    try:
        return _read_objects(parse(data, hints), hints)
    except (ReadError, MemoryError):
        raise
    except Exception:  # Any slot may hold anything, and Python's words for that would not help.
        fault = "This R file is damaged, or its object is built in a way that is not read."
        raise ReadError(f"{fault} {WAY_OUT}") from None


def _read_objects(objects: dict[str, Value], hints: Hints) -> Sheet:
    """Reads the only table among the objects, or the one that the hints choose."""
    listed: list[Candidate] = []
    joins_parts = hints.taken is None  # Otherwise one part of a list is the other's sample sheet.
    for name, value in objects.items():
        listed += _tables(name, value, f"{name}$" if len(objects) > 1 else "", joins_parts)
    if not listed:
        classes = some_of(repr(item.class_name) for item in objects.values() if item.class_name)
        held = f"R's class {classes}, which is not read" if classes else "no table"
        raise ReadError(f"The file holds {held}. {WAY_OUT}")
    tables = {name: source for name, source, is_offered in listed if is_offered or hints.sheet}
    wanted, assay = hints.sheet, None
    if wanted and wanted not in tables:  # It may name an assay, alone or after its object.
        holders = [name for name, source in tables.items() if isinstance(source, Value)]
        owner, _, suffix = wanted.rpartition("$")
        if owner in holders or (not owner and len(holders) == len(tables) == 1):
            wanted, assay = owner or holders[0], suffix
    name, source = pick_table(tables, "table", replace(hints, sheet=wanted), _headings)
    if isinstance(source, Value):
        prefix = f"{name}$" if len(tables) > 1 else ""
        return replace(bioconductor.read(source, prefix, replace(hints, sheet=assay)), title=name)
    table, left_out = source
    sheet = replace(sheet_of(table, f"R data ({name})"), title=name)
    if left_out:
        sheet.remarks.append(f"Left out, as parts with other rows: {some_of(map(repr, left_out))}.")
    return sheet
