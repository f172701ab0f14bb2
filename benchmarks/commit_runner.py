"""Reads workloads, one to a line, and prints the seconds of each and a digest of its answer.

It uses only public functions, since other commits run it too.
"""

import functools
import hashlib
import json
import sys
import time
import warnings

import numpy as np

import kendall_cy as kc
from benchmarks import datasets
from kendall_cy.sklearn import InformationSelector, KendallSelector

CATEGORICAL = "madelon", "dorothea"


@functools.lru_cache(1)
def load(name):
    if name in CATEGORICAL:
        return getattr(datasets, name)(sys.argv[1])
    return datasets.real(sys.argv[1], name)


def answer(function, table, threads):
    name, _, variant = table.partition("/")
    (X, y), threads = load(name), int(threads)
    kendall = name not in CATEGORICAL and variant != "binned"
    batch = None
    if variant.isdecimal():
        batch = np.random.default_rng(0).permutation(len(y)) // int(variant)
    if function == "miMatrix":
        some = X[:, :3000]
        some = kc.kTransform(some, batch=batch, threads=threads) if kendall else some
        return kc.miMatrix(some, threads=threads)
    if function == "mi_test":
        return kc.stats.mi_test(X, y, 499, batch, rng=0, threads=threads)
    if function == "markers":
        return kc.stats.markers(X, y, batch=batch, threads=threads)[["mi", "auroc", "p"]]
    k = 10 if function == "CMI" else 20
    if kendall:
        selector = KendallSelector(function, k, threads=threads).fit(X, y, batch=batch)
    else:
        selector = InformationSelector(function, k, threads=threads).fit(X, y)
    return [selector.selection_, selector.scores_]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        load(line.split()[1].partition("/")[0])
        time.sleep(0.005)  # The other process's helpers have stopped spinning by then.
        start = time.perf_counter()
        result = answer(*line.split())
        seconds = time.perf_counter() - start
        digest = hashlib.sha1(np.ascontiguousarray(result, float)).hexdigest()
        print(json.dumps([seconds, digest]), flush=True)
        del result
