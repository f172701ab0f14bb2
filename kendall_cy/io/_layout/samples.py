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
from .._numerals import is_number, mostly_numbers
from .._sheet import Sheet, loose, tidy

IF_TRANSPOSED = Note(" If the features are in rows, pass ", Advised("transpose", True))
# Words for the measurement itself, which make "LFQ intensity a1" likelier than "Peptides a1".
QUANTITY = re.compile(r"lfq|intensity|abundance|area|quantity|count", re.I)
MOST_KEYS = 20  # Of a table's first columns, which may name its samples.
# Headings that row numbers get, in lower case: none, x, unnamed: 0, ...1, row.names, no.
NAMELESS = re.compile(r"|column 1|x|v1|index|unnamed: 0|\.\.\.1|row(\.?names?|[ _.]?n\w*)?|no\.?|#")


def _file_name(name: str) -> str:
    """Removes the folders from a path of either kind: runs/a1.bam becomes a1.bam."""
    return re.split(r"[/\\]", name)[-1]


def _usual_starts(names: Sequence[str], marks: str) -> list[str]:
    """What the names begin with, up to one of the marks, but for a few stray names.

    The start that the most names have comes first; and of several such, the longest.
    """
    counts = Counter(name[: m.end()] for name in names for m in re.finditer(f"[{marks}]", name))
    usual = [start for start, count in counts.items() if count > 2 * len(names) / 3]
    return sorted(usual, key=lambda start: (counts[start], len(start)), reverse=True) or [""]


def _cores(names: Sequence[str]) -> list[str]:
    """Removes the names' folders, and the words that most of them begin or end with.

    So both "Intensity a1" and "runs/a1.sorted.bam" become a1, among others like them.
    """
    names = list(map(_file_name, names))
    start = _usual_starts(names, " ")[0]
    end = _usual_starts([name[::-1] for name in names], ".")[0][::-1]
    return [loose(name.removeprefix(start).removesuffix(end)) for name in names]


def _as_r_names(names: Sequence[str]) -> list[str]:
    """Spells names so that R's changes do not matter: 1-a and X1.a both become 1.a."""
    return [re.sub(r"^X(?=\d)", "", re.sub(r"[^\w.]", ".", name)).casefold() for name in names]


def _as_numbers(names: Sequence[str]) -> list[str]:
    """Removes the fraction that a spreadsheet may add to a whole number: 17.0 becomes 17."""
    return [re.sub(r"^(\d+)\.0+$", r"\1", name) for name in names]


def _without_prefix(in_table: list[str], in_sheet: list[str]) -> "Keys":
    """Removes a prefix that most of the table's names have, as in TPM_a1 for a1.

    Of several prefixes, it takes the one that finds the most samples. It removes none that would
    leave mostly bare numbers.
    """
    listed = set(map(loose, in_sheet))
    prefix = max(
        _usual_starts(in_table, " _.:-"),
        key=lambda start: sum(loose(name.removeprefix(start)) in listed for name in in_table),
    )
    keys = [loose(name.removeprefix(prefix)) for name in in_table]
    return (in_table if mostly_numbers(keys) else keys), list(map(loose, in_sheet))


Keys = tuple[list[str], list[str]]  # For the table's names, and for the sheet's.


def _both(spell: Callable[[Sequence[str]], list[str]]) -> Callable[[list[str], list[str]], Keys]:
    """Makes a way to compare names that respells the table's and the sheet's alike."""
    return lambda in_table, in_sheet: (spell(in_table), spell(in_sheet))


def _dotted(names: Sequence[str]) -> list[str]:
    """Spells file names in lower case, with a dot for each mark: runs/P1_S3-a becomes p1.s3.a."""
    return [name.replace("_", ".") for name in _as_r_names(list(map(_file_name, names)))]


