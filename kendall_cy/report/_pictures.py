"""The report's pictures, as data that the page holds itself."""

import io
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import plot
from .._inputs.unpack_table import read_table
from .._messages import quietly
from .._types import Column
from ..plot._courses import draw_courses
from ..plot._lettering import labels, lettered, short_names
from ._analysis import Analysis
from ._findings import ChosenPanel, FeatureTests, each_class_in_turn
from ._prediction import INTERVAL_COLUMNS, Prediction
from ._tables import HEADINGS, data_url

DOTS_PER_INCH = 130
MOST_DRAWN = 6  # So many features get a picture of their own.
MOST_NAMED = 8  # So many are named in the volcano plot.
MOST_IN_FOREST = 4
MANY_CLASSES = 12  # With more, a feature's picture is wider.


class Picture(NamedTuple):
    """An image that is embedded in the page."""

    source: str  # A data URL of the PNG.
    description: str  # For a reader who cannot see it.
    is_wide: bool = False


def _new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size, in inches."""
    return Figure((width, height), dpi=DOTS_PER_INCH, layout="constrained")


def _as_picture(figure: Figure, description: str, is_wide: bool = False) -> Picture:
    file = io.BytesIO()
    figure.savefig(file, format="png", metadata={"Software": None})
    return Picture(data_url("image/png", file.getvalue()), description, is_wide)


def volcano(analysis: Analysis, tests: FeatureTests) -> Picture:
    """A volcano plot of all the tests, with the clearest features named."""
    sides = [words[0].upper() + words[1:] for words in analysis.sides]
    table = tests.table.assign(feature=analysis.names.shown(tests.table["feature"]))
    figure = _new_figure(6.4, 4.4)
    plot.volcano(table, figure.subplots(), top=MOST_NAMED, sides=sides)
    return _as_picture(figure, "Each feature's direction against the evidence for it")


def leaders(analysis: Analysis, tests: FeatureTests) -> list[Picture]:
    """A picture of each of the clearest features. An indicator stands for its whole category."""
    operands = analysis.problem.operands
    assert operands.x.names is not None
    ranked = each_class_in_turn(tests.table) if "class" in tests.table else tests.table
    # More results are taken than are drawn, since several may be of one feature.
    columns = operands.x.names.get_indexer_for(pd.Index(ranked["feature"][: 5 * MOST_DRAWN]))
    positions = columns if operands.sources is None else operands.sources[columns]
    distinct_positions = list(dict.fromkeys(positions.tolist()))
    return [_leader(analysis, position) for position in distinct_positions[:MOST_DRAWN]]


def _leader(analysis: Analysis, position: int) -> Picture:
    """A picture of one feature against the target, or of its courses over time."""
    study, outcome = analysis.study, analysis.outcome
    assert study.features.names is not None
    name = study.features.names[position]
    title = analysis.names.title(name)
    is_wide = len(outcome.classes) > MANY_CLASSES
    figure = _new_figure(4.8 if is_wide else 3.2, 2.9)
    if analysis.is_over_time:
        ax = figure.subplots()
        draw_courses(ax, study.features.column(position), _times(analysis), study.subjects, outcome)
    else:
        with quietly():
            (ax,) = plot.features(
                study.features,
                _target_to_draw(analysis),
                [name],
                target=analysis.settings["target"],
                figure=figure,
                batch=study.batch if study.reading.batches else None,
                groups=study.groups,
                covariates=study.covariates.as_frame() if study.covariates else None,
            )
        if outcome.kind != "survival":
            ax.set_xlabel(*labels([outcome.name]))
    (text,), families = lettered([title])
    ax.set_title(text, fontfamily=families, fontsize="medium")
    against = f"time, by {outcome.name}" if analysis.is_over_time else outcome.name
    return _as_picture(figure, f"{short_names([title])[0]} against {against}", is_wide)


def _target_to_draw(analysis: Analysis) -> Column:
    """The target as the plot should get it. Of two classes, the reference goes on the left."""
    outcome = analysis.outcome
    if outcome.kind != "two classes" or analysis.study.reference is None:
        return analysis.study.given
    codes = np.nan_to_num(outcome.values, nan=-1).astype(int)
    return pd.Categorical.from_codes(codes, pd.Index(outcome.classes))


def _times(analysis: Analysis) -> "pd.Series[Any]":
    """The time of each row that the study kept, under the name of its column."""
    table = read_table(analysis.settings["over"], "over")
    name = None if table.names is None else table.names[0]
    return pd.Series(analysis.study.kept(table.column(0)), name=name)


def forest(analysis: Analysis, tests: FeatureTests) -> Picture | None:
    """A forest plot of the clearest features' effects in each cohort, if there are cohorts."""
    if tests.by_cohort is None:
        return None
    names = tests.table["feature"][:MOST_IN_FOREST].tolist()
    table = tests.by_cohort.loc[names].set_axis(analysis.names.shown(names))
    lines = len(names) * (1 + len(analysis.cohort_rows))
    figure = _new_figure(6.4, 1 + 0.19 * lines)
    plot.forest(table, range(len(names)), figure.subplots())
    return _as_picture(figure, "The effects of the clearest features in each cohort")


def correlations(chosen: ChosenPanel) -> Picture | None:
    """A heat map of the rank correlations between the panel's terms, if it has two or more."""
    if len(chosen.correlations) < 2:
        return None
    figure = _new_figure(6, 4.8)
    ax = plot.heat_map(chosen.correlations, figure.subplots(), label="Rank correlation")
    ax.images[0].set(cmap="RdBu_r", clim=(-1, 1))
    return _as_picture(figure, "The correlation of each feature of the panel with each other")


def scores(analysis: Analysis, prediction: Prediction, tables: dict[str, pd.DataFrame]) -> Picture:
    """The cross-validated scores, and those on any cohorts left out or outside."""
    parts = [prediction.scores.rename(HEADINGS)]
    if "cohorts" in tables:
        parts.append(tables["cohorts"].rename("{} left out".format))
    if "validation" in tables:
        parts.append(tables["validation"].rename({"pooled": "All"}).rename("{} (outside)".format))
    table = pd.concat(parts)[INTERVAL_COLUMNS]
    figure = _new_figure(6.4, 1 + 0.3 * len(table))
    ax = plot.forest(table, ax=figure.subplots())
    word = analysis.score_word
    ax.set_xlabel(f"{word[0].upper()}{word[1:]}, with its 95% interval")
    return _as_picture(figure, "The scores on held-out samples, with their intervals")


def roc(analysis: Analysis, prediction: Prediction) -> Picture | None:
    """The ROC curve of the cross-validation's held-out scores, if there are two classes."""
    if analysis.outcome.kind != "two classes":
        return None
    held_out = prediction.held_out
    y = pd.Categorical.from_codes(held_out["y"].astype(int), pd.Index(analysis.outcome.classes))
    figure = _new_figure(5.2, 4)
    plot.roc(held_out["score"], y, figure.subplots(), batch=held_out["cell"])
    return _as_picture(figure, "The ROC curve of the held-out samples")
