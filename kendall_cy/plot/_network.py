"""A network of features."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._runtime.extras import require
from ._canvas import BLUE, HEIGHT, ORANGE, axes_for, legend_below, read_top
from ._graph_layout import lay_out
from ._lettering import LONGEST_LABEL
from ._point_labels import name_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 400
SQUARE_INCHES_PER_LETTER = 0.035  # Several times what it covers, which leaves room to choose.


def network(edges: pd.DataFrame, ax: "Axes | None" = None, *, top: int = 50) -> "Axes":
    """The strongest edges, as wide as their weight and coloured by their sign.

    Parameters
    ----------
    edges : DataFrame
        As the functions of :mod:`kendall_cy.network` return it, or ``dask.top_edges``.
    ax : matplotlib Axes, optional
    top : int
        How many edges to draw.
    """
    if isinstance(edges, pd.DataFrame) and "weight" not in edges.columns:
        edges = edges.rename(columns={"mi": "weight"})
    if not isinstance(edges, pd.DataFrame) or not {"source", "target", "weight"} <= set(edges):
        raise TypeError("edges must be what a function of kendall_cy.network returned.")
    best = edges.sort_values("weight", ascending=False, kind="stable").iloc[: read_top(top)]
    ends, names = pd.factorize(pd.concat([best["source"], best["target"]]), use_na_sentinel=False)
    ends = ends.reshape(2, -1).T
    points, named = lay_out(ends, len(names)), names if len(names) <= MOST_NAMED else []
    letters = sum(min(LONGEST_LABEL, len(str(name))) for name in named)
    side = max(HEIGHT, np.sqrt(SQUARE_INCHES_PER_LETTER * letters + 0.1 * len(named)))
    ax = axes_for(ax, (4 / 3 * side, side))
    widths = 0.5 + 2.5 * best["weight"].to_numpy() / best["weight"].max()
    is_falling = best["tau"].to_numpy() < 0 if "tau" in best else np.zeros(len(best), bool)
    lines = require("matplotlib.collections", "plot").LineCollection
    for kind, colour, meaning in (
        (~is_falling, BLUE, "Rise together" if "tau" in best else "Associated"),
        (is_falling, ORANGE, "One rises as the other falls"),
    ):
        if kind.any():
            ax.add_collection(
                lines(points[ends[kind]], linewidths=widths[kind], colors=colour, label=meaning)
            )
    ax.scatter(points[:, 0], points[:, 1], s=14, color="black", zorder=2)
    ax.set_title(f"The {len(best):,} strongest edges: associations, not causes")
    ax.margins(0.1)
    ax.set_axis_off()
    if len(best):
        legend_below(ax, 0)
    if len(named):
        name_points(ax, points, named, points, fontsize="x-small")
    return ax
