"""Which row of a grid is its header."""

from collections.abc import Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from .._headings import NAME_HEADINGS
from .._notes import Advised, Option, ReadError
from .._numerals import is_number, parse_one
from .._sheet import Hints, Record, loose
from .._words import MISSING_IN_ANY_CASE
from .margins import leading_comments

# The top left corner of a file, from which its layout is judged.
SEARCH_ROWS, SEARCH_COLUMNS = 50, 200


class Header(NamedTuple):
    """The names of the columns, and where they were found."""

    names: list[str]
    end: int  # The place of the first record of data.
    line: int | None  # None if the names are made up.


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells[:SEARCH_COLUMNS] if cell.strip()]


def find_header(records: Sequence[Record], hints: Hints) -> Header:
    """Finds the header among the first records. Rows above it are a title, or comments.

    Comments are passed over, and the first full row is taken. It gives way to a later row that has
    better names, and may be joined with its neighbour. If it looks like data, the user has to say
    what it is. With `skip`, the first record is the header.
    """
    may_search = hints.skip is None and not hints.transpose
    if may_search and (count := leading_comments(records[:SEARCH_ROWS])):
        header = find_header(records[count:], hints)
        return header._replace(end=header.end + count)
    rows = [record.cells for record in records[:SEARCH_ROWS]]
    if not rows:
        raise ValueError("The file holds no table.")
    place = 0 if hints.skip is not None else _first_full_row(rows, hints)
    if hints.no_header:
        return Header([f"V{i + 1}" for i in range(len(rows[place]))], place, None)
    is_named = False
    if may_search:
        place, is_named = _row_with_names(rows, _past_repeats(rows, place), hints)
    for upper in (place, place - 1) if hints.skip is None else (place,):
        # With features in rows, the second row may be the target, below a sample without a name.
        labels = [loose(row[0]) for row in rows[upper + 1 : upper + 2]]
        is_target_row = hints.transpose and not set(labels).isdisjoint(map(loose, hints.expected))
        if upper >= 0 and not is_target_row and (names := _joined_names(rows[upper : upper + 3])):
            return Header(names, upper + 2, records[upper].line)
    if hints.skip is None and not is_named and _looks_like_data(rows[place], rows[place + 1 :]):
        number = next(filter(is_number, rows[place])).strip()
        raise ReadError(
            f"The first row holds numbers ({number}, ...), not names.",
            " If it is data, pass ",
            Option("no_header", True),
            ", which names the columns V1, V2, ... If those are the names, pass ",
            Advised("skip", records[place].line - 1),
            ".",
        )
    return Header(rows[place], place + 1, records[place].line)


