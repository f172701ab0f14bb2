"""Bars: scores, and how often each feature is selected."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._types import Array
from ._canvas import (
    BLUE,
    GREY,
    INFORMATION,
    SIGNIFICANT,
    axes_for,
    bars_size,
    legend_below,
    name_ticks,
    read_top,
)
from ._results import by_feature, scores_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _two_kinds_of_bars(ax: "Axes", lengths: Array, passes: Array, yes: str, no: str) -> None:
    for kind, colour, meaning in ((passes, BLUE, yes), (~passes, GREY, no)):
        if kind.any():
            ax.barh(np.flatnonzero(kind), lengths[kind], color=colour, label=meaning)
    if len(lengths):
        legend_below(ax)


def ranked_scores(
    scores: Any,
    ax: "Axes | None" = None,
    *,
    top: int = 20,
    label: str = INFORMATION,
    target: object = None,
) -> "Axes":
    """Bars for the highest scores and, if there are more, an inset of all of them by rank.

    Parameters
    ----------
    scores : Series or ndarray of shape (m,), a fitted selector, or the table of a test
        With such a table, the bars show which q-values are at most 0.05.
    ax : matplotlib Axes, optional
    top : int
        How many features to name.
    label : str
        What the scores are, with their unit.
    target : str, optional
        The target's name, for the title.
    """
    table = scores_of(scores).dropna(subset="score")
    table = table.sort_values("score", ascending=False, kind="stable")
    ranked = table["score"]
    best = ranked.iloc[: read_top(top)]
    ax, places = axes_for(ax, bars_size(len(best))), np.arange(len(best))
    if "q" in table:
        passes = table["q"].to_numpy()[: len(best)] <= SIGNIFICANT
        _two_kinds_of_bars(ax, best.to_numpy(), passes, f"q ≤ {SIGNIFICANT}", f"q > {SIGNIFICANT}")
    else:
        ax.barh(places, best.to_numpy(), color=BLUE)
    name_ticks(ax.yaxis, places, best.index, target, fontsize="small")
    ax.set(xlabel=label, ylabel="Feature", ylim=(max(len(best), 1) - 0.4, -0.6))
    if len(ranked) > len(best):
        ax.set_title(f"The best {len(best)} of {len(ranked):,} features", loc="right")
        # Bars that are all about as long would run under the inset.
        ax.set_xlim(right=max(1.05 * best.iloc[0], 1.9 * best.iloc[len(best) // 2]) or 1)
        share = min(1, 20 / len(best))  # A tall figure gets no taller an inset.
        inset = ax.inset_axes((0.68, 0.11 * share, 0.29, 0.3 * share))
        inset.semilogx(np.arange(1, len(ranked) + 1), ranked.to_numpy())
        inset.set_title("All, by rank", fontsize="small")
        inset.tick_params(labelsize="x-small")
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
    best = by_feature(table).sort_values("frequency", ascending=False, kind="stable")
    best = best.iloc[: read_top(top)]
    ax = axes_for(ax, bars_size(len(best)))
    if (threshold := table.attrs.get("threshold", np.inf)) <= 1:
        ax.axvline(threshold, color="black", linestyle="--", label=f"Threshold, {threshold:.2f}")
    _two_kinds_of_bars(
        ax, best["frequency"].to_numpy(), best["selected"].to_numpy(), "Selected", "Not selected"
    )
    name_ticks(ax.yaxis, np.arange(len(best)), best.index, target, fontsize="small")
    ax.set(
        xlabel="Share of the halves that select it",
        ylabel="Feature",
        xlim=(0, 1),
        ylim=(len(best) - 0.4, -0.6),
    )
    return ax
