"""The report's pictures, as data that the page holds itself."""

import io
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from .. import plot
from .._messages import quietly
from ..plot._lettering import labels, short_names
from ._case import Case
from ._findings import Choice, Tests, each_class_in_turn
from ._prediction import Prediction
from ._tables import as_source

DOTS_PER_INCH = 130
MOST_DRAWN, MOST_NAMED, MOST_IN_FOREST = 6, 8, 4
MANY_CLASSES = 12  # With more, a feature's picture is twice as wide.
MODELS = {"score": "Panel", "covariates": "Covariates alone", "together": "Together"}


class Picture(NamedTuple):
    source: str
    description: str  # For a reader who cannot see it.
    is_wide: bool = False


def _drawn(draw: Callable[[Figure], object], size: tuple[float, float]) -> str:
    figure, file = Figure(size, dpi=DOTS_PER_INCH, layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(file, format="png", metadata={"Software": None})
    return as_source("image/png", file.getvalue())


def volcano(case: Case, tests: Tests) -> Picture:
    sides = [words[0].upper() + words[1:] for words in case.sides]
    source = _drawn(
        lambda f: plot.volcano(tests.table, f.subplots(), top=MOST_NAMED, sides=sides), (6.4, 4.4)
    )
    return Picture(source, "Each feature's direction against the evidence for it")


def leaders(case: Case, tests: Tests) -> list[Picture]:
    """An indicator, such as site=gut, stands for its feature."""
    known = case.table.names
    assert known is not None

    def feature_of(name: str) -> str:
        return name if name in known else str(max(filter(name.startswith, known), key=len))

    ranked = each_class_in_turn(tests.table) if "class" in tests.table else tests.table
    names = list(dict.fromkeys(map(feature_of, ranked["feature"][: 5 * MOST_DRAWN])))[:MOST_DRAWN]
    is_wide = len(case.outcome.classes) > MANY_CLASSES
    design = case.design() | {name: case.options[name] for name in ("groups", "target")}

    def picture(name: str) -> Picture:
        def draw(figure: Figure) -> None:
            with quietly():
                (ax,) = plot.features(case.table, case.y, [name], figure=figure, **design)
            if case.outcome.kind != "survival":
                ax.set_xlabel(*labels([case.outcome.name]))

        source = _drawn(draw, (4.8 if is_wide else 3.2, 2.9))
        return Picture(source, f"{short_names([name])[0]} against {case.outcome.name}", is_wide)

    return list(map(picture, names))


def forest(tests: Tests) -> Picture | None:
    if (pooled := tests.pooled) is None:
        return None
    names = tests.table["feature"][:MOST_IN_FOREST].tolist()
    lines = len(names) * sum(str(column).startswith("concordance") for column in pooled)
    source = _drawn(lambda f: plot.forest(pooled, names, f.subplots()), (6.4, 1 + 0.19 * lines))
    return Picture(source, "The effects of the clearest features in each cohort")


def relations(choice: Choice) -> Picture | None:
    if len(choice.relations) < 2:
        return None

    def draw(figure: Figure) -> None:
        image = plot.heat_map(choice.relations, figure.subplots(), label="Rank correlation").images[
            0
        ]
        image.set(cmap="RdBu_r", clim=(-1, 1))

    return Picture(
        _drawn(draw, (6, 4.8)), "The correlation of each feature of the panel with each other"
    )


def scores(prediction: Prediction, others: dict[str, pd.DataFrame]) -> Picture:
    """`others` are tables of cohorts, each under the words that follow their names."""
    parts = [table.rename(f"{{}} {words}".format) for words, table in others.items()]
    table = pd.concat([prediction.scores.rename(MODELS), *parts])[["concordance", "low", "high"]]
    source = _drawn(lambda f: plot.forest(table, ax=f.subplots()), (6.4, 1 + 0.3 * len(table)))
    return Picture(source, "The scores on held-out samples, with their intervals")


def roc(case: Case, prediction: Prediction) -> Picture | None:
    if case.outcome.kind != "two classes":
        return None
    own = prediction.held_out
    y = pd.Categorical.from_codes(own["y"].astype(int), pd.Index(case.outcome.classes))
    source = _drawn(lambda f: plot.roc(own["score"], y, f.subplots(), batch=own["cell"]), (5.2, 4))
    return Picture(source, "The ROC curve of the held-out samples")