def _first_full_row(rows: Sequence[Sequence[str]], hints: Hints) -> int:
    """Finds the first row that is over half as wide as the table, and is no title.

    That passes over "Plate 3 results", and also over "Run 3, May" above "id,a,b" and "p1,2,3". The
    table's width is the upper quartile of the rows' counts of filled cells.
    """
    filled, wanted = list(map(_filled, rows)), set(map(loose, hints.expected))
    width = sorted(map(len, filled))[len(filled) * 3 // 4]
    for place, cells in enumerate(filled):
        # The header of a table with row names leaves its first cell blank.
        if len(cells) == width - 1 and not rows[place][0].strip():
            return place
        if 2 * len(cells) <= width and not hints.no_header:
            continue
        after = filled[place + 1 : place + 3]
        is_title = (  # With commas in it: the next row is wider, and holds no number.
            len(after) == 2
            and len(after[0]) > len(cells)
            and not any(map(is_number, after[0][:50]))
            and any(map(is_number, after[1][:50]))
            and not (hints.transpose and loose(after[0][0]) in wanted)
        )
        if not is_title and (len(cells) > 1 or width == 1 or is_number(cells[0] if cells else "0")):
            return place
    return 0


def _past_repeats(rows: Sequence[Sequence[str]], place: int) -> int:
    """Passes over up to two rows that repeat a panel's name over its assays.

    So "Panel,Cardio,Cardio,Cardio" gives way to "Assay,IL6,TNF,CRP", if numbers follow.
    """
    for later, row in enumerate(rows[place : place + 3]):
        cells = _filled(row)
        if any(map(is_number, cells)) or len(cells) < max(3, len(_filled(rows[place]))):
            break
        if 2 * len(set(cells)) > len(cells) + 1:
            has_numbers = any(is_number(c) for r in rows[place + later :] for c in _filled(r))
            return place + later if has_numbers else place
    return place


def _row_with_names(rows: Sequence[Sequence[str]], usual: int, hints: Hints) -> tuple[int, bool]:
    """Finds the row that has the most of the names that the user gave, and tells if any has.

    With target="arm", a row "id,arm,IL6" wins over "study,site,date" above it. If no row has such a
    name, the `usual` one stays.
    """
    wanted = set(map(loose, hints.expected))
    best, most = usual, 0
    for place in sorted(range(min(len(rows) - 1, usual + 8)), key=lambda place: place != usual):
        cells = rows[place]
        filled = _filled(cells)
        # A row of a few texts over and over holds classes, and no names.
        has_names = len(filled) > 1 and 2 * len(set(filled)) > len(filled)
        is_heading = place == usual or (has_names and not any(map(is_number, filled)))
        matches = len(wanted.intersection(map(loose, cells))) if is_heading and wanted else 0
        if matches > most:
            best, most = place, matches
        if most == len(wanted):
            break
    return best, most > 0


def _joined_names(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """Joins a header in two rows, whose upper names each stand over several columns.

    "id,Day 1,,Day 2," above ",IL6,TNF,IL6,TNF" gives id, Day 1 IL6, Day 1 TNF and so on. The third
    row must hold numbers. Any other rows give None.
    """
    if len(rows) < 3 or len(rows[0]) > len(rows[1]):
        return None
    upper, lower = ([cell.strip() for cell in row] for row in rows[:2])
    upper += [""] * (len(lower) - len(upper))
    pairs = list(zip(upper, lower, strict=True))
    stands_over_numbers = any(map(is_number, compress(rows[2], lower)))
    if not _is_spread(pairs) or not stands_over_numbers or any(map(is_number, _filled(lower))):
        return None
    joined, group = [], ""
    for top, bottom in pairs:
        group = top or group
        joined.append(f"{group} {bottom}".strip() if bottom else top)
        group = group if bottom else ""
    return joined


def _is_spread(pairs: list[tuple[str, str]]) -> bool:
    """Tells whether the upper names cover several columns each, and the lower ones need them.

    `pairs` has each column's upper and lower name. They are needed if lower names repeat, or if a
    column has only an upper one.
    """
    labelled = [place for place, (top, _) in enumerate(pairs) if top]
    if not labelled or not any(bottom and not top for top, bottom in pairs[labelled[0] :]):
        return False
    names = [bottom for _, bottom in pairs if bottom]
    has_twins = len(set(names)) < len(names) and len(labelled) > 1
    return has_twins or any(top and not bottom for top, bottom in pairs)


def _looks_like_data(first: Sequence[str], later: Sequence[Sequence[str]]) -> bool:
    """Tells whether the first row is a sample, such as "p1,5.1,3.5", and no header.

    Numbers can be names. They are if they count from 0 or 1 or, beside some text, if they follow a
    heading such as "gene", are evenly spaced as years are, or are unlike what is below them.
    """
    cells = _filled(first)
    values = [parse_one(cell.strip()) for cell in cells if is_number(cell)]
    steps = {round(b - a, 9) for a, b in pairwise(values)}
    if not values or (steps == {1} and values[0] in (0, 1)):
        return False
    if len(values) == len(cells):
        return True
    is_evenly_spaced = len(values) > 3 and len(steps) == 1 and steps != {0}
    if is_evenly_spaced or NAME_HEADINGS.fullmatch(loose(first[0])):
        return False
    return _is_like_those_below(first, later)


def _is_like_those_below(first: Sequence[str], later: Sequence[Sequence[str]]) -> bool:
    """Tells whether, in at least half of the numeric columns, the first cell fits the others.

    It fits if it is a number no further from them than twice their range, plus one.
    """
    fitting = numeric = 0
    for place, cell in enumerate(first[:SEARCH_COLUMNS]):
        below = [row[place].strip() for row in later if place < len(row)]
        numbers = np.array([parse_one(text) for text in below if is_number(text)])
        if 2 * len(numbers) > len(below) and cell.strip().casefold() not in MISSING_IN_ANY_CASE:
            finite = numbers[np.isfinite(numbers)].tolist() or [0]
            reach = 2 * (max(finite) - min(finite)) + 1
            numeric += 1
            if is_number(cell):
                fitting += min(finite) - reach <= parse_one(cell.strip()) <= max(finite) + reach
    return 2 * fitting >= numeric > 0
