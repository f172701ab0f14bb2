"""Curves over the number of features."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._canvas import (
    BLUE,
    MOST_LABELS,
    axes_for,
    name_ticks,
)
from ._results import steps_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def selection_path(
    selection: Any,
    ax: "Axes | None" = None,
    *,
    label: str = "Criterion (nats)",
    target: object = None,
) -> "Axes":
    """The criterion at each step of a selection.

    Parameters
    ----------
    selection : Selection, a fitted selector, or the table of either
    ax : matplotlib Axes, optional
    label : str
        What the criterion is, with its unit. FRS, DISR, NJMIM and JIM have none.
    target : str, optional
        The target's name, for the title.
    """
    scores = steps_of(selection)
    ax, steps = axes_for(ax), np.arange(1, len(scores) + 1)
    is_short = len(steps) <= MOST_LABELS
    ax.plot(steps, scores.to_numpy(), marker="o" if is_short else None)
    if is_short:
        name_ticks(
            ax.xaxis, steps, scores.index, target, rotation=45, ha="right", rotation_mode="anchor"
        )
    else:
        ticks = steps[:: len(steps) // 10]
        name_ticks(ax.xaxis, ticks, ticks, target)
    ax.set(xlabel="Feature, in order of choice" if is_short else "Step", ylabel=label)
    ax.grid(axis="y", alpha=0.3)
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
    ax = axes_for(ax)
    ax.plot(k, mean, marker=".", color=BLUE, label="Mean")
    ax.fill_between(
        k, mean - spread, mean + spread, color=BLUE, alpha=0.2, label="Standard deviation"
    )
    ax.axvline(selector.k_, color="black", linestyle="--", label=f"Chosen, k = {selector.k_}")
    ax.locator_params(axis="x", integer=True)
    scoring = selector.scoring if isinstance(selector.scoring, str) else "score"
    ax.set(xlabel="Features selected", ylabel=f"Cross-validated {scoring}")
    ax.legend()
    return ax