def _stems(long: Sequence[str], short: Sequence[str]) -> Keys:
    """Cuts each long name to the short one that it begins with, where there is no doubt which.

    So p1_S3_L001.bam becomes p1. It gives the keys of the long names, and those of the short.
    """
    longs, shorts = _dotted(long), _dotted(short)
    known = set(shorts) - {""}
    candidates = []
    for name, original in zip(longs, long, strict=True):
        starts = [name[: mark.start()] for mark in re.finditer(r"\.|$", name)]
        candidates.append([] if is_number(original) else [s for s in starts if s in known])
    # Where p1 and p1_2 both begin a name, the suffix that most names share settles it.
    pairs = list(zip(longs, candidates, strict=True))
    suffixes = Counter(name[len(stem) :] for name, stems in pairs for stem in stems)
    usual = max(suffixes, key=suffixes.__getitem__, default="")

    def stem_of(name: str, stems: list[str]) -> str:
        if len(stems) == 1:
            return stems[0]
        return name.removesuffix(usual) if name.removesuffix(usual) in stems else name

    return [stem_of(name, stems) for name, stems in pairs], shorts


# Ways to compare names, each with its words for the account. An earlier way is preferred.
SPELLINGS: dict[str, Callable[[list[str], list[str]], Keys]] = {
    "": _both(_as_numbers),
    ", whatever their case": _both(lambda names: list(map(loose, names))),
    ", without the folders and words that they share": _both(_cores),
    ", as R would write them": _both(_as_r_names),
    ", without the table's prefix": _without_prefix,
    ", without the table's suffixes": _stems,
    ", without the sheet's suffixes": lambda in_table, in_sheet: _stems(in_sheet, in_table)[::-1],
}


class Join(NamedTuple):
    """One way to pair the table's samples with the rows of a sheet."""

    place: int  # The table's column of names.
    column: int  # The sheet's.
    rows: list[int | None]  # For each of the table's samples, its row of the sheet.
    repeated: list[str]  # Samples that have several.
    words: str  # The key of SPELLINGS by which the names were compared.
    is_named_alike: bool  # Whether the two columns have the same heading.

    @property
    def n_matched(self) -> int:
        """The number of samples that have a row in the sheet."""
        return sum(row is not None for row in self.rows)


def _holds_row_numbers(name: str, cells: Sequence[str]) -> bool:
    """Tells whether a column merely numbers the rows, so that it would match any other such.

    Under a heading such as R and pandas write, any small numbers do, since rows may have been
    removed. Under another that does not promise names, they must count up from 0 or 1.
    """
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    numbers = list(map(int, cells))
    if NAMELESS.fullmatch(loose(name)):
        return max(numbers) <= 2 * len(numbers)
    is_count = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return is_count and not promises_names(name)


class _Match(NamedTuple):
    """The fields of a Join that come from comparing two lists of names."""

    rows: list[int | None]
    repeated: list[str]
    words: str


def _best_spelling(in_table: list[str], in_sheet: list[str]) -> _Match:
    """Tries each of SPELLINGS, and keeps the first of those that find the most samples."""
    best, most = _Match([None] * len(in_table), [], ""), -1
    for words, spell in SPELLINGS.items():
        wanted, keys = spell(in_table, in_sheet)
        if len(set(wanted)) < len(set(in_table)):  # It would take two samples for one.
            continue
        rows = {key: row for row, key in enumerate(keys) if key}
        if (matched := sum(key in rows for key in wanted)) > most:
            counts = Counter(filter(None, keys))
            repeated = [n for n, key in zip(in_table, wanted, strict=True) if counts[key] > 1]
            best, most = _Match([rows.get(key) for key in wanted], repeated, words), matched
        if matched == len(in_table):
            break
    return best


def is_listed(name: str, samples: list[str], sheets: list[Sheet]) -> bool:
    """Whether a sheet has a row for this name, spelt as it spells those of the sure samples."""
    in_table = [name, *samples[:MOST_KEYS]]
    for sheet in (sheet for sheet in sheets if not sheet.is_in_sample_order):
        for column in range(len(sheet.names)):
            cells = list(map(tidy, sheet.texts(column)))
            if 2 * len(set(cells)) > len(cells):
                row, *other_rows = _best_spelling(in_table, cells).rows
                if row is not None and set(other_rows) != {None}:
                    return True
    return False


