"""Names beside points, placed so that they do not overprint."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Array
from ._lettering import lettered

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GAP = 4  # Points, between a name and what it names.
FARTHEST_LINES = 12


def _offsets(width: float, height: float, gap: float) -> Iterator[tuple[float, float]]:
    """Of a name's centre from its point, the nearest first."""
    beside = width / 2 + gap
    yield from ((0, height / 2 + gap), (0, -height / 2 - gap), (beside, 0), (-beside, 0))
    for lines, sign in itertools.product(range(1, FARTHEST_LINES), (1, -1)):
        yield from ((x, sign * (lines + 0.1) * height) for x in (beside, -beside))
        yield 0, sign * ((lines + 0.6) * height + gap)


def name_points(
    ax: "Axes", points: Array, names: Iterable[object], every: Array, **style: Any
) -> None:
    """Call it last, since it measures the axes. The first names get the best places.

    Names keep clear of `every` point, where they can.
    """
    (texts, families), figure = lettered(names), ax.get_figure()
    assert figure is not None
    root: Any = figure.figure
    root.draw_without_rendering()
    scale, frame, centres = root.dpi / 72, ax.get_window_extent(), ax.transData.transform(points)
    dots = np.unique(np.round(ax.transData.transform(every)), axis=0)
    taken = np.hstack([dots - 2 * scale, dots + 2 * scale])
    style = {"ha": "center", "va": "center", "fontfamily": families, "in_layout": False, **style}
    style["bbox"] = {"color": "white", "alpha": 0.8, "pad": 0}  # Lines pass behind it.
    for text, point, centre in zip(texts, points, centres, strict=True):
        label = ax.annotate(text, point, (0, 0), textcoords="offset points", **style)
        size = label.get_window_extent().size + scale
        offsets = np.array(list(_offsets(size[0], size[1], GAP * scale)))
        lows, highs = centre + offsets - size / 2, centre + offsets + size / 2
        overlaps = ((lows[:, None] < taken[:, 2:]) & (highs[:, None] > taken[:, :2])).all(axis=2)
        is_outside = ((lows < frame.min) | (highs > frame.max)).any(axis=1)
        on_dots = overlaps[:, : len(dots)].any(axis=1)
        on_names = overlaps[:, len(dots) :].sum(axis=1)
        best = int(np.argmin(on_dots + 2 * is_outside + 4 * on_names))
        label.xyann = tuple(offsets[best] / scale)
        taken = np.vstack([taken, [*lows[best], *highs[best]]])
        if best > 3:  # It is far enough to need a line.
            ends = ax.transData.inverted().transform([centre, centre.clip(lows[best], highs[best])])
            ax.plot(*ends.T, color="0.5", linewidth=0.5, scalex=False, scaley=False, zorder=1)
