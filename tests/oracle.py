"""Brute force on written-out pairs. It shares no code with the product.

A variable is a list of hashable states, with None where one is missing.
"""

import itertools
import math
from collections import Counter

NAN = float("nan")


def is_missing(value):
    return value is None or value != value


def pair_rows(count, batch=None):
    batch = [0] * count if batch is None else list(batch)
    return [
        pair
        for label in dict.fromkeys(batch)
        for pair in itertools.permutations([i for i in range(count) if batch[i] == label], 2)
    ]


def kendall(values, batch=None, ties="keep"):
    def state(a, b):
        if is_missing(a) or is_missing(b):
            return None
        return "<" if a < b else ">" if a > b else "=" if ties == "keep" else None

    values = list(values)
    return [state(values[a], values[b]) for a, b in pair_rows(len(values), batch)]


def censored(time, event, batch=None):
    def is_before(a, b):
        return event[a] and (time[a] < time[b] or (time[a] == time[b] and not event[b]))

    pairs = pair_rows(len(time), batch)
    return ["<" if is_before(a, b) else ">" if is_before(b, a) else None for a, b in pairs]


def binned(values):
    present = [value for value in values if not is_missing(value)]
    low, high = min(present, default=0), max(present, default=0)
    bins = 2 if len(present) < 6 else min(10, len(present) // 3)
    if low < high and all(1e-14 < abs(end) < 1e300 for end in (low, high)):
        low -= (high - low) / 1000
        high += (high - low) / 1000

    def bin_of(value):
        return min(bins - 1, int((value - low) / (high - low) * bins)) if low < high else 0

    return [None if is_missing(value) else bin_of(value) for value in values]


class Table:
    """The rows complete in x, y and all of `given`, with the measures on them."""

    def __init__(self, x, y=None, given=()):
        y = [0] * len(x) if y is None else y
        rows = [row for row in zip(x, y, *given, strict=True) if None not in row]
        self.cells = Counter((row[0], row[1], row[2:]) for row in rows)
        self.total = len(rows)

    def margin(self, axes):
        counts = Counter()
        for cell, count in self.cells.items():
            counts[tuple(cell["xyz".index(axis)] for axis in axes)] += count
        return counts

    def h(self, axes="xyz"):
        shares = [count / self.total for count in self.margin(axes).values()]
        return -math.fsum(p * math.log(p) for p in shares) if self.total else NAN

    def cmi(self):
        return self.h("xz") + self.h("yz") - self.h() - self.h("z")

    def jmi(self):
        return self.h("xz") + self.h("y") - self.h()

    def njmi(self):
        return self.jmi() / self.h() if self.h() else NAN

    def dnmi(self):
        return self.jmi() / self.h("y") if self.h("y") else NAN

    def gini(self):
        if not self.total:
            return NAN
        sizes = self.margin("xz")
        within = sum(count**2 / sizes[x, z] for (x, _, z), count in self.cells.items())
        return within / self.total - sum((c / self.total) ** 2 for c in self.margin("y").values())


def mean_over(targets, measure, x, given=()):
    return sum(measure(Table(x, y, given)) for y in targets) / len(targets)


def criterion(method, columns, targets, chosen, x):
    def term(measure, *given):
        return mean_over(targets, measure, x, [columns[i] for i in given])

    def least(values):
        return NAN if any(map(math.isnan, values)) else min(values)

    relevance = term(Table.gini if method == "JIM" else Table.cmi)
    if not chosen or method == "MIM":
        return relevance
    if method == "CMI":
        return term(Table.cmi, *chosen)
    if method == "CMIM":
        return least([relevance, *(term(Table.cmi, w) for w in chosen)])
    if method == "MRMR":
        return relevance - sum(Table(x, columns[w]).cmi() for w in chosen) / len(chosen)
    if method == "JMI3" and len(chosen) > 1:
        return sum(term(Table.jmi, *pair) for pair in itertools.combinations(chosen, 2))
    measure = {"JIM": Table.gini, "DISR": Table.njmi, "NJMIM": Table.njmi}.get(method, Table.jmi)
    terms = [term(measure, w) for w in chosen]
    return least(terms) if method.endswith("MIM") else sum(terms)


def select(method, columns, targets, k):
    """The positions and the scores. Rounding here is coarser, so ties are too."""
    chosen, scores = [], []
    while len(chosen) < k:
        values = {
            i: criterion(method, columns, targets, chosen, x)
            for i, x in enumerate(columns)
            if i not in chosen
        }
        best = max((value for value in values.values() if value == value), default=None)
        stops = not chosen or method in ("MIM", "CMI", "CMIM", "JMIM", "NJMIM")
        if best is None or (stops and best < 1e-13):
            break
        chosen.append(next(i for i, value in values.items() if value >= best - 1e-13))
        scores.append(values[chosen[-1]])
    return chosen, scores
