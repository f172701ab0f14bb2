"""Which samples had the event, and which were censored."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._messages import some_of
from .. import _numerals as numerals
from .._names import named
from .._notes import Advised, Note, Option, ReadError, doubt, joined
from .._roles import Place, find_place
from .._sheet import Hints, Labelled, Sheet, cell_text, loose
from .._words import as_missing, looks_unavailable
from .cells import read_categories, read_column
from .strays import ColumnProblem

CENSORED = re.compile(r"(?<!un)(?<!not )(?<!non)(cnsr|censor|(?<![a-z])cens(?![a-z]))", re.I)
HAPPENED = re.compile(r"dead|dece|died|death|^event|^relap|^recur|^progr|^fail", re.I)
CODED = re.compile(r"(\d+) ?: ?(\D.*)")  # cBioPortal's 1:DECEASED.


def _meanings(text: str) -> set[object]:
    """What a value may be called: in any case of letters and, if it is a number, as any number."""
    texts = [text, *coded.groups()] if (coded := CODED.fullmatch(text.strip())) else [text]
    numbers = {
        numerals.parse([t], marks[0])[0] for t in texts if (marks := numerals.fitting_marks(t))
    }
    return {*map(loose, texts), *numbers}


def _values(place: Place, hints: Hints) -> "pd.Series[Any]":
    """As text. A labelled code has both its number and its label."""
    labels = pd.Series(read_categories(*place, hints), name=place.name)
    texts = labels.astype(object).map(cell_text).where(labels.notna())
    if isinstance(column := place.sheet.columns[place.column], Labelled):
        both = {code: f"{code:g}:{label}" for code, label in column.labels.items()}
        texts = pd.Series(column.codes).map(both).where(texts.notna()).fillna(texts)
    return texts.rename(place.name)


def _is_plain_event(place: Place, hints: Hints) -> "pd.Series[Any] | None":
    """True and false, yes and no, or 1 and 0."""
    try:
        column = pd.Series(read_column(*place, hints), name=place.name)
    except ColumnProblem:
        return None
    return (
        column == 1 if column.dtype.kind in "biuf" and column.dropna().isin([0, 1]).all() else None
    )


def read_event(
    wanted: str, sheets: Sequence[Sheet], hints: Hints
) -> tuple[Place, "pd.Series[Any]", list[Note]]:
    """From COLUMN, or from COLUMN=VALUE for the value that means an event. With its account."""
    has_value = "=" in wanted and not any(named(sheet.names, wanted) for sheet in sheets)
    name, _, value = wanted.rpartition("=") if has_value else (wanted, "", None)
    place = find_place("event", name, sheets)
    texts = _values(place, hints)
    is_event = None if has_value else _is_plain_event(place, hints)
    if is_event is None:
        is_event = texts.isin(_event_levels(texts.dropna().unique().tolist(), name, value))
    is_event = is_event.astype("boolean").mask(texts.isna())
    notes = _account(texts, is_event, hints)
    levels = texts[is_event.fillna(False).to_numpy(bool)].unique()
    words = (
        [*levels] if has_value else [*levels, place.name, place.sheet.titles.get(place.name, "")]
    )
    if (others := texts[~texts.isin(levels)].dropna().unique()).size and any(
        map(CENSORED.search, words)
    ):
        fact = f"{place.name!r} seems to mark the censored, and is read as marking the events."
        notes.append(doubt(fact, " If so, pass ", Option("event", f"{name}={others[0]}")))
    return place, is_event, notes


def _event_levels(levels: list[str], name: str, value: str | None) -> list[str]:
    chosen = [
        level for level in levels if _meanings(level) & _meanings("1" if value is None else value)
    ]
    if chosen and (value is not None or all(_meanings(level) & {0, 1} for level in levels)):
        return chosen
    fault = (
        "it is not 1 for an event and 0 for none" if value is None else f"no sample has {value!r}"
    )
    # The likeliest comes first: by its word or, as in R, the higher of 1 and 2.
    ways = sorted(levels, key=lambda level: (bool(HAPPENED.search(level)), level), reverse=True)[:4]
    raise ReadError(
        Option("event", name),
        f" holds {some_of(map(repr, levels))}, and {fault}. Name the value that means an event: ",
        joined(
            " or ",
            ((Option if i else Advised)("event", f"{name}={way}") for i, way in enumerate(ways)),
        ),
    )


def _account(texts: "pd.Series[Any]", is_event: "pd.Series[Any]", hints: Hints) -> list[Note]:
    events, censored = (
        texts[is_event.fillna(not side).to_numpy(bool) == side] for side in (True, False)
    )
    notes = [
        Note(
            f"{len(events):,} events, where {texts.name!r} is "
            f"{some_of(map(repr, events.unique()))}; {len(censored):,} censored "
            f"({some_of(map(repr, censored.unique()), 8) or 'none'})."
        )
    ]
    doubtful = [CODED.sub(r"\2", text) for text in censored.unique()]
    if doubtful := list(filter(looks_unavailable, doubtful)):
        notes.append(
            doubt(
                f"{some_of(map(repr, doubtful))} is counted as censored.",
                " If it means that the outcome is not known, pass ",
                as_missing(doubtful, hints),
            )
        )
    return notes
