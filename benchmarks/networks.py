"""Networks: how well they recover DREAM4's, and what 20,000 genes cost."""

from pathlib import Path

import numpy as np
import scipy.stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import average_precision_score

from kendall_cy import kTransform, miMatrix, network

from . import datasets
from .timing import (
    THREADS,
    check_ceiling,
    check_floor,
    in_fresh_process,
    in_turns,
    median_time,
    once,
    print_table,
    shown,
)

METHODS = network.mrnet, network.clr, network.aracne


def _weights_by(method):
    def weights(X):
        edges, matrix = method(X, threads=THREADS), np.zeros((X.shape[1],) * 2)
        matrix[edges["source"], edges["target"]] = edges["weight"]
        return matrix

    return weights


def _forests(X):
    """GENIE3's method (Huynh-Thu et al. 2010): each gene's importances for every other."""
    weights = np.zeros((X.shape[1],) * 2)
    for gene in range(X.shape[1]):
        others = np.arange(X.shape[1]) != gene
        forest = RandomForestRegressor(100, max_features="sqrt", random_state=0)
        weights[others, gene] = forest.fit(X[:, others], X[:, gene]).feature_importances_
    return weights


def dream4(options):
    """Undirected average precision, and time, on three DREAM4 multifactorial networks."""
    cases = [dict(np.load(Path(options.data, "real", f"dream4_mf{i}.npz"))) for i in (1, 2, 3)]
    inferences = {method.__name__: _weights_by(method) for method in METHODS}
    inferences |= {
        "Absolute Spearman": lambda X: abs(scipy.stats.spearmanr(X)[0]),
        "Forests": _forests,
    }
    precision, seconds = {}, {}

    def row(name, infer):
        scores, times = [], []
        for case in cases:
            weights, took, _ = once(lambda case=case: infer(case["X"]))
            times.append(took if took > 1 else median_time(lambda case=case: infer(case["X"]), 0.3))
            upper = np.triu_indices(len(weights), 1)
            gold = (case["gold"] + case["gold"].T)[upper] > 0
            scores.append(average_precision_score(gold, np.maximum(weights, weights.T)[upper]))
        precision[name], seconds[name] = np.mean(scores), np.mean(times)
        return [name, *(f"{s:.3f}" for s in (*scores, precision[name])), shown(seconds[name])]

    print_table(
        ["Method", "1", "2", "3", "Mean", "Time"], map(row, inferences, inferences.values())
    )
    gap, ratio = precision["Forests"] - precision["mrnet"], seconds["Forests"] / seconds["mrnet"]
    print_table(
        ["MRNET beside the forests", "Measured", "Limit"],
        [
            ["Behind by", *check_ceiling("MRNET's precision", gap, 0.03)],
            ["Faster", *check_floor("MRNET's time", ratio, 500)],
        ],
    )


def _genome_row(method, regulators):
    X = datasets.normal(200, 20_000)[0]
    return once(lambda: method(X, top=100_000, regulators=regulators, threads=THREADS))[1:]


def genome(options):
    """Networks of 20,000 genes by 200 samples, with top=100,000."""

    def row(method, regulators):
        title = method.__name__ + (" with 1,000 regulators" if regulators else "")
        seconds, megabytes = in_fresh_process(_genome_row, method, regulators)
        return [
            title,
            *check_ceiling(title, seconds, 120),
            *check_ceiling(f"{title}, memory", megabytes / 3200, 1.2),
        ]

    jobs = [*((method, None) for method in METHODS), (network.clr, list(range(1000)))]
    print_table(
        ["Method", "Seconds", "Limit", "Memory over the matrix's", "Limit"],
        (row(*job) for job in jobs),
    )


def _normalised(counts):
    """As scanpy leaves them: the non-zeros are then nearly all different."""
    depths = np.maximum(1, np.asarray(counts.sum(axis=1)))
    scaled = counts.multiply(1e4 / depths).tocsr()
    return scaled.log1p()


def _spearman(X):
    return np.corrcoef(scipy.stats.rankdata(X.toarray(), axis=0).T)


def _cells_network(is_ours):
    X = _normalised(datasets.cells(50_000, 5000, 0.1)[0])
    return once(lambda: network.mrnet(X, threads=THREADS) if is_ours else _spearman(X))[1:]


def sparse(options):
    """The matrix of cells that are a tenth non-zero, beside Spearman's; and their network."""

    def row(title, X):
        ours, theirs = in_turns(
            [
                lambda: miMatrix(kTransform(X, threads=THREADS), threads=THREADS),
                lambda: _spearman(X),
            ]
        )
        return [title, shown(ours), shown(theirs), *check_floor(title, theirs / ours, 1)]

    def rows():
        for shape in ((3000, 1000), (20_000, 2000)):
            counts = datasets.cells(*shape, 0.1)[0]
            yield row(f"{shape[0]:,} × {shape[1]:,}, counts", counts)
            yield row(f"{shape[0]:,} × {shape[1]:,}, normalised", _normalised(counts))

    print_table(["Cells × genes", "miMatrix", "Spearman", "Ratio", "Floor"], rows())
    if not options.only:
        titles = {"mrnet": True, "Spearman's matrix": False}
        measured = {title: in_fresh_process(_cells_network, own) for title, own in titles.items()}
        print_table(
            ["50,000 × 5,000, normalised", "Time", "Extra MB"],
            ([title, shown(took), f"{size:,.0f}"] for title, (took, size) in measured.items()),
        )
