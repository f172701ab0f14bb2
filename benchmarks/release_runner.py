"""Reads workloads, one to a line, and prints the seconds of each and a digest of its answer.

It uses only what the first release offers, since that runs it too.
"""

import functools
import hashlib
import json
import sys
import time

import numpy as np

import kendall_cy as kc
from benchmarks import datasets
from benchmarks.timing import THREADS
from kendall_cy.sklearn import KendallSelector

CATEGORICAL = "madelon", "dorothea"


@functools.lru_cache(1)
def load(name):
    if name[0].isdigit():
        return datasets.normal(*map(int, name.split("x")))
    if name in ("morphine", *CATEGORICAL):
        return getattr(datasets, name)(sys.argv[1])
    return datasets.real(sys.argv[1], name)


def lazy(values):
    return kc.kTransform(values, threads=THREADS)


def answer(function, name, k=20):
    X, y = load(name)
    form = (lambda values: values) if name in CATEGORICAL else lazy
    if function == "miScores":
        return kc.miScores(form(X), form(y), THREADS)
    if function == "miMatrix":
        return kc.miMatrix(form(X[:, :5000]), threads=THREADS)
    if function == "mi_test":
        return kc.stats.mi_test(X, y, 9999, rng=0, threads=THREADS)
    if name[0].isdigit() or name in ("morphine", *CATEGORICAL):
        picked = getattr(kc, function)(form(X), form(y), int(k), THREADS)
        return [picked.selection, picked.score]
    selector = KendallSelector(function, int(k), threads=THREADS).fit(X, y)
    return [selector.selection_, selector.scores_]


for line in sys.stdin:
    load(line.split()[1])
    time.sleep(0.02)  # The other process's helpers have gone to sleep by then.
    start = time.perf_counter()
    result = answer(*line.split())
    seconds = time.perf_counter() - start
    print(
        json.dumps([seconds, hashlib.sha1(np.ascontiguousarray(result, float)).hexdigest()]),
        flush=True,
    )
    del result