def _joins(table: Sheet, place: int | None, sheet: Sheet, column: int | None) -> Iterator[Join]:
    """Yields a Join for each two columns that may hold the names of the samples.

    `place` in the table and `column` in the sheet are the user's choices, if there are any.
    """
    firsts = range(min(MOST_KEYS, len(table.names)))
    outside_matrix = [i for i in firsts if not isinstance(table.columns[i], int)]
    places = outside_matrix if place is None else [place]
    columns = range(len(sheet.names)) if column is None else [column]
    names_by_column = {j: list(map(tidy, sheet.texts(j))) for j in columns}
    for i in places:
        name, in_table = table.names[i], list(map(tidy, table.texts(i)))
        table_key = _Key.of(name, in_table, place is not None, not table.is_transposed)
        looks_like_names = not i or promises_names(name) or not any(map(is_number, in_table[:50]))
        are_distinct = 2 * len(set(in_table)) > min(len(in_table), len(sheet.rows))
        for j, in_sheet in names_by_column.items():
            sheet_key = _Key.of(sheet.names[j], in_sheet, column is not None, True)
            is_key = sheet_key.is_chosen or 2 * len(set(in_sheet)) > len(in_sheet)
            if is_key and _may_join(table_key, sheet_key, looks_like_names and are_distinct):
                is_named_alike = table_key.is_named_like(sheet_key)
                yield Join(i, j, *_best_spelling(in_table, in_sheet), is_named_alike)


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


def _may_join(table_key: _Key, sheet_key: _Key, could_name: bool) -> bool:
    """Tells whether two columns may be joined. Row numbers are a key only if the user asks.

    `could_name` says that the table's column looks like names, and that they are mostly distinct.
    """
    is_chosen = table_key.is_chosen or sheet_key.is_chosen
    if table_key.is_named_like(sheet_key) and (is_chosen or not table_key.counts_rows):
        return True
    if not table_key.is_chosen and (table_key.counts_rows or not could_name):
        return False
    if sheet_key.is_chosen or not sheet_key.counts_rows:
        return True
    return table_key.counts_rows and bool(NAMELESS.fullmatch(sheet_key.heading))


def find_join(
    table: Sheet, place: int | None, sheet: Sheet, column: int | None, title: str
) -> Join:
    """Chooses the columns by which to join, and refuses if two equally good ways disagree.

    Of the joins that find at least half as many samples as any, those without repeats come first,
    then columns of one name, and then those that find the most samples.
    """
    joins = list(_joins(table, place, sheet, column))
    most = max((join.n_matched for join in joins), default=0)
    if not most:
        raise _no_join(table, place, sheet, title)

    def merit(join: Join) -> tuple[bool, ...]:
        is_fair = 2 * join.n_matched >= most
        finds_most = join.n_matched == most
        return is_fair and not join.repeated, is_fair and join.is_named_alike, finds_most

    best = max(joins, key=lambda join: (merit(join), join.n_matched, not join.words))
    for other in joins:
        is_rival = merit(other) == merit(best) and bool(other.words) == bool(best.words)
        pairs = zip(best.rows, other.rows, strict=True)
        if is_rival and any(a != b and None not in (a, b) for a, b in pairs):
            raise _disagreement(table, sheet, best, other, title)
    if best.repeated:
        listed = some_of(map(repr, best.repeated))
        raise ValueError(f"{title} has several rows for {listed}. Give each sample one.")
    return best


def _disagreement(table: Sheet, sheet: Sheet, best: Join, other: Join, title: str) -> ReadError:
    """Makes the error for two joins that pair the samples differently."""

    def options_for(join: Join, kind: type[Option]) -> Note:
        id_option = [kind("id", table.names[join.place])] if best.place != other.place else []
        heading = sheet.names[join.column] or f"column {join.column + 1}"
        return joined(" ", [*id_option, kind("samples_id", heading)])

    fault = f"Two columns of {title} fit the samples' names, and they disagree."
    advice = joined(" or ", [options_for(best, Advised), options_for(other, Option)])
    return ReadError(fault, " Pass ", advice)


