"""Finds a panel's columns in a new table, and prepares their values as the training ones were."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.pipeline import ORIGINAL_VALUES
from .._inputs.raw_table import RawTable
from .._inputs.subsets import labels_of
from .._inputs.unpack_table import is_sparse
from .._messages import some_of, spelled, warn
from .._study.normalizing import Recipe, numeric_positions, read_counts, rounded, with_counts
from .._types import Array
from ._features import Feature

# A new table needs this share of the columns that make a size factor, even if some may be absent.
# A sample needs counts in this share of as many columns as the sparsest training sample had.
LEAST_PRESENT = 0.5


class NewSamples:
    """A table to be scored. `width` is that of the training table, if its columns had no names."""

    def __init__(self, table: RawTable, width: int | None, allows_absent: bool) -> None:
        if table.lazy:
            raise TypeError(ORIGINAL_VALUES)
        if width is not None and table.count != width:
            raise ValueError(
                f"The panel was fitted on {width:,} columns without names, and {spelled('X')} "
                f"has {table.count:,}. Pass the same columns, in the same order."
            )
        self.table, self._allows_absent = table, allows_absent
        self._positions: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(labels_of(table) if width is None else range(width)):
            self._positions[str(name)].append(position)

    def values(self, features: Sequence[Feature], recipe: Recipe | None) -> dict[Any, Array]:
        """By name, the values of each feature that the table has, normalised by the recipe."""
        positions = self._find_columns(features)
        values = {feature.name: feature.read(self.table, at) for feature, at in positions.items()}
        normalized = [feature.name for feature in positions if feature.is_normalized]
        if recipe is not None and normalized:
            sizes = self._size_factors(recipe)
            values |= {name: rounded(values[name] / sizes) for name in normalized}
        return values

    def _find_columns(self, features: Sequence[Feature]) -> dict[Feature, int]:
        """The position of each feature that the table has. A name must not be ambiguous."""
        matches = {feature: self._positions.get(str(feature.name), []) for feature in features}
        if repeated := [repr(feature.name) for feature, at in matches.items() if len(at) > 1]:
            raise ValueError(
                f"Several columns of {spelled('X')} are named {some_of(repeated)}. Keep one."
            )
        if absent := [repr(feature.name) for feature, at in matches.items() if not at]:
            fault = f"The panel has features that {spelled('X')} lacks: {some_of(absent, 30)}."
            if len(absent) == len(matches):
                raise ValueError(f"{fault} They are found by the names of its columns.")
            if not self._allows_absent:
                raise ValueError(f"{fault} To go on without, pass {spelled('allow_absent=True')}.")
            warn(f"{fault} They count as middling, so it will predict less well.")
        return {feature: at[0] for feature, at in matches.items() if at}

    def _size_factors(self, recipe: Recipe) -> Array:
        """Each sample's size factor by the recipe, or NaN if it has too few counts for one."""
        # A name that several columns share is matched with each of them in turn.
        unused = {name: iter(at) for name, at in self._positions.items()}
        positions = np.array([next(unused.get(str(name), iter(())), -1) for name in recipe.columns])
        is_present = positions >= 0
        if not is_present.all():
            self._check_enough_are_present(recipe, is_present)
        counts = read_counts(self._with_numbers_at(positions[is_present]), positions[is_present])
        sizes = recipe.size_factors(_with_gaps_for_absent(counts, is_present))
        # A targeted assay may come in a whole table, with the other columns blank or zero.
        counted = np.asarray((counts > 0).sum(axis=1)).ravel()
        is_lacking = counted < LEAST_PRESENT * recipe.fewest_counted * is_present.mean()
        fault = (
            f"have counts in too few of the {len(is_present):,} columns that make the size factor. "
            f"Each training sample had {recipe.fewest_counted:,} or more."
        )
        if is_lacking.all():
            raise ValueError(f"The samples of {spelled('X')} {fault} {_way_out(recipe)}")
        if is_lacking.any():
            warn(f"{is_lacking.sum():,} sample(s) {fault} So their scores mean nothing.")
        return np.where(is_lacking, np.nan, sizes)

    def _check_enough_are_present(self, recipe: Recipe, is_present: Array) -> None:
        """Refuses a table that lacks columns of the recipe, or warns if it may go on without."""
        absent = [repr(recipe.columns[at]) for at in np.flatnonzero(~is_present)]
        kind = "controls" if recipe.are_controls else "columns"
        fault = (
            f"The panel normalises each sample by {len(is_present):,} {kind}, and {spelled('X')} "
            f"lacks {len(absent):,} of them: {some_of(absent)}."
        )
        has_enough = is_present.mean() >= LEAST_PRESENT
        if has_enough and self._allows_absent:
            warn(f"{fault} The size factors come from the rest, so they are less exact.")
            return
        without = f" To go on without, pass {spelled('allow_absent=True')}." if has_enough else ""
        raise ValueError(f"{fault} {_way_out(recipe)}{without}")

    def _with_numbers_at(self, positions: Array) -> RawTable:
        """The table, with any of these columns that was read as text or booleans made numeric."""
        others = np.setdiff1d(positions, numeric_positions(self.table))
        if not len(others):
            return self.table
        numeric = Feature("any", "number")
        numbers = [numeric.read(self.table, position) for position in others.tolist()]
        return with_counts(self.table, others, np.transpose(numbers))


def _way_out(recipe: Recipe) -> str:
    """Advice for a user whose table lacks what the size factor needs."""
    if recipe.are_controls:
        return "Pass a table that has all the controls."
    return (
        "Pass a table that has them all. To score a targeted assay, fit the panel with "
        f"{spelled('controls')}, such as housekeeping genes. It then needs only those and its own "
        "features."
    )


def _with_gaps_for_absent(counts: Any, is_present: Array) -> Any:
    """Spreads the columns that are present over all of them, and fills the rest with NaN."""
    import scipy.sparse

    if is_present.all():
        return counts
    gaps = np.full((counts.shape[0], np.count_nonzero(~is_present)), np.nan)
    if is_sparse(counts):
        joined = scipy.sparse.hstack([counts, scipy.sparse.csr_matrix(gaps)], "csr")
    else:
        joined = np.hstack([counts, gaps])
    places_of_joined = np.concatenate([np.flatnonzero(is_present), np.flatnonzero(~is_present)])
    return joined[:, np.argsort(places_of_joined)]
