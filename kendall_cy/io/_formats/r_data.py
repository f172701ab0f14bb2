"""Finds the table in an rds or rda file."""

from collections.abc import Iterator
from dataclasses import replace

from ..._messages import some_of
from .._notes import ReadError
from .._sheet import Hints, Sheet
from . import bioconductor
from .foreign import pick_table
from .r_stream import LIST, Value, parse
from .r_values import VECTORS, Table, sheet_of, table_of, vector_of

WAY_OUT = "In R, save its values with saveRDS as a matrix, a data frame or a SummarizedExperiment."


def _members(value: Value) -> dict[str, Value]:
    names = value.attribute("names")
    listed = enumerate(value.data if value.kind == LIST else [])
    return {"".join(names[i : i + 1]) or f"part {i + 1}": part for i, part in listed}


def _parts(value: Value) -> dict[str, Table]:
    """The tables and vectors in a list."""
    parts = {}
    for name, part in _members(value).items():
        if table := table_of(part):
            parts[name] = table
        elif part.kind in VECTORS:
            parts[name] = Table(len(part.data), part.attribute("names"), [(name, vector_of(part))])
    return parts


def _side_by_side(parts: dict[str, Table]) -> tuple[Table | None, list[str]]:
    """The parts that have the rows of the largest, and the names of the others.

    There is no table if one of the others could as well be the one that is wanted.
    """
    main = max(
        parts.values(), key=lambda table: (len(table.columns) > 1, table.rows * len(table.columns))
    )
    own = [table for table in parts.values() if table.rows == main.rows]
    others = {name: table for name, table in parts.items() if table.rows != main.rows}
    has_rival = any(len(t.columns) > 1 and t.rows != len(main.columns) for t in others.values())
    orders = {tuple(table.row_names) for table in own if len(set(table.row_names)) == main.rows}
    is_shuffled = len(set(map(frozenset, orders))) < len(orders)
    columns = [column for table in own for column in table.columns]
    if has_rival or is_shuffled or len(columns) < 2:
        return None, []
    return Table(main.rows, main.row_names, columns), list(others)


Found = Value | tuple[Table, list[str]]  # One of Bioconductor's, or a table and the parts left out.


def _tables(name: str, value: Value, prefix: str) -> Iterator[tuple[str, Found, bool]]:
    """With whether each is offered unasked: a list that makes one table hides its parts."""
    if bioconductor.reader_of(value):
        yield name, value, True
    elif table := table_of(value):
        yield name, (table, []), True
    else:
        parts = _parts(value)
        whole, left_out = _side_by_side(parts) if parts else (None, [])
        members = _members(value).items()
        inner = [
            found
            for own, part in members
            for found in _tables(prefix + own, part, f"{prefix}{own}$")
        ]
        is_whole = whole is not None and not any(isinstance(found[1], Value) for found in inner)
        if whole and is_whole:
            yield name, (whole, left_out), True
        yield from ((own, found, is_offered and not is_whole) for own, found, is_offered in inner)


def _is_left_out(name: str, listed: list[tuple[str, Found, bool]]) -> bool:
    """Whether this part of a list has other rows than the table that the list makes."""
    part = name.rpartition("$")[2]
    return any(part in found[1] for _, found, _ in listed if not isinstance(found, Value))


def _headings(found: Found) -> list[str]:
    return [] if isinstance(found, Value) else [name for name, _ in found[0].columns]


def read_r(data: bytes, hints: Hints) -> Sheet:
    try:
        return _read_objects(parse(data, hints), hints)
    except (ReadError, MemoryError):
        raise
    except Exception:  # Any slot may hold anything, and Python's words for that would not help.
        fault = "This R file is damaged, or its object is built in a way that is not read."
        raise ReadError(f"{fault} {WAY_OUT}") from None


def _read_objects(objects: dict[str, Value], hints: Hints) -> Sheet:
    listed = [
        found
        for name, value in objects.items()
        for found in _tables(name, value, f"{name}$" * (len(objects) > 1))
    ]
    if not listed:
        classes = some_of(repr(each.class_name) for each in objects.values() if each.class_name)
        held = f"R's class {classes}, which is not read" if classes else "no table"
        raise ReadError(f"The file holds {held}. {WAY_OUT}")
    # A sample sheet may be a part of a list whose other parts make the table.
    tables = {
        name: found
        for name, found, is_offered in listed
        if is_offered or hints.sheet or (hints.holding and _is_left_out(name, listed))
    }
    wanted, assay = hints.sheet, None
    if wanted and wanted not in tables:  # It may name an assay, alone or after its object.
        holders = [name for name, found in tables.items() if isinstance(found, Value)]
        owner, _, own = wanted.rpartition("$")
        if owner in holders or (not owner and len(holders) == len(tables) == 1):
            wanted, assay = owner or holders[0], own
    name, found = pick_table(tables, "table", replace(hints, sheet=wanted), _headings)
    if isinstance(found, Value):
        prefix = f"{name}$" if len(tables) > 1 else ""
        return replace(bioconductor.read(found, prefix, replace(hints, sheet=assay)), title=name)
    sheet = replace(sheet_of(found[0], f"R data ({name})"), title=name)
    if found[1]:
        sheet.remarks.append(f"Left out, as parts with other rows: {some_of(map(repr, found[1]))}.")
    return sheet
