"""Joins a sample sheet to the samples of a table, by the evidence of their names."""

import glob
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..._messages import some_of
from .._headings import promises_names
from .._names import nearest
from .._notes import Advised, Note, Option, ReadError, joined
from .._numerals import is_number
from .._sheet import Sheet, loose, tidy

IF_TRANSPOSED = Note(" If the features are in rows, pass ", Advised("transpose", True))
QUANTITY = re.compile(r"lfq|intensity|abundance|area|quantity|count", re.I)
MOST_KEYS = 20  # Of a table's first columns, which may name its samples.
NAMELESS = re.compile(r"|column 1|x|v1|index|unnamed: 0|\.\.\.1|row(\.?names?|[ _.]?n\w*)?|no\.?|#")


def _file_name(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def _usual_starts(names: Sequence[str], marks: str) -> list[str]:
    """What the names begin with, up to one of the marks, but for a few stray names.

    The start that the most names have comes first; and of several such, the longest.
    """
    counts = Counter(name[: m.end()] for name in names for m in re.finditer(f"[{marks}]", name))
    usual = [start for start, count in counts.items() if count > 2 * len(names) / 3]
    return sorted(usual, key=lambda start: (counts[start], len(start)), reverse=True) or [""]


def _cores(names: Sequence[str]) -> list[str]:
    """The names without their folders, and without the words that they begin or end with."""
    names = list(map(_file_name, names))
    start = _usual_starts(names, " ")[0]
    end = _usual_starts([name[::-1] for name in names], ".")[0][::-1]
    return [loose(name.removeprefix(start).removesuffix(end)) for name in names]


def _as_r_names(names: Sequence[str]) -> list[str]:
    return [re.sub(r"^X(?=\d)", "", re.sub(r"[^\w.]", ".", name)).casefold() for name in names]


def _as_numbers(names: Sequence[str]) -> list[str]:
    return [re.sub(r"^(\d+)\.0+$", r"\1", name) for name in names]


def _without_prefix(own: list[str], theirs: list[str]) -> "Keys":
    """Of the prefixes that most of the table's names have, the one that finds the most samples."""
    listed = set(map(loose, theirs))
    prefix = max(
        _usual_starts(own, " _.:-"),
        key=lambda start: sum(loose(name.removeprefix(start)) in listed for name in own),
    )
    keys = [loose(name.removeprefix(prefix)) for name in own]
    return (own if 2 * sum(map(is_number, keys)) > len(keys) else keys), list(map(loose, theirs))


Keys = tuple[list[str], list[str]]  # For the table's names, and for the sheet's.


def _both(spell: Callable[[Sequence[str]], list[str]]) -> Callable[[list[str], list[str]], Keys]:
    return lambda own, theirs: (spell(own), spell(theirs))


def _stems(long: Sequence[str], short: Sequence[str]) -> Keys:
    """Each long name as the short one that it begins with, where there is no doubt which."""
    longs, shorts = (
        [re.sub("_", ".", n) for n in _as_r_names(list(map(_file_name, each)))]
        for each in (long, short)
    )
    known = set(shorts) - {""}
    found = [
        []
        if is_number(original)
        else [name[: m.start()] for m in re.finditer(r"\.|$", name) if name[: m.start()] in known]
        for name, original in zip(longs, long, strict=True)
    ]
    # Where p1 and p1_2 both begin a name, the suffix that most names share settles it.
    suffixes = Counter(
        name[len(stem) :] for name, own in zip(longs, found, strict=True) for stem in own
    )
    usual = max(suffixes, key=suffixes.__getitem__, default="")
    stems = [
        own[0]
        if len(own) == 1
        else name.removesuffix(usual)
        if name.removesuffix(usual) in own
        else name
        for name, own in zip(longs, found, strict=True)
    ]
    return stems, shorts


# Ways to compare names, each with its words for the account. An earlier way is preferred.
SPELLINGS: dict[str, Callable[[list[str], list[str]], Keys]] = {
    "": _both(_as_numbers),
    ", whatever their case": _both(lambda names: list(map(loose, names))),
    ", without the folders and words that they share": _both(_cores),
    ", as R would write them": _both(_as_r_names),
    ", without the table's prefix": _without_prefix,
    ", without the table's suffixes": _stems,
    ", without the sheet's suffixes": lambda own, theirs: _stems(theirs, own)[::-1],
}


class Join(NamedTuple):
    place: int  # The table's column of names.
    column: int  # The sheet's.
    rows: list[int | None]  # For each of the table's samples, its row of the sheet.
    repeated: list[str]  # Samples that have several.
    words: str
    is_named_alike: bool

    @property
    def found(self) -> int:
        return sum(row is not None for row in self.rows)


def _holds_row_numbers(name: str, cells: Sequence[str]) -> bool:
    """As R and pandas write them, or under any heading that does not promise names."""
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    numbers = list(map(int, cells))
    if NAMELESS.fullmatch(loose(name)):
        return max(numbers) <= 2 * len(numbers)
    is_count = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return is_count and not promises_names(name)


def _best_spelling(own: list[str], theirs: list[str]) -> tuple[list[int | None], list[str], str]:
    best: tuple[int, list[int | None], list[str], str] = -1, [None] * len(own), [], ""
    for words, spell in SPELLINGS.items():
        wanted, keys = spell(own, theirs)
        if len(set(wanted)) < len(set(own)):  # It would take two samples for one.
            continue
        rows, counts = {key: row for row, key in enumerate(keys) if key}, Counter(keys)
        if (found := sum(key in rows for key in wanted)) > best[0]:
            repeated = [n for n, key in zip(own, wanted, strict=True) if key and counts[key] > 1]
            best = found, [rows.get(key) for key in wanted], repeated, words
        if found == len(own):
            break
    return best[1:]


def is_listed(name: str, samples: list[str], sheets: list[Sheet]) -> bool:
    """Whether a sheet has a row for this name, spelt as it spells those of the sure samples."""
    own = [name, *samples[:MOST_KEYS]]
    columns = (
        list(map(tidy, s.texts(j)))
        for s in sheets
        if not s.is_in_sample_order
        for j in range(len(s.names))
    )
    joins = (_best_spelling(own, cells)[0] for cells in columns if 2 * len(set(cells)) > len(cells))
    return any(rows[0] is not None and (len(own) == 1 or set(rows[1:]) != {None}) for rows in joins)


def _joins(table: Sheet, place: int | None, sheet: Sheet, column: int | None) -> Iterator[Join]:
    """Of each two columns that may hold the names. `place` and `column` are the user's choices."""
    firsts = range(min(MOST_KEYS, len(table.names)))
    places = (
        [i for i in firsts if not isinstance(table.columns[i], int)] if place is None else [place]
    )
    columns = range(len(sheet.names)) if column is None else [column]
    their_names = {j: list(map(tidy, sheet.texts(j))) for j in columns}
    for i in places:
        name, own = table.names[i], list(map(tidy, table.texts(i)))
        ours = _Key.of(name, own, place is not None, table.row_word == "row")
        looks_like_names = not i or promises_names(name) or not any(map(is_number, own[:50]))
        could_name = looks_like_names and 2 * len(set(own)) > min(len(own), len(sheet.rows))
        for j, theirs in their_names.items():
            other = _Key.of(sheet.names[j], theirs, column is not None, True)
            is_key = other.is_chosen or 2 * len(set(theirs)) > len(theirs)
            if is_key and _may_join(ours, other, could_name):
                yield Join(i, j, *_best_spelling(own, theirs), ours.is_named_like(other))


class _Key(NamedTuple):
    """A column that may hold the names of the samples."""

    heading: str
    is_chosen: bool  # By the user.
    counts_rows: bool

    @classmethod
    def of(cls, name: str, cells: list[str], is_chosen: bool, is_upright: bool) -> "_Key":
        return cls(loose(name), is_chosen, is_upright and _holds_row_numbers(name, cells))

    def is_named_like(self, other: "_Key") -> bool:
        return self.heading == other.heading and not NAMELESS.fullmatch(self.heading)


def _may_join(ours: _Key, theirs: _Key, could_name: bool) -> bool:
    """Row numbers are a key only if the user asks for them."""
    if ours.is_named_like(theirs) and (ours.is_chosen or theirs.is_chosen or not ours.counts_rows):
        return True
    if not ours.is_chosen and (ours.counts_rows or not could_name):
        return False
    if theirs.is_chosen or not theirs.counts_rows:
        return True
    return ours.counts_rows and bool(NAMELESS.fullmatch(theirs.heading))


def find_join(
    table: Sheet, place: int | None, sheet: Sheet, column: int | None, title: str
) -> Join:
    """Columns of one name come first, and then those that find the most samples."""
    joins = list(_joins(table, place, sheet, column))
    most = max((join.found for join in joins), default=0)
    if not most:
        raise _no_join(table, place, sheet, title)

    def merit(join: Join) -> tuple[bool, ...]:
        is_fair = 2 * join.found >= most
        return is_fair and not join.repeated, is_fair and join.is_named_alike, join.found == most

    best = max(joins, key=lambda join: (merit(join), join.found, not join.words))
    for other in joins:
        is_rival = merit(other) == merit(best) and bool(other.words) == bool(best.words)
        pairs = zip(best.rows, other.rows, strict=True)
        if is_rival and any(a != b and None not in (a, b) for a, b in pairs):
            raise _disagreement(table, sheet, best, other, title)
    if best.repeated:
        raise ValueError(
            f"{title} has several rows for {some_of(map(repr, best.repeated))}. Give each sample "
            "one."
        )
    return best


def _disagreement(table: Sheet, sheet: Sheet, best: Join, other: Join, title: str) -> ReadError:
    def way(join: Join, kind: type[Option]) -> Note:
        own = [kind("id", table.names[join.place])] if best.place != other.place else []
        theirs = sheet.names[join.column] or f"column {join.column + 1}"
        return joined(" ", [*own, kind("samples_id", theirs)])

    fault = f"Two columns of {title} fit the samples' names, and they disagree."
    return ReadError(fault, " Pass ", way(best, Advised), " or ", way(other, Option))


def _no_join(table: Sheet, place: int | None, sheet: Sheet, title: str) -> ReadError:
    name = table.names[place or 0]
    own = table.texts(place or 0)
    is_upright = table.row_word == "row"
    if is_upright and _holds_row_numbers(name, own):
        return ReadError(
            f"The table and {title} share no names of samples, and row numbers alone are no safe "
            "key.",
            " If both do list the same samples in order, pass ",
            Advised("id", name),
        )
    cells = [cell for j in range(len(sheet.names)) for cell in sheet.texts(j)[:2000]]
    if not is_upright and (refusal := _refuse_several_kinds(own, cells)):
        return refusal
    return ReadError(
        f"None of the {len(own):,} samples has a row in {title}: {_with_nearest(own, cells)}.",
        " Correct the names.",
        IF_TRANSPOSED if is_upright else "",
    )


def _refuse_several_kinds(names: Sequence[str], listed: Sequence[str]) -> ReadError | None:
    """Where each sample has several columns, such as 'Peptides a1' and 'Intensity a1'."""
    known, patterns = {cell for cell in listed if cell and not is_number(cell)}, Counter[str]()
    for name in names:
        for mark in re.finditer(r"[ _.:-]", name):
            start, end = glob.escape(name[: mark.end()]), glob.escape(name[mark.start() :])
            patterns[f"{start}*"] += name[mark.end() :] in known
            patterns[f"*{end}"] += name[: mark.start()] in known
    kinds = [own for own, count in patterns.items() if count == max(patterns.values()) > 1]
    if len(kinds) < 2:
        return None
    first = max(kinds, key=lambda own: len(QUANTITY.findall(own)))
    return ReadError(
        f"Each sample has {len(kinds)} columns: {some_of(map(repr, kinds), 8)}.",
        " Choose one kind, as with ",
        Advised("keep", [first]),
    )


def _with_nearest(names: Sequence[str], others: Sequence[str]) -> str:
    listed = [f"{tidy(name)!r} (nearest: {nearest(name, others, 1)})" for name in names[:3]]
    return some_of([*listed, *names[3:]], 3)


def refuse_lacking(table: Sheet, sheet: Sheet, join: Join, title: str) -> ReadError:
    own, theirs, taken = table.texts(join.place), sheet.texts(join.column), set(join.rows)
    lacking = [name for name, row in zip(own, join.rows, strict=True) if row is None]
    if table.row_word != "row" and (refusal := _refuse_several_kinds(own, theirs)):
        return refusal
    spare = [name for row, name in enumerate(theirs) if row not in taken]
    return ReadError(
        f"{len(lacking):,} of the {len(own):,} samples have no row in {title}: "
        f"{_with_nearest(lacking, spare or theirs)}.",
        f" Correct the names or, to use the {join.found:,} samples that both files have, pass ",
        Advised("intersect", True),
    )


def describe_join(table: Sheet, sheet: Sheet, join: Join, title: str) -> str:
    own, theirs = table.texts(join.place), sheet.texts(join.column)
    pairs = [
        (tidy(own[i]), tidy(theirs[row])) for i, row in enumerate(join.rows) if row is not None
    ]
    example = next((f" ({a!r} is {b!r})" for a, b in pairs if a != b), "")
    part = f" ({sheet.title!r})" if sheet.title and table.title else ""
    return (
        f"Joined {title}{part} by the names in {sheet.names[join.column] or 'its first column'!r}"
        f"{join.words}{example}; {len(theirs) - len(set(join.rows) - {None}):,} spare row(s)."
    )
