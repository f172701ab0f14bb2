"""Which samples had the event, and which were censored."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._messages import some_of
from . import numerals
from .cells import ColumnProblem, read_categories, read_column
from .names import named, option
from .roles import Place, find_place
from .sheet import Hints, Labelled, Sheet, cell_text, loose
from .words import as_missing, looks_unavailable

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
    texts = labels.map(cell_text, na_action="ignore").astype(object)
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
) -> tuple[Place, "pd.Series[Any]", list[str]]:
    """From COLUMN, or from COLUMN=VALUE for the value that means an event. With its account."""
    has_value = "=" in wanted and not any(named(sheet.names, wanted) for sheet in sheets)
    name, _, value = wanted.rpartition("=") if has_value else (wanted, "", "1")
    place = find_place("--event", name, sheets)
    texts = _values(place, hints)
    levels = texts.dropna().unique().tolist()
    is_event = None if has_value else _is_plain_event(place, hints)
    if is_event is None:
        chosen = [level for level in levels if _meanings(level) & _meanings(value)]
        is_coded = all(_meanings(level) & {0, 1} for level in levels)
        if not chosen or not (has_value or is_coded):
            fault = (
                f"no sample has {value!r}"
                if has_value
                else "it is not 1 for an event and 0 for none"
            )
            choices = (option("--event", f"{name}={level}") for level in levels[:4])
            raise ValueError(
                f"--event {name} holds {some_of(map(repr, levels))}, and {fault}. Name the value "
                f"that means an event: {' or '.join(choices)}"
            )
        is_event = texts.isin(chosen)
    is_event = is_event.astype("boolean").mask(texts.isna())
    events, censored = (texts[is_event.fillna(not side) == side] for side in (True, False))
    lines = [
        f"{len(events):,} events, where {place.name!r} is {some_of(map(repr, events.unique()))}; "
        f"{len(censored):,} censored ({some_of(map(repr, censored.unique()), 8) or 'none'})."
    ]
    doubtful = [CODED.sub(r"\2", text) for text in censored.unique()]
    if doubtful := list(filter(looks_unavailable, doubtful)):
        lines.append(
            f"Warning: {some_of(map(repr, doubtful))} is counted as censored. If it means that the "
            f"outcome is not known, pass {as_missing(doubtful, hints)}"
        )
    return place, is_event, lines
