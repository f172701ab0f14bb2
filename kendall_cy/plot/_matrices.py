"""Squares: of features against features, and of rows against rows."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._columns.written import STATES, write_some_pairs
from .._inputs.arguments import read_flag
from .._inputs.pair_states import read_numbers
from .._inputs.unpack_table import read_table
from .._runtime.extras import require
from .._types import Array, Column
from ..pairs import KendallVector
from ..transforms import kTransform
from ._canvas import (
    BLUE,
    GREY,
    INFORMATION,
    MOST_LABELS,
    ORANGE,
    axes_for,
)
from ._lettering import lettered
from ._results import by_feature

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PIXELS = 1000


def _cluster_order(values: Array) -> Array:
    hierarchy = require("scipy.cluster.hierarchy", "plot")
    likeness = np.nan_to_num(abs(values + values.T), posinf=0)[np.triu_indices(len(values), 1)]
    order: Array = hierarchy.leaves_list(hierarchy.linkage(likeness.max() - likeness, "average"))
    return order


def _has_names(matrix: Any) -> bool:
    """In a column, as the command line writes them."""
    return isinstance(matrix, pd.DataFrame) and matrix.shape[1] == len(matrix) + 1


def heat_map(
    matrix: Any, ax: "Axes | None" = None, *, cluster: bool = True, label: str = INFORMATION
) -> "Axes":
    """A square matrix, with related features side by side.

    If any value is negative, the colours go both ways from white at 0.

    Parameters
    ----------
    matrix : DataFrame or ndarray of shape (m, m)
    ax : matplotlib Axes, optional
    cluster : bool
        Whether to order the features by average-linkage clustering.
    label : str
        What the values are, with their unit.
    """
    table = read_table(by_feature(matrix) if _has_names(matrix) else matrix, "matrix")
    if table.lazy or table.rows != table.count or not table.count:
        raise ValueError("matrix must be square, as kendall_cy.miMatrix returns it.")
    values, order = read_numbers(table).T, np.arange(table.count)
    clusters = read_flag(cluster, "cluster") and table.count > 2
    if clusters:
        order = _cluster_order(values)
    ax = axes_for(ax)
    finite, scale = values[np.isfinite(values)], dict[str, Any]()
    if len(finite) and finite.min() < -1e-9:
        scale = {"cmap": "RdBu_r", "vmin": -abs(finite).max(), "vmax": abs(finite).max()}
        if label == INFORMATION and np.allclose(np.nan_to_num(values.diagonal(), nan=1), 1):
            label = "Correlation"
    image = ax.imshow(values[np.ix_(order, order)], **scale)
    ax.figure.colorbar(image, ax=ax, label=label)
    if table.count <= MOST_LABELS:
        names, families = lettered(order if table.names is None else table.names[order])
        style: Any = {"fontsize": "x-small", "fontfamily": families}
        ax.set_xticks(np.arange(table.count), names, rotation=90, **style)
        ax.set_yticks(np.arange(table.count), names, **style)
    else:
        title = f"{table.count:,} features" + (", in clustered order" if clusters else "")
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
    batches = lazy._coded.row_batches
    step = -(-batches.rows // _MOST_PIXELS)
    stored = batches.restore(np.arange(batches.rows))[::step]
    a, b = np.meshgrid(stored, stored, indexing="ij")
    batch = batches.codes
    exists = (batch[a] == batch[b]) & (a != b)
    pairs = batches.pair_starts[a] + b - batches.bounds[batch[b]] - (b > a)
    states = np.full(a.shape, -1)
    states[exists] = write_some_pairs(lazy._coded, pairs[exists])[0]

    ax, colours = axes_for(ax), ["white", BLUE, ORANGE, GREY]
    palette = require("matplotlib.colors", "plot").ListedColormap(colours)
    extent = (-0.5, batches.rows - 0.5, batches.rows - 0.5, -0.5)
    ax.imshow(states, cmap=palette, vmin=-1.5, vmax=2.5, interpolation="nearest", extent=extent)
    if batches.rows <= 15:
        for row, place in np.argwhere(states >= 0):
            ax.text(place, row, STATES[states[row, place]], ha="center", va="center")
    ax.locator_params(integer=True)
    meanings = ["no pair", *(f"x[a] {state} x[b]" for state in STATES)]
    patch = require("matplotlib.patches", "plot").Patch
    handles = [patch(facecolor=colour, edgecolor="black") for colour in colours]
    ax.legend(handles, meanings, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    (title,), families = lettered(["" if lazy.name is None else lazy.name])
    ax.set(xlabel="Row b", ylabel="Row a")
    ax.set_title(title, fontfamily=families)
    return ax
