"""Pictures of scores, selections, matrices and pairs. Each takes an Axes and returns it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._columns.written import STATES, write_some_pairs
from .._inputs.arguments import read_flag, whole_number
from .._inputs.pair_states import read_numbers
from .._inputs.unpack_table import read_table
from .._runtime.extras import require
from .._types import Array, Column
from ..pairs import KendallVector
from ..selection import Selection
from ..transforms import kTransform
from ._graph_layout import lay_out
from ._lettering import lettered

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "cv_curve",
    "heat_map",
    "network",
    "pair_matrix",
    "ranked_scores",
    "selection_path",
    "stability",
]

_MOST_LABELS = 30
_MOST_PIXELS = 1000
_INFORMATION = "Mutual information (nats)"
_BLUE, _ORANGE, _GREY = "#0072b2", "#e69f00", "#999999"
_SIGNIFICANT = 0.05


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return ax


def _name_ticks(axis: Any, places: Any, names: Any, title: object = None, **style: Any) -> None:
    """Sets the title too, so that one warning covers the letters of both."""
    texts, families = lettered([*names, title or ""])
    axis.set_ticks(places, texts[:-1], fontfamily=families, **style)
    if title is not None:
        axis.axes.set_title(f"Target: {texts[-1]}", fontfamily=families, loc="left")


def _named(values: Any, role: str) -> "pd.Series[float]":
    table = read_table(values, role)
    if not table.is_vector or table.lazy:
        raise ValueError(f"{role} must be one number per feature, as the scorers return it.")
    return pd.Series(read_numbers(table)[0], index=table.index)


def _two_kinds_of_bars(ax: "Axes", lengths: Array, passes: Array, yes: str, no: str) -> None:
    for kind, colour, meaning in ((passes, _BLUE, yes), (~passes, _GREY, no)):
        if kind.any():
            ax.barh(np.flatnonzero(kind), lengths[kind], color=colour, label=meaning)
    if len(lengths):
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False)


def ranked_scores(
    scores: Any,
    ax: "Axes | None" = None,
    *,
    top: int = 20,
    label: str = _INFORMATION,
    target: object = None,
) -> "Axes":
    """Bars for the highest scores and, if there are more, an inset of all of them by rank.

    Parameters
    ----------
    scores : Series or ndarray of shape (m,), or the table of mi_test
        With that table, the bars show which q-values are at most 0.05.
    ax : matplotlib Axes, optional
    top : int
        How many features to name.
    label : str
        What the scores are, with their unit.
    target : str, optional
        The target's name, for the title.
    """
    is_test = isinstance(scores, pd.DataFrame) and {"mi", "q"} <= set(scores.columns)
    values = _named(scores["mi"] if is_test else scores, "scores")
    order = np.argsort(-values.to_numpy(), kind="stable")[: values.count()]
    ranked = values.iloc[order]
    best = ranked.iloc[: whole_number(top, "top must be positive", 1)]
    ax, places = _axes(ax), np.arange(len(best))
    if is_test:
        passes = scores["q"].to_numpy()[order[: len(best)]] <= _SIGNIFICANT
        _two_kinds_of_bars(
            ax, best.to_numpy(), passes, f"q ≤ {_SIGNIFICANT}", f"q > {_SIGNIFICANT}"
        )
    else:
        ax.barh(places, best.to_numpy(), color=_BLUE)
    _name_ticks(ax.yaxis, places, best.index, target, fontsize="small")
    ax.set(xlabel=label, ylabel="Feature", ylim=(max(len(best), 1) - 0.4, -0.6))
    if len(ranked) > len(best):
        ax.set_title(f"The best {len(best)} of {len(ranked):,} features", loc="right")
        # Bars that are all about as long would run under the inset.
        ax.set_xlim(right=max(1.05 * best.iloc[0], 1.9 * best.iloc[len(best) // 2]) or 1)
        inset = ax.inset_axes((0.68, 0.11, 0.29, 0.3))
        inset.semilogx(np.arange(1, len(ranked) + 1), ranked.to_numpy())
        inset.set_title("All, by rank", fontsize="small")
        inset.tick_params(labelsize="x-small")
    return ax


def selection_path(
    selection: Selection,
    ax: "Axes | None" = None,
    *,
    label: str = "Criterion (nats)",
    target: object = None,
) -> "Axes":
    """The criterion at each step of a selection.

    Parameters
    ----------
    selection : Selection
    ax : matplotlib Axes, optional
    label : str
        What the criterion is, with its unit. DISR, NJMIM and JIM have none.
    target : str, optional
        The target's name, for the title.
    """
    if not isinstance(selection, Selection):
        raise TypeError("selection must be what a selector, such as kendall_cy.JMI, returned.")
    ax, steps = _axes(ax), np.arange(1, len(selection) + 1)
    is_short = len(steps) <= _MOST_LABELS
    ax.plot(steps, np.asarray(selection.score), marker="o" if is_short else None)
    if is_short:
        _name_ticks(
            ax.xaxis, steps, selection, target, rotation=45, ha="right", rotation_mode="anchor"
        )
    else:
        ticks = steps[:: len(steps) // 10]
        _name_ticks(ax.xaxis, ticks, ticks, target)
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

    ax, colours = _axes(ax), ["white", _BLUE, _ORANGE, _GREY]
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
    (title,), families = lettered(["" if lazy.name is None else lazy.name])
    ax.set(xlabel="Row b", ylabel="Row a")
    ax.set_title(title, fontfamily=families)
    return ax


def stability(
    table: pd.DataFrame, ax: "Axes | None" = None, *, top: int = 20, target: object = None
) -> "Axes":
    """The features that were selected most often, and the threshold that they had to reach.

    Parameters
    ----------
    table : DataFrame
        As :func:`kendall_cy.stats.stability` returns it.
    ax : matplotlib Axes, optional
    top : int
        How many features to name.
    target : str, optional
        The target's name, for the title.
    """
    if not isinstance(table, pd.DataFrame) or not {"frequency", "selected"} <= set(table.columns):
        raise TypeError("table must be what kendall_cy.stats.stability returned.")
    best = table.sort_values("frequency", ascending=False, kind="stable")
    best, ax = best.iloc[: whole_number(top, "top must be positive", 1)], _axes(ax)
    if (threshold := table.attrs.get("threshold", np.inf)) <= 1:
        ax.axvline(threshold, color="black", linestyle="--", label=f"Threshold, {threshold:.2f}")
    _two_kinds_of_bars(
        ax, best["frequency"].to_numpy(), best["selected"].to_numpy(), "Selected", "Not selected"
    )
    _name_ticks(ax.yaxis, np.arange(len(best)), best.index, target, fontsize="small")
    ax.set(
        xlabel="Share of the halves that select it",
        ylabel="Feature",
        xlim=(0, 1),
        ylim=(len(best) - 0.4, -0.6),
    )
    return ax


def cv_curve(selector: Any, ax: "Axes | None" = None) -> "Axes":
    """The cross-validated score by the number of features, with its spread over the folds.

    Parameters
    ----------
    selector : KendallSelectorCV
        A fitted one.
    ax : matplotlib Axes, optional
    """
    if not hasattr(selector, "cv_results_") or not hasattr(selector, "k_"):
        raise TypeError("selector must be a fitted kendall_cy.sklearn.KendallSelectorCV.")
    k, mean, spread = (
        selector.cv_results_[name] for name in ("k", "mean_test_score", "std_test_score")
    )
    ax = _axes(ax)
    ax.plot(k, mean, marker=".", color=_BLUE, label="Mean")
    ax.fill_between(
        k, mean - spread, mean + spread, color=_BLUE, alpha=0.2, label="Standard deviation"
    )
    ax.axvline(selector.k_, color="black", linestyle="--", label=f"Best, k = {selector.k_}")
    ax.locator_params(axis="x", integer=True)
    scoring = selector.scoring if isinstance(selector.scoring, str) else "score"
    ax.set(xlabel="Features selected", ylabel=f"Cross-validated {scoring}")
    ax.legend()
    return ax


def network(edges: pd.DataFrame, ax: "Axes | None" = None, *, top: int = 50) -> "Axes":
    """The strongest edges, as wide as their weight and coloured by their sign.

    Parameters
    ----------
    edges : DataFrame
        As the functions of :mod:`kendall_cy.network` return it.
    ax : matplotlib Axes, optional
    top : int
        How many edges to draw.
    """
    if not isinstance(edges, pd.DataFrame) or not {"source", "target", "weight", "tau"} <= set(
        edges.columns
    ):
        raise TypeError("edges must be what a function of kendall_cy.network returned.")
    best = edges.sort_values("weight", ascending=False, kind="stable")
    best, ax = best.iloc[: whole_number(top, "top must be positive", 1)], _axes(ax)
    ends, names = pd.factorize(pd.concat([best["source"], best["target"]]), use_na_sentinel=False)
    ends = ends.reshape(2, -1).T
    points = lay_out(ends, len(names))
    widths, is_falling = (
        0.5 + 2.5 * best["weight"].to_numpy() / best["weight"].max(),
        best["tau"].to_numpy() < 0,
    )
    lines = require("matplotlib.collections", "plot").LineCollection
    for kind, colour, meaning in (
        (~is_falling, _BLUE, "Rise together"),
        (is_falling, _ORANGE, "One rises as the other falls"),
    ):
        if kind.any():
            ax.add_collection(
                lines(points[ends[kind]], linewidths=widths[kind], colors=colour, label=meaning)
            )
    ax.scatter(points[:, 0], points[:, 1], s=14, color="black", zorder=2)
    if len(names) <= 4 * _MOST_LABELS:
        texts, families = lettered(names)
        for text, point in zip(texts, points, strict=True):
            ax.annotate(
                text,
                point,
                (0, 5),
                textcoords="offset points",
                ha="center",
                fontsize="small" if len(names) <= _MOST_LABELS // 2 else "xx-small",
                fontfamily=families,
                bbox={"color": "white", "alpha": 0.7, "pad": 0},
            )
    ax.set_title(f"The {len(best):,} strongest edges: associations, not causes")
    ax.margins(0.1)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    ax.set_axis_off()
    return ax