def _no_join(table: Sheet, place: int | None, sheet: Sheet, title: str) -> ReadError:
    """Makes the error for a sheet that has none of the samples, with the likeliest cause."""
    name = table.names[place or 0]
    names = table.texts(place or 0)
    is_upright = not table.is_transposed
    if is_upright and place is None and _holds_row_numbers(name, names):
        fact = f"The table and {title} share no names of samples"
        fault = f"{fact}, and row numbers alone are no safe key."
        advice = " If both do list the same samples in order, pass "
        return ReadError(fault, advice, Advised("id", name))
    cells = [cell for j in range(len(sheet.names)) for cell in sheet.texts(j)[:2000]]
    if not is_upright and (refusal := _refuse_several_kinds(names, cells)):
        return refusal
    fault = (
        f"None of the {len(names):,} samples has a row in {title}: {_with_nearest(names, cells)}."
    )
    return ReadError(fault, " Correct the names.", IF_TRANSPOSED if is_upright else "")


def _refuse_several_kinds(names: Sequence[str], listed: Sequence[str]) -> ReadError | None:
    """Makes the error for samples with several columns, such as Peptides a1 and Intensity a1.

    `listed` has the sheet's names. It gives None unless several prefixes or suffixes fit as many.
    """
    known = {cell for cell in listed if cell and not is_number(cell)}
    patterns = Counter[str]()
    for name in names:
        for mark in re.finditer(r"[ _.:-]", name):
            start, end = glob.escape(name[: mark.end()]), glob.escape(name[mark.start() :])
            patterns[f"{start}*"] += name[mark.end() :] in known
            patterns[f"*{end}"] += name[: mark.start()] in known
    kinds = [pattern for pattern, count in patterns.items() if count == max(patterns.values()) > 1]
    if len(kinds) < 2:
        return None
    first = max(kinds, key=lambda pattern: len(QUANTITY.findall(pattern)))
    fault = f"Each sample has {len(kinds)} columns: {some_of(map(repr, kinds), 8)}."
    return ReadError(fault, " Choose one kind, as with ", Advised("keep", [first]))


def _with_nearest(names: Sequence[str], others: Sequence[str]) -> str:
    """Lists the first three names for a message, each with the most similar of `others`."""
    listed = [f"{tidy(name)!r} (nearest: {nearest(name, others, 1)})" for name in names[:3]]
    return some_of([*listed, *names[3:]], 3)


def refuse_lacking(table: Sheet, sheet: Sheet, join: Join, title: str) -> ReadError:
    """Makes the error for a sheet that lacks some of the samples."""
    in_table, in_sheet = table.texts(join.place), sheet.texts(join.column)
    lacking = [name for name, row in zip(in_table, join.rows, strict=True) if row is None]
    if table.is_transposed and (refusal := _refuse_several_kinds(in_table, in_sheet)):
        return refusal
    taken = set(join.rows)
    spare = [name for row, name in enumerate(in_sheet) if row not in taken]
    return ReadError(
        f"{len(lacking):,} of the {len(in_table):,} samples have no row in {title}: "
        f"{_with_nearest(lacking, spare or in_sheet)}.",
        f" Correct the names or, to use the {join.n_matched:,} samples that both files have, pass ",
        Advised("intersect", True),
    )


def describe_join(table: Sheet, sheet: Sheet, join: Join, title: str) -> str:
    """Says, for the account, by which column and spelling the sheet was joined."""
    in_table, in_sheet = table.texts(join.place), sheet.texts(join.column)
    matched = [(in_table[i], in_sheet[row]) for i, row in enumerate(join.rows) if row is not None]
    pairs = [(tidy(a), tidy(b)) for a, b in matched]
    example = next((f" ({a!r} is {b!r})" for a, b in pairs if a != b), "")
    part = f" ({sheet.title!r})" if sheet.title and table.title else ""
    return (
        f"Joined {title}{part} by the names in {sheet.names[join.column] or 'its first column'!r}"
        f"{join.words}{example}; {len(in_sheet) - len(set(join.rows) - {None}):,} spare row(s)."
    )
