import numpy as np
import oracle
import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import interacting
from sklearn.linear_model import Ridge

import kendall_cy as kc
from kendall_cy import plot
from kendall_cy.sklearn import KendallSelectorCV


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def texts(labels):
    return [label.get_text() for label in labels]


def test_ranked_scores_name_only_the_best_of_many(ax):
    scores = pd.Series(np.arange(2000.0)).rename("${}^$".format)
    assert plot.ranked_scores(scores, ax, top=3) is ax
    assert [bar.get_width() for bar in ax.patches] == [1999, 1998, 1997]
    assert "nats" in ax.get_xlabel()


def test_a_selection_is_drawn_in_order_of_choice(ax):
    X, y = interacting(30, 5)
    picked = kc.JMI(pd.DataFrame(X, columns=list("abcde")), y)
    assert plot.selection_path(picked, ax) is ax
    assert texts(ax.get_xticklabels()) == picked.names
    assert list(ax.lines[0].get_ydata()) == list(picked.score)


def test_the_heat_map_puts_related_features_together(ax):
    X = interacting(50, 3)[0]
    table = pd.DataFrame(np.hstack([X, -X]), columns=list("abcABC"))
    assert plot.heat_map(kc.miMatrix(kc.kTransform(table)), ax) is ax
    names = "".join(texts(ax.get_yticklabels())).lower()
    assert names[::2] == names[1::2]


def test_the_pair_matrix_shows_each_state_in_its_place(ax):
    x, batch = [2, 5, 2, np.nan, 1, 0], list("abaaab")
    assert plot.pair_matrix(kc.kTransform(x, batch=batch), ax) is ax
    drawn = {text.get_position()[::-1]: text.get_text() for text in ax.texts}
    want = zip(oracle.pair_rows(6, batch), oracle.kendall(x, batch), strict=True)
    assert drawn == {pair: state for pair, state in want if state}


def test_stability_marks_the_features_that_reach_the_threshold(ax):
    table = pd.DataFrame({"frequency": [0.2, 0.9, 0.7], "selected": [False, True, True]}, [*"abc"])
    table.attrs["threshold"] = 0.6
    assert plot.stability(table, ax, target="age") is ax
    assert texts(ax.get_yticklabels()) == ["b", "c", "a"]
    assert [[bar.get_width() for bar in bars] for bars in ax.containers] == [[0.9, 0.7], [0.2]]
    assert list(ax.lines[0].get_xdata()) == [0.6, 0.6]
    assert "age" in ax.get_title("left")


def test_the_cv_curve_shows_the_mean_scores_and_the_best_k(ax):
    selector = KendallSelectorCV(Ridge(), max_k=4, cv=3).fit(*interacting(40, 6))
    assert plot.cv_curve(selector, ax) is ax
    curve, best = ax.lines
    assert list(curve.get_ydata()) == list(selector.cv_results_["mean_test_score"])
    assert list(best.get_xdata()) == [selector.k_] * 2


def test_a_network_is_drawn_with_its_strongest_edges_by_sign(ax):
    edges = pd.DataFrame(
        {"source": [*"aabx"], "target": [*"bccy"], "weight": [3, 2, 4, 1], "tau": [1, -1, 1, 1]}
    )
    assert plot.network(edges, ax, top=3) is ax
    assert sorted(texts(ax.texts)) == ["a", "b", "c"]
    assert [len(lines.get_segments()) for lines in ax.collections[:2]] == [2, 1]
