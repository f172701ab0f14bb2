"""A panel's features, and how each is read from a new table whatever type its reader guessed."""

import contextlib
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._inputs.frames import as_numbers
from .._inputs.labels import place_of_label
from .._inputs.raw_table import RawTable
from .._inputs.subsets import labels_of
from .._messages import some_of, warn
from .._types import Array

Kind = Literal["number", "boolean", "date", "category"]
KINDS: tuple[Kind, ...] = "number", "boolean", "date", "category"
LARGEST = np.finfo(float).max / 4  # Values are clipped to this, since JSON has no infinity.
UNSEEN = -1  # The code of a category that the training samples did not have.
BOOLEAN_WORDS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Feature:
    """A column that a panel uses, as the training table had it. Its fields are stored as JSON."""

    name: str | int  # In a table without names, this is its position.
    kind: Kind = "number"
    levels: tuple[str, ...] = ()  # Its categories, in their order if they have one.
    is_normalized: bool = False

    @classmethod
    def of(cls, table: RawTable, position: int, is_normalized: bool) -> "Feature":
        """Describes the column at this position of the training table."""
        name = plain_name(labels_of(table)[[position]].tolist()[0])
        column = table.column(position)
        if isinstance(column, pd.Categorical):
            levels = tuple(map(as_text, column.remove_unused_categories().categories))
            return cls(name, "category", levels)
        kinds: dict[str, Kind] = {"b": "boolean", "M": "date"}
        return cls(name, kinds.get(table.type_of(position).kind, "number"), (), is_normalized)

    def read(self, table: RawTable, position: int) -> Array:
        """Reads a column as numbers, or as its categories' places among `levels`. A gap is NaN."""
        column, described = table.column(position), table.describe(position)
        if self.kind == "category":
            given = pd.Categorical(column).remove_unused_categories()
            places = self._checked_places(given.categories.tolist(), described)
            # A gap has the code -1, and so gets the NaN at the end.
            return np.asarray(np.append(places, np.nan)[given.codes])
        if isinstance(column, pd.Categorical):
            given = column.remove_unused_categories()
            numbers = [self._number(label, described) for label in given.categories]
            column = np.append(numbers, np.nan)[given.codes]
        return np.asarray(as_numbers(column, None).astype(float).clip(-LARGEST, LARGEST))

    def places_of(self, labels: list[Any]) -> list[int]:
        """The place of each label among the levels, or UNSEEN."""
        by_text = {level: place for place, level in enumerate(self.levels)}
        return [
            by_text[as_text(label)] if as_text(label) in by_text else self._place_by_meaning(label)
            for label in labels
        ]

    def _checked_places(self, labels: list[Any], described: str) -> list[int]:
        """The place of each label among the levels, with a warning about any that are UNSEEN."""
        places = self.places_of(labels)
        unseen = [as_text(labels[i]) for i, place in enumerate(places) if place == UNSEEN]
        if unseen:
            warn(
                f"{described} has categories that the panel has not seen, which count as missing: "
                f"{some_of(map(repr, unseen))}. It knows {some_of(map(repr, self.levels))}."
            )
        return places

    def _place_by_meaning(self, label: Any) -> int:
        """The place of the level that a label means though it is spelt otherwise, or UNSEEN.

        A file that has only some of the categories may give True for "yes", or 1 for "01".
        """
        truth = BOOLEAN_WORDS.get(str(label).casefold())
        if truth is not None:
            truths = [BOOLEAN_WORDS.get(level.casefold()) for level in self.levels]
            return truths.index(truth) if truths.count(truth) == 1 else UNSEEN
        place = place_of_label(label, self.levels)
        return UNSEEN if place is None else place

    def _number(self, label: Any, described: str) -> float:
        """Converts one label of a column that should be numeric, or refuses it.

        One stray word makes text of a whole column, so text is converted if it can be.
        """
        if self.kind == "boolean" and str(label).casefold() in BOOLEAN_WORDS:
            return float(BOOLEAN_WORDS[str(label).casefold()])
        with contextlib.suppress(ValueError, TypeError):
            if self.kind == "date":
                return float(as_numbers(np.array([str(label)], "datetime64[us]"), None)[0])
            return float(label)
        raise ValueError(
            f"{described} holds text, such as {label!r}, where the panel was fitted on "
            f"{'dates' if self.kind == 'date' else 'numbers'}. Convert it."
        )


def plain_name(label: Any) -> str | int:
    """A column's name in a form that JSON holds."""
    return label if isinstance(label, int) else str(label)


def as_text(label: Any) -> str:
    """A label as text. A whole number has no decimals, since one file's 1 is another's 1.0."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if is_whole else label)
