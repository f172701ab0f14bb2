"""xlsx, xls and ods workbooks, through python-calamine."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ..._messages import some_of
from ..._runtime.extras import require
from .._expansion import check_expansion
from .._sheet import UNSAVED_FORMULA, Hints, Record, Sheet, cell_text, from_records, tidy
from .foreign import attempt, pick_table
from .header import SEARCH_ROWS, find_header
from .margins import without_footer, without_preamble

CELL_BYTES = 32  # The reader holds the whole rectangle up to the last cell that has a value.
# An xlsx cell that is not empty, as in <c r="B7"><v>3</v></c>. The groups are B and 7.
VALUED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>(?!</)')
# A formula that no spreadsheet has yet computed, as in <c r="B7"><f>A7*2</f><v/></c>.
FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,9})"(?![^>]*t="str")[^>]*>'
    rb"<f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)


def _column_number(letters: bytes) -> int:
    """Converts a column's letters to its number: A is 1, and AA is 27."""
    digits = [letter - ord("A") + 1 for letter in reversed(letters)]
    return int(sum(digit * 26**place for place, digit in enumerate(digits)))


def _extent(xml: bytes) -> int:
    """Counts the cells of the rectangle that a part of an xlsx or ods archive fills."""
    if b"<table:table-row" not in xml:
        cells = VALUED_CELL.findall(xml)
        columns = max(map(_column_number, {letters for letters, _ in cells}), default=0)
        return columns * max((int(row) for _, row in cells), default=0)

    def count(part: bytes, thing: bytes, plural: bytes) -> int:
        """Counts ods rows or cells up to the last text, as in number-rows-repeated="500" too."""
        part = part[: max(0, part.rfind(b"<text:p"))]
        repeats = re.findall(rb'number-%s-repeated="(\d{1,12})"' % plural, part)
        return part.count(b"<table:table-" + thing) + sum(map(int, repeats))

    return max(
        count(table, b"row", b"rows")
        * max(count(row, b"cell", b"columns") for row in table.split(b"<table:table-row"))
        for table in xml.split(b"<table:table ")
    )


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Maps each sheet of an xlsx archive to its member, such as xl/worksheets/sheet1.xml."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    return {
        sheet.get("name", ""): parts.get(value, "")
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _inspect_archive(data: bytes, hints: Hints) -> dict[str, list[tuple[int, int]]]:
    """Refuses a workbook that would not fit in memory, and finds formulas that have no value.

    It gives their rows and columns, counted from 1, by the name of the sheet.
    """
    archive = attempt("xlsx or ods", zipfile.ZipFile, io.BytesIO(data))
    check_expansion(sum(part.file_size for part in archive.infolist()), "The workbook", hints)
    sheets = {part: name for name, part in attempt("xlsx", _sheet_parts, archive).items()}
    formulas = {}
    for part in archive.namelist():
        xml = attempt("xlsx or ods", archive.read, part)  # This stops at the declared size.
        if part in sheets or part == "content.xml":
            size = CELL_BYTES * _extent(xml)
            check_expansion(size, "The range from A1 to a sheet's last value", hints)
            cells = FORMULA_WITHOUT_VALUE.findall(xml) if b"<f" in xml else []
            places = [(int(row), _column_number(letters)) for letters, row in cells]
            formulas[sheets.get(part, "")] = places
    return formulas


def _records(page: Any, formulas: list[tuple[int, int]], hints: Hints) -> Iterator[Record]:
    """Yields a page's rows that are not blank, as text, with unsaved formulas marked."""
    grid = dict(enumerate(page.to_python(skip_empty_area=False) if page.end else [], 1))
    for line, column in formulas:
        row = grid.setdefault(line, [])
        row += [""] * (column - len(row))
        row[column - 1] = UNSAVED_FORMULA
    for line, row in sorted(grid.items()):
        if line > (hints.skip or 0) and any(cell != "" and str(cell).strip() for cell in row):
            yield Record(line, list(map(cell_text, row)), line)


def _fill_merged(records: list[Record], ranges: Any) -> int:
    """Every cell of a merged range gets the value of its first. Returns how many there were."""
    count = 0
    rows = {record.line - 1: record.cells for record in records}
    for (top, left), (bottom, right) in ranges or []:
        if top in rows and left < len(rows[top]):
            count += 1
            for cells in filter(None, map(rows.get, range(top, min(bottom, records[-1].line) + 1))):
                cells[left : right + 1] = [rows[top][left]] * len(cells[left : right + 1])
    return count


def _pages(data: bytes, kind: str, hints: Hints) -> dict[str, tuple[Any, list[Record]]]:
    """Gives each worksheet that is not empty by its name, with its records."""
    formulas = {} if kind == "xls" else _inspect_archive(data, hints)
    calamine = require("python_calamine", "files")

    def load() -> dict[str, tuple[Any, list[Record]]]:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        worksheet = calamine.SheetTypeEnum.WorkSheet
        names = [entry.name for entry in book.sheets_metadata if entry.typ == worksheet]
        pages = {name: book.get_sheet_by_name(name) for name in names}
        return {n: (p, list(_records(p, formulas.get(n, []), hints))) for n, p in pages.items()}

    return {name: page for name, page in attempt(kind, load).items() if page[1]}


def _cells_at_top(page: tuple[Any, list[Record]]) -> list[str]:
    """Gives the cells of a page's first rows, among which its header must be."""
    return [tidy(cell) for record in page[1][:SEARCH_ROWS] for cell in record.cells]


def _holds_a_table(records: list[Record]) -> bool:
    """Tells a table from a page of notes: three of its first rows have several cells."""
    return sum(sum(map(bool, record.cells)) > 1 for record in records[:100]) > 2


def read_workbook(data: bytes, hints: Hints) -> Sheet:
    """Reads the one sheet that holds a table, or the one that the hints choose."""
    kind = "xls" if data[:2] != b"PK" else "ods" if b"opendocument" in data[:200] else "xlsx"
    pages = _pages(data, kind, hints)
    tables = {name: page for name, page in pages.items() if _holds_a_table(page[1])}
    offered = tables if tables and not hints.sheet else pages
    name, (page, records) = pick_table(offered, "sheet", hints, _cells_at_top)
    header = find_header(records, hints)
    if header.end == len(records):
        raise ValueError("The file has a header but no rows.")
    body, preamble = without_preamble(records[header.end :], hints)
    body, footer = without_footer(body, sum(map(bool, header.names)), hints)
    merged = _fill_merged(body, page.merged_cell_ranges)
    sheet = from_records(header.names, body)
    sheet.title = name
    sheet.notes.append(f"{kind} sheet {name!r}")
    if header.line not in (None, 1):
        sheet.notes.append(f"header on row {header.line}")
    sheet.remarks = [*preamble, *footer]
    if merged:
        sheet.remarks.append(f"Filled {merged:,} range(s) of merged cells.")
    if others := [repr(other) for other in pages if other not in offered]:
        sheet.remarks.append(f"Left out, as sheets that hold no table: {some_of(others)}.")
    return sheet
