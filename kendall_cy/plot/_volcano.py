"""The direction of each feature against the evidence for it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..stats._order import clearest_first
from ._canvas import (
    BLUE,
    GREY,
    ORANGE,
    SIGNIFICANT,
    axes_for,
    legend_below,
    name_target,
    read_top,
)
from ._lettering import lettered
from ._point_labels import name_points
from ._results import by_feature

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each with its value where there is no effect.
EFFECTS = {
    "concordance": (0.5, "Concordance with the target"),
    "tau": (0, "Kendall's tau with the target"),
}


def volcano(
    table: pd.DataFrame,
    ax: "Axes | None" = None,
    *,
    top: int = 10,
    target: object = None,
    sides: Sequence[str] = ("Falls", "Rises"),
) -> "Axes":
    """Each feature's effect against its q-value, with the leaders named.

    Parameters
    ----------
    table : DataFrame
        As :func:`kendall_cy.stats.rank_test` or :func:`~kendall_cy.stats.tau_test` returns it.
    ax : matplotlib Axes, optional
    top : int
        How many features to name, of those whose q is at most 0.05.
    target : str, optional
        The target's name, for the title.
    sides : two texts
        What an effect to the left means, and one to the right, for the legend.
    """
    effects = [e for e in EFFECTS if isinstance(table, pd.DataFrame) and {e, "q"} <= set(table)]
    if not effects:
        raise TypeError("table must be what kendall_cy.stats.rank_test or tau_test returned.")
    table = clearest_first(by_feature(table).dropna(subset=[effects[0], "q"]))
    (middle, meaning_of_x) = EFFECTS[effects[0]]
    effect, q = table[effects[0]].to_numpy(float), table["q"].to_numpy(float)
    points, passes = np.column_stack([effect, -np.log10(q.clip(min=1e-300))]), q <= SIGNIFICANT
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise ValueError("sides takes two texts: for the left side, and for the right.")
    ax, ((falls, rises), families) = axes_for(ax), lettered(sides)
    for kind, colour, meaning in (
        (passes & (effect < middle), ORANGE, falls),
        (~passes, GREY, f"q > {SIGNIFICANT}"),
        (passes & (effect >= middle), BLUE, rises),
    ):
        style: Any = {"s": 12, "alpha": 0.7, "linewidths": 0, "rasterized": len(q) > 2000}
        ax.scatter(*points[kind].T, color=colour, label=f"{meaning} ({kind.sum():,})", **style)
    level = -np.log10(SIGNIFICANT)
    ax.axhline(level, color="black", linestyle="--", linewidth=0.8)
    reach = 1.6 * abs(effect - middle).max(initial=0.05)
    highest = points[:, 1].max(initial=1.3 * level)
    ax.set(xlim=(middle - reach, middle + reach), ylim=(-0.03 * highest, 1.2 * highest))
    ax.set(xlabel=meaning_of_x, ylabel="Evidence: −log₁₀ q")
    ax.set_xticks(
        [tick for tick in ax.get_xticks() if abs(tick - middle) <= min(reach, 1.001 - middle)]
    )
    name_target(ax, target)
    legend_below(ax, prop={"family": families, "size": "small"}, columnspacing=0.6, handletextpad=0)
    leaders = np.arange(min(read_top(top), int(passes.sum())))
    if len(leaders):
        name_points(ax, points[leaders], table.index[leaders], points[passes], fontsize="small")
    return ax
