"""Finds what a picture needs in whatever result the user has in hand."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs.pair_states import read_numbers
from .._inputs.unpack_table import read_table
from ..selection import Selection

SCORE_COLUMNS = ("mi", "relevance", "score")


def by_feature(table: pd.DataFrame) -> pd.DataFrame:
    """With the features as its index, as the library gives them and a file does not."""
    if "feature" not in table.columns:
        return table
    names = table["feature"]
    if "class" in table.columns and table["class"].nunique() > 1:
        names = names.astype(str) + " in " + table["class"].astype(str)
    return table.drop(columns="feature").set_axis(pd.Index(names), axis=0)


def _summary(selector: Any) -> pd.DataFrame | None:
    if not hasattr(selector, "summary") or not hasattr(selector, "fit"):
        return None
    summary: pd.DataFrame = selector.summary()
    return summary


def scores_of(result: Any) -> pd.DataFrame:
    """A ``score`` for each feature and, if the result has it, ``q``."""
    if (summary := _summary(result)) is not None:
        result = summary
    if isinstance(result, Selection):
        result = result.to_pandas()
    if isinstance(result, pd.DataFrame):
        table = by_feature(result)
        if "auroc" in table.columns and result.get("class", pd.Series()).nunique() > 1:
            table = table[table["auroc"] >= 0.5]  # A marker of a class is higher in it.
        names = [name for name in SCORE_COLUMNS if name in table.columns] or list(table.columns)
        if names and (names[0] in SCORE_COLUMNS or len(names) == 1):
            return table.filter(["q"]).assign(score=table[names[0]].to_numpy(float))
    own = read_table(result, "scores")
    if not own.is_vector or own.lazy:
        raise ValueError(
            "scores must be one number per feature, a fitted selector, or the table of a test."
        )
    return pd.DataFrame({"score": read_numbers(own)[0]}, own.index)


def steps_of(result: Any) -> "pd.Series[float]":
    """The criterion of each selected feature, in order of choice."""
    if isinstance(result, Selection):
        return pd.Series(np.asarray(result.score), pd.Index(list(result), tupleize_cols=False))
    if (summary := _summary(result)) is not None:
        result = summary
    if isinstance(result, pd.DataFrame) and {"step", "criterion"} <= set(result.columns):
        return by_feature(result).dropna(subset="step").sort_values("step")["criterion"]
    if isinstance(result, pd.DataFrame) and "score" in result.columns:
        return by_feature(result)["score"]
    raise TypeError(
        "selection must be what a selector, such as kendall_cy.JMI, returned; or a fitted selector."
    )
