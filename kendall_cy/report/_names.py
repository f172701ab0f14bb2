"""What the page calls each feature: its label, if any, and which category counts as higher."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._inputs.operands import Operands
from .._messages import printable, spelled, warn
from ..panel._features import as_text
from ..plot._lettering import short_names
from ..stats._contrasts import upper_levels

LONGEST_LABEL = 30
LONGEST_HINT = 8  # So many letters of a long identifier follow a label that is shared.
LONG_IDENTIFIER = 20  # A longer one is a hash, which its first letters tell apart.


@dataclass(frozen=True)
class FeatureNames:
    """The names under which the page shows the features."""

    labels: dict[str, str]  # The user's, by feature.
    short_labels: dict[str, str]  # The same, short enough for the page, and distinct.
    upper_levels: dict[str, str]  # For a feature that ranks categories, the highest of them.

    @classmethod
    def of(cls, operands: Operands, given: Any) -> "FeatureNames":
        assert operands.features is not None
        features, columns = operands.features.names, operands.x.names
        assert features is not None
        assert columns is not None
        labels = _read_labels(given, features)
        levels = {columns[at]: printable(level) for at, level in upper_levels(operands).items()}
        return cls(labels, _distinct_short_labels(labels, features), levels)

    def title(self, feature: Any) -> str:
        """A feature's label or name, without a level, for a picture whose axis names the levels."""
        return self.short_labels.get(printable(feature), printable(feature))

    def shown(self, features: Iterable[Any]) -> list[str]:
        """The features' names for tables and text.

        A category is named with its top level, as "risk=Low", so that "higher" is clear.
        """
        return [
            f"{self.title(name)}={self.upper_levels[name]}"
            if name in self.upper_levels
            else self.title(name)
            for name in features
        ]

    def with_labels(self, table: pd.DataFrame) -> pd.DataFrame:
        """Adds a column of labels after the features, since a saved table keeps the identifiers."""
        if not self.labels:
            return table
        table = table.copy()
        place = list(table.columns).index("feature") + 1
        table.insert(place, "label", table["feature"].map(printable).map(self.labels))
        return table


def _read_labels(given: Any, features: Iterable[str]) -> dict[str, str]:
    """The user's label for each feature that has one, from a dict, a Series or a table."""
    if given is None:
        return {}
    if isinstance(given, pd.DataFrame) and given.shape[1]:
        has_identifiers = given.shape[1] > 1 and isinstance(given.index, pd.RangeIndex)
        table = given.set_index(given.columns[0]) if has_identifiers else given
        given = table.iloc[:, 0]
    if not isinstance(given, Mapping | pd.Series):
        raise TypeError(
            "labels takes a dict or a Series from the features' names to their labels, or a table "
            "of those two columns."
        )
    by_name = {
        printable(as_text(name)): printable(label).strip()
        for name, label in given.items()
        if not pd.isna(label)
    }
    labels = {name: by_name[name] for name in features if by_name.get(name)}
    if not labels:
        example = f", such as {next(iter(by_name))!r}" if by_name else ""
        warn(
            f"None of the names in {spelled('labels')}{example} is a feature, so the page shows "
            "the features' own. The names come first, and their labels second."
        )
    return labels


def _distinct_short_labels(labels: dict[str, str], features: Iterable[str]) -> dict[str, str]:
    """Shortens the labels for the page, and keeps them distinct.

    Features that share a label, as the variants of one genus do, get their names after it.
    """
    short = {
        name: short_names([label], LONGEST_LABEL)[0].lstrip("…") for name, label in labels.items()
    }
    uses = Counter(short.get(name, name) for name in features)
    for name, label in short.items():
        if uses[label] != 1:
            hint = name[:LONGEST_HINT] if len(name) > LONG_IDENTIFIER else name
            short[name] = f"{label} ({hint})"
    return short
