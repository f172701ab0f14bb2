"""Joins a sample sheet to the samples of a table, by their names."""

import os.path
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..._messages import some_of
from .names import nearest
from .sheet import Sheet, loose, tidy


def _cores(names: Sequence[str]) -> list[str]:
    """Without the folder, and the words that all of them begin or end with."""
    names = [re.split(r"[/\\]", name)[-1] for name in names]
    start, end = (
        os.path.commonprefix(names),
        os.path.commonprefix([name[::-1] for name in names])[::-1],
    )
    start, end = start[: start.rfind(" ") + 1], end[end.find(".") :] if "." in end else ""
    return [loose(name.removeprefix(start).removesuffix(end)) for name in names]


def _as_r_names(names: Sequence[str]) -> list[str]:
    return [re.sub(r"^X(?=\d)", "", re.sub(r"[^\w.]", ".", name)).casefold() for name in names]


# Ways to compare names, each with its words for the account. The first that joins them all is used.
SPELLINGS: dict[str, Callable[[Sequence[str]], list[str]]] = {
    "": list,
    ", whatever their case": lambda names: list(map(loose, names)),
    ", without the folders and words that they share": _cores,
    ", as R would write them": _as_r_names,
}


def take_rows(sheet: Sheet, rows: Sequence[int]) -> Sheet:
    columns = [
        [c[i] for i in rows] if isinstance(c, list) else c[list(rows)] for c in sheet.columns
    ]
    return replace(sheet, columns=columns, rows=[sheet.rows[i] for i in rows])


def check_order(sheet: Sheet, count: int, title: str) -> None:
    if len(sheet.rows) != count:
        raise ValueError(
            f"{title} lists {len(sheet.rows):,} samples in order, and the table has {count:,}."
        )


def join(
    table: Sheet, candidates: Sequence[int], sheet: Sheet, title: str
) -> tuple[int, Sheet, str]:
    """The table's column of names among the candidates, the sheet in its order, and a remark."""
    own = {place: list(map(tidy, table.texts(place))) for place in candidates}
    theirs = [list(map(tidy, sheet.texts(place))) for place in range(len(sheet.names))]
    trials = []
    for words, spell in SPELLINGS.items():
        keys = list(map(spell, theirs))
        for place, names in own.items():
            wanted = spell(names)
            if len(set(wanted)) == len(set(names)):
                found = [len(set(wanted).intersection(column) - {""}) for column in keys]
                column = found.index(max(found))
                trials.append((found[column], place, wanted, column, keys[column], words))
        if trials and max(trial[0] for trial in trials) == len(table.rows):
            break
    _, place, wanted, column, keys_found, words = max(trials, key=lambda trial: trial[0])
    rows, counts = {key: row for row, key in enumerate(keys_found) if key}, Counter(keys_found)
    if lacking := [name for name, key in zip(own[place], wanted, strict=True) if key not in rows]:
        is_apart = len(lacking) == len(wanted)
        spare = (
            [name for texts in theirs for name in texts]
            if is_apart
            else [
                name
                for name, key in zip(theirs[column], keys_found, strict=True)
                if key not in set(wanted)
            ]
        )
        listed = [
            f"{name!r} (nearest: {nearest(name, spare or theirs[column], 1)})"
            for name in lacking[:10]
        ]
        advice = (
            "leave the columns out with --drop or --keep"
            if table.row_word != "row"
            else (
                "if the features are in rows, pass --transpose"
                if is_apart
                else "remove the samples"
            )
        )
        raise ValueError(
            f"{len(lacking):,} of the {len(wanted):,} samples have no row in {title}: "
            f"{some_of(listed + lacking[10:], 10)}. Correct the names or add the rows; or {advice}."
        )
    if repeated := [name for name, key in zip(own[place], wanted, strict=True) if counts[key] > 1]:
        raise ValueError(
            f"{title} has several rows for {some_of(map(repr, repeated))}. Give each sample one."
        )
    spare_rows = len(sheet.rows) - len(set(wanted))
    remark = f"Joined {title} by the names in {sheet.names[column] or 'its first column'!r}{words}"
    return (
        place,
        take_rows(sheet, [rows[key] for key in wanted]),
        f"{remark}; {spare_rows:,} spare row(s).",
    )
