"""Pictures of scores, selections, matrices and pairs. Each takes an Axes and returns it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._columns.written import STATES, write_some_pairs
from ._inputs.arguments import read_flag, whole_number
from ._inputs.readers import read_table
from ._inputs.states import read_numbers
from ._runtime.extras import require
from ._types import Array, Column
from .pairs import KendallVector
from .selection import Selection
from .transforms import kTransform

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["heat_map", "pair_matrix", "ranked_scores", "selection_path"]

_MOST_LABELS = 30
_MOST_PIXELS = 1000
_INFORMATION = "Mutual information (nats)"


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return ax


def _text(name: object) -> str:
    text = str(name)
    return (text if len(text) <= 28 else text[:27] + "…").replace("$", r"\$")


def _named(values: Any, role: str) -> "pd.Series[float]":
    table = read_table(values, role)
    if not table.is_vector or table.lazy:
        raise ValueError(f"{role} must be one number per feature, as the scorers return it.")
    return pd.Series(read_numbers(table)[0], index=table.index)


def ranked_scores(
    scores: Any, ax: "Axes | None" = None, *, top: int = 20, label: str = _INFORMATION
) -> "Axes":
    """Bars for the highest scores and, if there are more, an inset of all of them by rank.

    Parameters
    ----------
    scores : Series or ndarray of shape (m,)
    ax : matplotlib Axes, optional
    top : int
        How many features to name.
    label : str
        What the scores are, with their unit.
    """
    ranked = _named(scores, "scores").dropna().sort_values(ascending=False, kind="stable")
    best = ranked.iloc[: whole_number(top, "top must be positive", 1)]
    ax = _axes(ax)
    ax.barh(np.arange(len(best)), best.to_numpy())
    ax.set_yticks(np.arange(len(best)), [_text(name) for name in best.index], fontsize="small")
    ax.set(xlabel=label, ylabel="Feature", ylim=(max(len(best), 1) - 0.4, -0.6))
    if len(ranked) > len(best):
        ax.set_title(f"The best {len(best)} of {len(ranked):,} features")
        # Bars that are all about as long would run under the inset.
        ax.set_xlim(right=max(1.05 * best.iloc[0], 1.9 * best.iloc[len(best) // 2]) or 1)
        inset = ax.inset_axes((0.68, 0.11, 0.29, 0.3))
        inset.semilogx(np.arange(1, len(ranked) + 1), ranked.to_numpy())
        inset.set_title("All, by rank", fontsize="small")
        inset.tick_params(labelsize="x-small")
    return ax


def selection_path(
    selection: Selection, ax: "Axes | None" = None, *, label: str = "Criterion (nats)"
) -> "Axes":
    """The criterion at each step of a selection.

    Parameters
    ----------
    selection : Selection
    ax : matplotlib Axes, optional
    label : str
        What the criterion is, with its unit. DISR, NJMIM and JIM have none.
    """
    if not isinstance(selection, Selection):
        raise TypeError("selection must be what a selector, such as kendall_cy.JMI, returned.")
    ax, steps = _axes(ax), np.arange(1, len(selection) + 1)
    is_short = len(steps) <= _MOST_LABELS
    ax.plot(steps, np.asarray(selection.score), marker="o" if is_short else None)
    if is_short:
        names = [_text(name) for name in selection.names or selection.selection]
        ax.set_xticks(steps, names, rotation=45, ha="right", rotation_mode="anchor")
    ax.set(xlabel="Feature, in order of choice" if is_short else "Step", ylabel=label)
    ax.grid(axis="y", alpha=0.3)
    return ax


def _cluster_order(values: Array) -> Array:
    hierarchy = require("scipy.cluster.hierarchy", "plot")
    likeness = np.nan_to_num(abs(values + values.T), posinf=0)[np.triu_indices(len(values), 1)]
    order: Array = hierarchy.leaves_list(hierarchy.linkage(likeness.max() - likeness, "average"))
    return order


def heat_map(
    matrix: Any, ax: "Axes | None" = None, *, cluster: bool = True, label: str = _INFORMATION
) -> "Axes":
    """A square matrix, with related features side by side.

    Parameters
    ----------
    matrix : DataFrame or ndarray of shape (m, m)
    ax : matplotlib Axes, optional
    cluster : bool
        Whether to order the features by average-linkage clustering.
    label : str
        What the values are, with their unit.
    """
    table = read_table(matrix, "matrix")
    if table.lazy or table.rows != table.count or not table.count:
        raise ValueError("matrix must be square, as kendall_cy.miMatrix returns it.")
    values, order = read_numbers(table).T, np.arange(table.count)
    clusters = read_flag(cluster, "cluster") and table.count > 2
    if clusters:
        order = _cluster_order(values)
    ax = _axes(ax)
    image = ax.imshow(values[np.ix_(order, order)])
    ax.figure.colorbar(image, ax=ax, label=label)
    if table.count <= _MOST_LABELS:
        names = [_text(name) for name in (order if table.names is None else table.names[order])]
        ax.set_xticks(np.arange(table.count), names, rotation=90, fontsize="x-small")
        ax.set_yticks(np.arange(table.count), names, fontsize="x-small")
    else:
        title = f"{table.count:,} features" + ", in clustered order" * clusters
        ax.set(xlabel=title, ylabel=title)
    return ax


def pair_matrix(column: Column, ax: "Axes | None" = None) -> "Axes":
    """The state of each pair of one column, as in Figure 1 of Kursa (2022).

    Of more than 1,000 rows, evenly spaced ones are drawn.

    Parameters
    ----------
    column : KendallVector, or a vector to transform
    ax : matplotlib Axes, optional
    """
    lazy = column if isinstance(column, KendallVector) else kTransform(column)
    if not isinstance(lazy, KendallVector):
        raise ValueError("column must be one vector, not a table.")
    batches = lazy._coded.layout
    step = -(-batches.rows // _MOST_PIXELS)
    stored = batches.restore(np.arange(batches.rows))[::step]
    a, b = np.meshgrid(stored, stored, indexing="ij")
    batch = batches.codes
    exists = (batch[a] == batch[b]) & (a != b)
    pairs = batches.pair_starts[a] + b - batches.bounds[batch[b]] - (b > a)
    states = np.full(a.shape, -1)
    states[exists] = write_some_pairs(lazy._coded, pairs[exists])[0]

    ax, colours = _axes(ax), ["white", "#0072b2", "#e69f00", "#999999"]
    palette = require("matplotlib.colors", "plot").ListedColormap(colours)
    extent = (-0.5, batches.rows - 0.5, batches.rows - 0.5, -0.5)
    ax.imshow(states, cmap=palette, vmin=-1.5, vmax=2.5, interpolation="nearest", extent=extent)
    if batches.rows <= 15:
        for row, place in np.argwhere(states >= 0):
            ax.text(place, row, STATES.categories[states[row, place]], ha="center", va="center")
    ax.locator_params(integer=True)
    meanings = ["no pair", *(f"x[a] {state} x[b]" for state in STATES.categories)]
    patch = require("matplotlib.patches", "plot").Patch
    handles = [patch(facecolor=colour, edgecolor="black") for colour in colours]
    ax.legend(handles, meanings, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    ax.set(xlabel="Row b", ylabel="Row a", title="" if lazy.name is None else _text(lazy.name))
    return ax
