"""The first stage: finds the table and its sample sheet, in one file or in two."""

import os
from dataclasses import replace

from ._formats.detection import read_sheet
from ._names import named
from ._notes import Advised, Note, Option, ReadError
from ._numerals import evident_mark
from ._roles import Roles
from ._sheet import Hints, Sheet

LAYOUT_OPTIONS = ("sep", "skip", "skip_footer", "transpose", "no_header")
MARK_CELLS = 100_000  # So many cells are looked through for the decimal mark.


def load_sheet(path: str, hints: Hints) -> Sheet:
    """One table of a file, without its empty, nameless columns, and with its decimal mark."""
    sheet = read_sheet(path, hints)
    if not any(sheet.margins) and not sheet.not_samples:
        sheet = sheet.only([i for i, n in enumerate(sheet.names) if n or not sheet.is_blank(i)])
    if sheet.decimal is None:
        texts = [column for column in sheet.columns if isinstance(column, list)]
        share = max(1, MARK_CELLS // max(1, len(texts)))
        sheet.decimal = hints.decimal or evident_mark(c for cells in texts for c in cells[:share])
    return sheet


def load_tables(path: str, hints: Hints, roles: Roles) -> tuple[Sheet, Sheet | None]:
    """The table and any sample sheet. If both are in one file, neither is taken for the other."""
    if roles.samples is None:
        if roles.samples_sheet is not None or roles.samples_id is not None:
            option = Option("samples_id" if roles.samples_sheet is None else "samples_sheet")
            raise ReadError(option, " is about the file that ", Option("samples"), " names.")
        return load_sheet(path, hints), None
    is_one_file = os.path.realpath(path) == os.path.realpath(roles.samples)
    taken = (hints.sheet or "") if is_one_file else None
    samples = _load_samples(roles.samples, hints, roles, taken)
    return load_sheet(path, replace(hints, taken=samples.title if is_one_file else None)), samples


def _load_samples(path: str, hints: Hints, roles: Roles, taken: str | None) -> Sheet:
    """Loads the sample sheet, and rewords its faults and remarks so that they name it.

    Options about the table's layout do not apply to the sheet, so they are no advice for it.
    `taken` names the part of the same file that is the table, or is empty if that is unknown.
    """
    defaults = {name: getattr(Hints(), name) for name in LAYOUT_OPTIONS}
    hints = replace(hints, sheet=roles.samples_sheet, taken=taken, holding=roles.target, **defaults)

    def is_about_layout(note: Note) -> bool:
        return any(option.name in LAYOUT_OPTIONS for option in note.options)

    try:
        sheet = load_sheet(path, hints)
    except ValueError as error:
        note = error._note if isinstance(error, ReadError) else Note(str(error))
        fault = note.parts[0] if is_about_layout(note) else note.renamed("sheet", "samples_sheet")
        raise ReadError(f"In the sample sheet {path}: ", fault) from None
    notes = (Note(remark).renamed("sheet", "samples_sheet") for remark in sheet.remarks)
    sheet.remarks = [Note(f"In {path}: ", note) for note in notes if not is_about_layout(note)]
    return sheet


def advice_on_own_sheet(path: str, table: Sheet, hints: Hints, roles: Roles) -> Note | None:
    """Advises joining another table of the same file, if that one has the missing target.

    This is for a workbook with the measurements on one sheet and the diagnoses on another.
    """
    if roles.samples or not roles.target or table.title is None or path == "-":
        return None
    try:
        sheet = _load_samples(path, hints, roles, table.title)
    except ValueError:
        return None
    if sheet.title == table.title or not named(sheet.names, roles.target):
        return None
    advice = f" The file has it in {sheet.title!r}. To join that, pass "
    return Note(advice, Advised("samples", path))
