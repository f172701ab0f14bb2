"""Which samples had the event, and which were censored."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._messages import some_of
from .._names import named
from .._notes import Advised, Note, Option, ReadError, doubt, joined
from .._numerals import is_number, parse_one
from .._roles import Place, find_place
from .._sheet import Hints, Labelled, Sheet, cell_text, loose
from .._words import as_missing, looks_unavailable
from .cells import read_categories, read_column
from .strays import ColumnProblem

# Words for censoring, such as CNSR, censored and os_cens, but not uncensored or license.
CENSORED = re.compile(r"(?<!un)(?<!not )(?<!non)(cnsr|censor|(?<![a-z])cens(?![a-z]))", re.I)
# Words for an event, such as Dead, DECEASED, relapsed and Progression.
HAPPENED = re.compile(r"dead|dece|died|death|^event|^relap|^recur|^progr|^fail", re.I)
CODED = re.compile(r"(\d+) ?: ?(\D.*)")  # cBioPortal's 1:DECEASED.


def _meanings(text: str) -> set[object]:
    """Gives all that a value may be called: "1:DECEASED" is also 1 and "deceased"."""
    texts = [text, *coded.groups()] if (coded := CODED.fullmatch(text.strip())) else [text]
    numbers = map(parse_one, filter(is_number, texts))
    return {*map(loose, texts), *numbers}


def _values(place: Place, hints: Hints) -> "pd.Series[Any]":
    """Gives the event column as text. A labelled code has its number too, as in "1:Dead"."""
    labels = pd.Series(read_categories(*place, hints), name=place.name)
    texts = labels.astype(object).map(cell_text).where(labels.notna())
    if isinstance(column := place.sheet.columns[place.column], Labelled):
        both = {code: f"{code:g}:{label}" for code, label in column.labels.items()}
        texts = pd.Series(column.codes).map(both).where(texts.notna()).fillna(texts)
    return texts.rename(place.name)


def _binary_events(place: Place, hints: Hints) -> "pd.Series[Any] | None":
    """Reads a column of true and false, yes and no, or 1 and 0. Any other gives None."""
    try:
        column = pd.Series(read_column(*place, hints), name=place.name)
    except ColumnProblem:
        return None
    is_binary = column.dtype.kind in "biuf" and column.dropna().isin([0, 1]).all()
    return column == 1 if is_binary else None


def read_event(
    wanted: str, sheets: Sequence[Sheet], hints: Hints
) -> tuple[Place, "pd.Series[Any]", list[Note]]:
    """Reads COLUMN, or COLUMN=VALUE for the value that means an event.

    It gives the column's place, whether each sample had the event, and notes for the account.
    """
    has_value = "=" in wanted and not any(named(sheet.names, wanted) for sheet in sheets)
    name, _, value = wanted.rpartition("=") if has_value else (wanted, "", None)
    place = find_place("event", name, sheets)
    texts = _values(place, hints)
    is_event = None if has_value else _binary_events(place, hints)
    if is_event is None:
        is_event = texts.isin(_event_levels(texts.dropna().unique().tolist(), name, value))
    is_event = is_event.astype("boolean").mask(texts.isna())
    notes = _account(texts, is_event, hints)
    levels = texts[is_event.fillna(False).to_numpy(bool)].unique()
    headings = [] if has_value else [place.name, place.sheet.titles.get(place.name, "")]
    others = texts[~texts.isin(levels)].dropna().unique()
    if others.size and any(map(CENSORED.search, [*levels, *headings])):
        fact = f"{place.name!r} seems to mark the censored, and is read as marking the events."
        notes.append(doubt(fact, " If so, pass ", Option("event", f"{name}={others[0]}")))
    return place, is_event, notes


def _event_levels(levels: list[str], name: str, value: str | None) -> list[str]:
    """Lists the levels that mean an event. Without a `value`, all must be 1 or 0."""
    wanted = "1" if value is None else value
    chosen = [level for level in levels if _meanings(level) & _meanings(wanted)]
    if chosen and (value is not None or all(_meanings(level) & {0, 1} for level in levels)):
        return chosen
    fault = "it is not 1 for an event and 0 for none"
    if value is not None:
        fault = f"no sample has {value!r}"
    # The likeliest comes first: by its word or, as in R, the higher of 1 and 2.
    ways = sorted(levels, key=lambda level: (bool(HAPPENED.search(level)), level), reverse=True)[:4]
    options = ((Option if i else Advised)("event", f"{name}={way}") for i, way in enumerate(ways))
    fact = f" holds {some_of(map(repr, levels))}, and {fault}. Name the value that means an event: "
    raise ReadError(Option("event", name), fact, joined(" or ", options))


def _account(texts: "pd.Series[Any]", is_event: "pd.Series[Any]", hints: Hints) -> list[Note]:
    """Counts the events and the censored, and warns if "unknown" is among the censored."""
    events = texts[is_event.fillna(False).to_numpy(bool)]
    censored = texts[~is_event.fillna(True).to_numpy(bool)]
    counts = Note(
        f"{len(events):,} events, where {texts.name!r} is {some_of(map(repr, events.unique()))}; "
        f"{len(censored):,} censored ({some_of(map(repr, censored.unique()), 8) or 'none'})."
    )
    labels = [CODED.sub(r"\2", text) for text in censored.unique()]
    if not (unknown := list(filter(looks_unavailable, labels))):
        return [counts]
    fact = f"{some_of(map(repr, unknown))} is counted as censored."
    advice = " If it means that the outcome is not known, pass "
    return [counts, doubt(fact, advice, as_missing(unknown, hints))]
