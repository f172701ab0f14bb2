import matplotlib
import matplotlib.pyplot
import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.stats
from matplotlib.figure import Figure
from samples import interacting
from sklearn.linear_model import Ridge

import kendall_cy as kc
from kendall_cy import plot
from kendall_cy.sklearn import KendallSelector, KendallSelectorCV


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


def overprinted(labels):
    labels[0].figure.draw_without_rendering()
    boxes = [label.get_window_extent().padded(-1) for label in labels]
    return sum(box.count_overlaps(boxes) > 1 for box in boxes)


@pytest.fixture
def pyplot():
    matplotlib.use("agg")
    yield
    matplotlib.pyplot.close("all")


def test_names_stay_readable(pyplot):
    ranks = "k__Bacteria;p__Firmicutes;c__Clostridia;g__"
    scores = pd.Series([2, 1], [f"{ranks}Blautia;s__", f"{ranks}Dorea;s__Dorea_longicatena"])
    first, second = texts(plot.ranked_scores(scores).get_yticklabels())
    assert (first[-7:], second[-17:]) == ("Blautia", "Dorea_longicatena")
    assert not overprinted(plot.ranked_scores(pd.Series(range(90)), top=80).get_yticklabels())
    X = pd.DataFrame(interacting(40, 70)[0]).add_prefix("a_long_gene_name_")
    names = plot.network(kc.network.mrnet(X)).texts
    assert (len(names) > 40, overprinted(names)) == (True, 0)


def test_a_signed_matrix_gets_a_scale_with_two_sides(ax):
    image = plot.heat_map(np.array([[0, -0.2], [0.6, 0]]), ax).images[0]
    assert (image.get_clim(), image.get_cmap().name) == ((-0.6, 0.6), "RdBu_r")


def test_a_plot_takes_what_the_user_has_in_hand(pyplot):
    X, y = interacting(60, 5)
    X = pd.DataFrame(X, columns=list("abcde"))
    fitted, picked = KendallSelector(k=3).fit(X, y), kc.JMI(*map(kc.kTransform, (X, y)))
    for result in (fitted, fitted.summary(), picked.to_pandas()):
        assert texts(plot.selection_path(result).get_xticklabels()) == picked.names
    for result in (fitted, kc.stats.tau_test(X, y).reset_index(names="feature")):
        assert texts(plot.ranked_scores(result).get_yticklabels())[0] == "a"
    marked = kc.stats.markers(X, np.where(y > 0, "up", "down"))
    assert texts(plot.ranked_scores(marked).get_yticklabels())[0] == "a in up"


def test_a_volcano_names_only_its_significant_leaders(ax):
    table = pd.DataFrame({"tau": [0.5, -0.51, 0.2, 0.1], "q": [1e-4, 1e-4, 0.01, 0.5]}, [*"abcd"])
    assert plot.volcano(table, ax, top=9) is ax
    assert (texts(ax.texts), overprinted(ax.texts)) == (["b", "a", "c"], 0)
    falling, _, rising = (points.get_offsets().tolist() for points in ax.collections)
    assert (falling, rising) == ([[-0.51, 4]], [[0.5, 4], [0.2, 2]])


def test_features_are_drawn_by_class_as_a_scatter_or_as_survival_curves():
    X, y = interacting(80, 5)
    (scatter,) = plot.features(X, y, top=1, figure=Figure())
    assert sorted(scatter.collections[0].get_offsets().tolist()) == sorted(
        np.c_[y, X[:, 0]].tolist()
    )
    (by_class,) = plot.features(X, np.where(y > 0, "up", "down"), [2], figure=Figure())
    medians = [segment[0, 1] for segment in by_class.collections[1].get_segments()]
    assert medians == [np.median(X[y <= 0, 2]), np.median(X[y > 0, 2])]
    times = np.rec.fromarrays([X[:, 4] > -1, np.exp(y)], names="event,time")
    (curves,) = plot.features(X, times, [0], figure=Figure())
    high = times[X[:, 0] > np.median(X[:, 0])]
    want = scipy.stats.ecdf(scipy.stats.CensoredData.right_censored(high.time, ~high.event)).sf
    np.testing.assert_allclose(
        curves.lines[0].get_xydata()[1:], np.c_[want.quantiles, want.probabilities]
    )
