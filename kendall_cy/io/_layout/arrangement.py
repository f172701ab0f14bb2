"""Gives a table a row for each sample, and gives its sample sheets the same rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._messages import some_of
from .._names import find_column, match_columns, named
from .._notes import Note, Option
from .._roles import Roles
from .._sheet import Hints, Sheet
from . import samples, transposed
from .long import widened

OWN_ANNOTATIONS = "the file's own annotations"


@dataclass
class Arranged:
    """A table with a row for each sample, and sample sheets that have the same rows."""

    table: Sheet
    sheets: list[Sheet]  # The sample sheet, and what the file itself says of its samples.
    left_out: set[int]  # The table's columns, by `drop` and `keep`.
    identifiers: list[int]  # The table's columns that name its rows, the best first.

    @property
    def all_sheets(self) -> list[Sheet]:
        """The sample sheets and then the table, which is the order of looking for a column."""
        return [*self.sheets, self.table]

    def keep(self, rows: Sequence[int]) -> None:
        """Keeps only these rows, in the table and in every sheet."""
        self.table, *self.sheets = (sheet.take_rows(rows) for sheet in (self.table, *self.sheets))


def arrange(table: Sheet, sample_sheet: Sheet | None, hints: Hints, roles: Roles) -> Arranged:
    """Makes the table wide and upright, and puts each sheet's rows in the order of its samples."""
    others = {} if sample_sheet is None else {str(roles.samples): sample_sheet}
    if table.annotations:
        others[OWN_ANNOTATIONS] = table.annotations
    if hints.long:
        table = widened(table, roles.target, hints)
    table, left_out, doubtful = _upright(table, roles, hints, list(others.values()))
    has_row_names = not table.names[0] and len(table.names) > 1
    table.names = _filled_names(table)
    key = _key(table, roles, hints)
    arranged = Arranged(table, [], left_out, [] if key is None else [key])
    for title, sheet in reversed(others.items()):  # The file's own, before any sample is left out.
        _add_sheet(arranged, sheet, title, key, roles, doubtful)
    arranged.sheets.reverse()
    if doubtful and not others:
        arranged.table.remarks.append(transposed.warning_of(doubtful))
    if has_row_names and not named(["column 1"], roles.target or ""):
        arranged.identifiers = list(dict.fromkeys([*arranged.identifiers, 0]))
    return arranged


def _filled_names(sheet: Sheet) -> list[str]:
    """Gives the columns' names, with such as "column 1" for a blank one."""
    return [name or f"column {i + 1}" for i, name in enumerate(sheet.names)]


def _upright(
    table: Sheet, roles: Roles, hints: Hints, others: list[Sheet]
) -> tuple[Sheet, set[int], list[str]]:
    """Gives the table with a row for each sample, and what is to be left out of it.

    The second result has the columns that `drop` and `keep` exclude. The third names the samples
    that may really be annotations. `others` are the sample sheets.
    """
    if table.matrix is None and (hints.transpose or table.has_features_in_rows):
        return _turned(table, roles, hints, others)
    if hints.transpose and "transposed" not in table.notes:
        fact = " is not needed: this format says which are its samples."
        table.remarks.append(Note(Option("transpose"), fact))
    dropped = match_columns(list(map(_filled_names, [table, *others])), roles.drop, "drop")[0]
    kept = match_columns([_filled_names(table)], roles.keep, "keep")[0]
    return table, _left_out(table.names, dropped, kept), []


def _key(table: Sheet, roles: Roles, hints: Hints) -> int | None:
    """Finds the column that is known to name the samples, if there is one."""
    if table.is_transposed:
        return 0
    if roles.id is not None:
        return find_column(table.names, roles.id, "id")
    return 0 if table.matrix is not None or hints.long else None


def _left_out(names: Sequence[str], dropped: Sequence[int], kept: Sequence[int]) -> set[int]:
    """Gives the places that are dropped or, if any are to be kept, that are not among those."""
    return set(dropped) | (set(range(len(names))) - set(kept) if kept else set())


