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


@functools.lru_cache(1)
def load(name):
    if name[0].isdigit():
        return datasets.normal(*map(int, name.split("x")))
    return datasets.real(sys.argv[1], name)


def lazy(values):
    return kc.kTransform(values, threads=THREADS)


def answer(function, name):
    X, y = load(name)
    if function == "miScores":
        return kc.miScores(lazy(X), lazy(y), THREADS)
    if function == "miMatrix":
        return kc.miMatrix(lazy(X[:, :5000]), threads=THREADS)
    if function == "mi_test":
        return kc.stats.mi_test(X, y, 9999, rng=0, threads=THREADS)
    if name[0].isdigit():
        picked = kc.JMI(lazy(X), lazy(y), 20, THREADS)
        return [picked.selection, picked.score]
    selector = KendallSelector(function, 20, threads=THREADS).fit(X, y)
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
