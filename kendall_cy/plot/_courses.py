"""A feature's course in time, for each class of the target."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._study.outcome import Outcome
from .._types import Array
from ._canvas import log_scale_if_skewed
from ._lettering import lettered
from ._view import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_VISITS = 12  # With more distinct times, they are taken in this many stretches.
STRETCHES, MOST_LINES = 6, 120


def draw_courses(
    ax: "Axes", values: Any, times: "pd.Series[Any]", subjects: Array, outcome: Outcome
) -> None:
    """A faint line for each subject, and a bold one through the middle of each arm."""
    if isinstance(values, pd.Categorical):
        values = np.where(values.codes < 0, np.nan, values.codes)
    arms, names = _arms(outcome)
    rows = pd.DataFrame({"value": values, "time": _along_axis(ax, times), "arm": arms})
    rows = rows.assign(subject=subjects).dropna().astype({"value": float}).sort_values("time")
    is_scheduled = rows["time"].nunique() <= MOST_VISITS
    rows["visit"] = (
        rows["time"] if is_scheduled else pd.qcut(rows["time"], STRETCHES, False, duplicates="drop")
    )
    # The median of a feature that is mostly zeros is always zero, so its mean is drawn.
    middle = "mean" if (rows["value"] == 0).mean() > 0.3 else "median"
    texts, families = lettered(names)
    colours = COLOURS[1::-1] if len(texts) == 2 else COLOURS  # Two are as in the volcano.
    for place, text in enumerate(texts):
        members, colour = rows[rows["arm"] == place], colours[place % len(colours)]
        for _, visits in list(members.groupby("subject"))[: MOST_LINES // len(texts)]:
            ax.plot(visits["time"], visits["value"], color=colour, linewidth=0.4, alpha=0.3)
        course = members.groupby("visit").agg({"time": "median", "value": middle})
        ax.plot(
            course["time"], course["value"], "o-", color=colour, markersize=3, label=text, zorder=3
        )
    log_scale_if_skewed(ax, rows["value"])
    ax.set_ylabel(f"Value, with each {middle}")
    ax.legend(prop={"family": families, "size": "x-small"}, framealpha=0.8)


def _arms(outcome: Outcome) -> tuple[Array, list[Any]]:
    """Each row's arm, and the arms' names. A number or a time is split at its middle."""
    if outcome.classes:
        return outcome.values, list(outcome.classes)
    ranks = pd.Series(outcome.values).rank()
    arms = (ranks > ranks.mean()).where(outcome.is_known).to_numpy(float)
    if outcome.events is not None:
        return arms, ["Shorter time", "Longer time"]
    return arms, ["Lower target", "Higher target"]


def _along_axis(ax: "Axes", times: "pd.Series[Any]") -> Array:
    """The times as numbers, with the axis named for what they were."""
    label = "Time" if times.name is None else str(times.name)
    if isinstance(times.dtype, pd.CategoricalDtype):
        ax.set_xticks(range(len(times.cat.categories)), lettered(times.cat.categories)[0])
        times = times.cat.codes
    elif times.dtype.kind in "mM":
        label = f"{label} (days from the first)"
        times = (times - times.min()) / pd.Timedelta(days=1)
    (text,), families = lettered([label])
    ax.set_xlabel(text, fontfamily=families)
    return times.to_numpy(float)