def _turned(
    sheet: Sheet, roles: Roles, hints: Hints, others: list[Sheet]
) -> tuple[Sheet, set[int], list[str]]:
    """Transposes a sheet whose features are in rows. The results are those of `_upright`.

    `drop` and `keep` may name the file's columns or its rows. A column that seems to describe the
    features, such as gene_length, is set aside unless a sample sheet lists it.
    """
    if roles.id is None:
        is_listed = samples.is_listed(sheet.names[0], sheet.names[1:], others)
        transposed.check_first_column(sheet, is_listed)
    name_column = 0 if roles.id is None else find_column(sheet.names, roles.id, "id")
    axes = [_filled_names(sheet), ["", *transposed.feature_names(sheet, name_column)]]
    all_axes = [*axes, *(other.names for other in others)]
    dropped_columns, dropped_rows, *_ = match_columns(all_axes, roles.drop, "drop")
    kept_columns, kept_rows = match_columns(axes, roles.keep, "keep")
    left_out = _left_out(sheet.names, dropped_columns, kept_columns) | {name_column}
    places = [i for i in range(len(sheet.names)) if i not in left_out]
    aside = set(places) & set(sheet.not_samples)
    rest = [i for i in places if i not in aside]
    suspects = transposed.annotation_columns(sheet, rest, roles.names, name_column, hints)
    rest, doubtful = [i for i in rest if i not in suspects], list[int]()
    if not kept_columns:
        numeric, doubtful = transposed.numeric_annotations(sheet, rest)
        suspects, rest = suspects + numeric, [i for i in rest if i not in numeric]
    sure = [sheet.names[i] for i in rest if i not in doubtful]
    aside.update(i for i in suspects if not samples.is_listed(sheet.names[i], sure, others))
    sample_columns = [i for i in places if i not in aside]
    turned = transposed.transposed(sheet, name_column, sample_columns, sorted(aside), hints)
    unwanted_features = _left_out(turned.names, dropped_rows, kept_rows) - {0}
    return turned, unwanted_features, [sheet.names[i] for i in doubtful]


def _add_sheet(
    arranged: Arranged, sheet: Sheet, title: str, key: int | None, roles: Roles, doubtful: list[str]
) -> None:
    """Joins a sample sheet, and puts its rows in the order of the table's samples.

    Samples that it lacks are an error, unless they are all `doubtful` or `intersect` is given. Then
    they are left out.
    """
    table = arranged.table
    if sheet.is_in_sample_order:
        if len(sheet.rows) != len(table.rows):
            raise ValueError(
                f"{title} lists {len(sheet.rows):,} samples in order, and the table has "
                f"{len(table.rows):,}."
            )
        arranged.sheets.append(sheet)
        return
    column = None
    if roles.samples_id is not None and title != OWN_ANNOTATIONS:
        column = find_column(_filled_names(sheet), roles.samples_id, "samples_id")
    join = samples.find_join(table, key, sheet, column, title)
    if title != OWN_ANNOTATIONS:
        table.remarks.append(samples.describe_join(table, sheet, join, title))
    names = table.texts(join.place)
    if lacking := [name for name, row in zip(names, join.rows, strict=True) if row is None]:
        if set(lacking) <= set(doubtful):
            table.remarks.append(transposed.set_aside_remark(lacking))
        elif roles.intersect:
            fact = f"Left out {len(lacking):,} sample(s) that {title} lacks"
            table.remarks.append(f"{fact}: {some_of(map(repr, lacking))}.")
        else:
            raise samples.refuse_lacking(table, sheet, join, title)
        arranged.keep([i for i, row in enumerate(join.rows) if row is not None])
    arranged.sheets.append(sheet.take_rows([row for row in join.rows if row is not None]))
    arranged.identifiers = list(dict.fromkeys([join.place, *arranged.identifiers]))
