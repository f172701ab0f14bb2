"""The report's pictures, as data that the page holds itself."""

import base64
import io
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import plot
from ..plot._canvas import BLUE, GREY, ORANGE
from ..transforms import censored
from ._findings import Panel, Tests, each_class_in_turn
from ._models import SCORES
from ._prediction import Prediction
from ._study import Study

DOTS_PER_INCH = 140
MOST_DRAWN = 6
MOST_NAMED = 8
MANY_CLASSES = 12  # With more, a feature's picture is twice as wide.


class Picture(NamedTuple):
    source: str
    description: str  # For a reader who cannot see it.
    is_wide: bool = False


def _drawn(draw: Callable[[Figure], object], size: tuple[float, float]) -> str:
    figure, file = Figure(size, dpi=DOTS_PER_INCH, layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(file, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def volcano(study: Study, tests: Tests) -> Picture:
    def draw(figure: Figure) -> None:
        sides = [words[0].upper() + words[1:] for words in study.sign_words]
        plot.volcano(tests.table, figure.subplots(), top=MOST_NAMED, sides=sides)

    source = _drawn(draw, (6.4, 4.4))
    return Picture(source, "Each feature's direction against the evidence for it")


def leaders(study: Study, tests: Tests) -> list[Picture]:
    """An indicator, such as site=gut, stands for its feature."""

    def feature_of(name: str) -> str:
        return name if name in study.names else max(filter(name.startswith, study.names), key=len)

    ranked = tests.table.dropna(subset="tau")
    if "class" in ranked:
        ranked = each_class_in_turn(ranked)
    names = list(dict.fromkeys(map(feature_of, ranked["feature"][: 5 * MOST_DRAWN])))[:MOST_DRAWN]
    y = study.y if study.has_true_times else censored(study.y)
    is_wide = study.kind == "many classes" and study.y.nunique() > MANY_CLASSES

    def picture(name: str) -> Picture:
        def draw(figure: Figure) -> None:
            plot.features(study.table, y, [name], target=study.target_type, figure=figure)

        source = _drawn(draw, (4.8 if is_wide else 3.2, 2.9))
        return Picture(source, f"{name} against {study.target_name}", is_wide)

    return list(map(picture, names))


def relations(panel: Panel) -> Picture | None:
    if len(panel.relations) < 2:
        return None

    def draw(figure: Figure) -> None:
        image = plot.heat_map(panel.relations, figure.subplots(), label="Kendall's tau").images[0]
        image.set(cmap="RdBu_r", clim=(-1, 1))

    return Picture(
        _drawn(draw, (6, 4.8)), "Kendall's tau of each feature of the panel with each other"
    )


def scores(study: Study, prediction: Prediction) -> Picture:
    rows: dict[str, tuple[pd.Series[Any], str]] = {"Features": (prediction.folds["score"], BLUE)}
    if "covariates" in prediction.folds:
        rows["Covariates alone"] = prediction.folds["covariates"], ORANGE

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        for place, (values, colour) in enumerate(rows.values()):
            ax.scatter(
                values, place + np.linspace(-0.15, 0.15, len(values)), color=colour, zorder=3
            )
            ax.vlines(values.mean(), place - 0.3, place + 0.3, color="black")
        ax.axvline(prediction.chance, color=GREY, linestyle="--")
        ax.annotate(
            "Chance", (prediction.chance, 1.02), xycoords=ax.get_xaxis_transform(), ha="center"
        )
        ax.set_yticks(range(len(rows)), list(rows))
        lowest = min(prediction.chance, *(values.min() for values, _ in rows.values()))
        name = SCORES[study.kind][0]
        ax.set(xlim=(lowest - 0.06, 1.03), ylim=(len(rows) - 0.5, -0.5))
        ax.set_xlabel(f"{name[0].upper()}{name[1:]} on held-out samples")

    source = _drawn(draw, (6.4, 1.2 + 0.55 * len(rows)))
    return Picture(source, "The model's score in each fold, beside chance")
