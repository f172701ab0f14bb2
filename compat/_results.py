"""praznik's results, in the types and with the labels that ours have."""

from typing import Any

import numpy as np
import pandas as pd

from kendall_cy._columns.written import write_pairs
from kendall_cy._inputs.pair_states import objects_behind, read_states
from kendall_cy._inputs.raw_table import RawTable
from kendall_cy._inputs.unpack_table import read_table
from kendall_cy._types import Array
from kendall_cy.selection import Selection
from kendall_cy.transforms import kTransform
from kendall_cy.transforms._r_names import r_names

from ._values import RValue, decode, strings


def _with_distinct_levels(triples: RValue) -> RValue:
    """R lets the levels of a factor repeat, as the names of columns may."""

    def merged(factor: RValue) -> RValue:
        codes, levels = pd.factorize(np.array(factor.texts("levels") or [], object))
        attributes = factor.attributes | {"levels": strings(levels)}
        return RValue("integer", (codes[factor.data - 1] + 1).astype(np.int32), attributes)

    return RValue("list", [*map(merged, triples.data[:3]), triples.data[3]], triples.attributes)


def as_ours(name: str, result: RValue, arguments: dict[str, Any]) -> Any:
    if name == "triScores":
        result = _with_distinct_levels(result)
    value = decode(result)
    if name in ("joinf", "kInverse"):
        return value
    table = read_table(arguments["X"] if "X" in arguments else arguments["x"], "X")
    if name == "kTransform":
        return _as_lazy(value, table)
    if name == "tspTransform":
        if table.names is not None:
            return value if table.index is None else value.set_axis(table.index)
        plain = value.to_numpy(bool, na_value=False)
        return np.ma.MaskedArray(plain, value.isna()) if value.isna().any(axis=None) else plain
    names = None if table.is_vector else table.names
    if isinstance(value, Selection):
        picked = Selection._of(value.selection.tolist(), value.score.tolist(), names)
        is_ours = names is None or list(map(str, picked.names or [])) == (value.names or [])
        return picked if is_ours else value
    # R has turned the labels into text.
    labels = range(table.count) if names is None else names
    original = {str(label): label for label in labels}
    if name == "triScores":
        for column in ("Var1", "Var2", "Var3"):
            value[column] = value[column].cat.rename_categories(original)
        return value
    if names is None:
        return np.array(value)
    value.attrs.clear()
    for axis in ("index", "columns")[: value.ndim]:
        if list(getattr(value, axis)) == list(map(str, names)):
            setattr(value, axis, names)
    return value


def _wins(pairs: pd.Categorical) -> Array:
    states = read_states(pairs.codes, pairs.categories, "praznik's result").reshape(
        objects_behind(len(pairs)), -1
    )
    return np.where((states < 0).all(axis=1), np.nan, (states == 1).sum(axis=1))


def _as_lazy(written: Any, table: RawTable) -> Any:
    """The lazy value that stands for exactly the pairs that praznik wrote out."""
    columns = [written] if table.is_vector else [column.array for _, column in written.items()]
    wins = np.column_stack([_wins(column) for column in columns])
    if not np.array_equal(
        write_pairs(kTransform(wins)._coded),
        [read_states(column.codes, column.categories, "") for column in columns],
    ):
        raise ValueError("praznik's pairs are not those of any ranking.")
    if table.is_vector:
        return kTransform(
            pd.Series(wins[:, 0], name=None if table.names is None else table.names[0])
        )
    if table.names is None:
        return kTransform(wins)
    # praznik mends names, and we keep them. Any other difference is left to be seen.
    are_mended = list(written.columns) == r_names(list(map(str, table.names)))
    is_blank = "" in table.names  # praznik names such a column by its values.
    return kTransform(
        pd.DataFrame(wins, columns=table.names if are_mended or is_blank else written.columns)
    )
