"""The same calls in kendall_cy and in praznik."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

import kendall_cy as kc
from kendall_cy.compat._calls import SELECTORS

from . import datasets
from .peers import agreement, as_r_numbers, time_in_r
from .timing import (
    THREADS,
    Measured,
    check_ceiling,
    check_floor,
    in_fresh_process,
    median_time,
    print_table,
    shown,
    with_peak,
)


@dataclass
class Workload:
    title: str
    load: object
    function: str
    k: int | None = None
    kendall: bool = True
    floor: int = 0

    def run(self, X, y):
        arguments = [X, y] if self.k else [X]
        if self.kendall:
            arguments = [kc.kTransform(values, threads=THREADS) for values in arguments]
        if self.k:
            arguments.append(self.k)
        return getattr(kc, self.function)(*arguments, threads=THREADS)

    def in_r(self, transform="kTransform({})"):
        arguments = ["X", "y"] if self.k else ["X"]
        if self.kendall:
            arguments = list(map(transform.format, arguments))
        if self.k:
            arguments.append(f"k={self.k}")
        return f"{self.function}({', '.join(arguments)}, threads={THREADS})"


def _with_one_target(folder, name):
    X, y = datasets.real(folder, name)
    return X.astype(float), y.astype(float) if y.dtype.kind in "fi" else y == y[0]


def _workloads(folder):
    for name in ("alon", "riboflavin", "singh", "gordon", "aquatictox"):
        load = partial(_with_one_target, folder, name)
        yield Workload(f"Kendall JMI k=20, {name}", load, "JMI", 20, floor=100)
    normal, madelon = partial(datasets.normal, 200, 1000), partial(datasets.madelon, folder)
    dorothea, small = partial(datasets.dorothea, folder), partial(datasets.categorical, 1000, 100)
    yield Workload("Kendall miMatrix, 200 × 1,000", normal, "miMatrix", floor=100)
    yield Workload(
        "Kendall JMI3 k=10, 200 × 500", partial(datasets.normal, 200, 500), "JMI3", 10, floor=300
    )
    yield Workload("MadelonD JMI k=20", madelon, "JMI", 20, kendall=False, floor=5)
    yield Workload("Dorothea JMI k=50", dorothea, "JMI", 50, kendall=False, floor=40)
    yield Workload("Categorical MIM k=20, 1,000 × 100", small, "MIM", 20, kendall=False)


def _time_ours(workload):
    X, y = workload.load()
    result, megabytes = with_peak(lambda: workload.run(X, y))
    frame, series = pd.DataFrame(X).rename(columns="x{}".format), pd.Series(y)
    from_array = Measured(median_time(lambda: workload.run(X, y)), megabytes, as_r_numbers(result))
    return from_array, median_time(lambda: workload.run(frame, series))


def _time_praznik(workload, X, y):
    return time_in_r("praznik", workload.in_r(), X, y, as_factors=not workload.kendall)


def _headline_row(workload):
    try:
        X, y = workload.load()
    except FileNotFoundError:
        return [workload.title, "data absent"]
    (ours, from_frame), theirs = (
        in_fresh_process(_time_ours, workload),
        _time_praznik(workload, X, y),
    )
    times = [shown(theirs and theirs.seconds), shown(ours.seconds), shown(from_frame)]
    if theirs is None:
        return [workload.title, *times, "", "", f"{ours.megabytes:,.0f}", "", ""]
    return [
        workload.title,
        *times,
        *check_floor(workload.title, theirs.seconds / ours.seconds, workload.floor),
        f"{ours.megabytes:,.0f}",
        f"{theirs.megabytes:,.0f}",
        agreement(ours.answer, theirs.answer, workload.function in SELECTORS),
    ]


def praznik(options):
    """Real and categorical tables beside praznik."""
    header = ["Workload", "praznik", "Ours", "From pandas", "Ratio", "Floor", "Our MB", "Its MB"]
    chosen = (each for each in _workloads(options.data) if options.only in each.title)
    print_table([*header, "Answer"], map(_headline_row, chosen))


def r(_):
    """The R package, from R."""
    workload = Workload(
        "Kendall JMI k=20, 200 × 2,000", partial(datasets.normal, 200, 2000), "JMI", 20
    )
    X, y = workload.load()
    theirs = _time_praznik(workload, X, y)

    def row(title, transform):
        ours = time_in_r("kendallcy", workload.in_r(transform), X, y)
        if not (ours and theirs):
            return [title, shown(theirs and theirs.seconds), shown(ours and ours.seconds), "", ""]
        return [
            title,
            shown(theirs.seconds),
            shown(ours.seconds),
            *check_floor(title, theirs.seconds / ours.seconds, 250),
            *check_ceiling(f"{title}, memory", ours.megabytes, 30),
            agreement(ours.answer, theirs.answer, True),
        ]

    forms = {"lazy = TRUE": "kTransform({}, lazy=TRUE)", "unchanged script": "kTransform({})"}
    print_table(
        [workload.title, "praznik", "kendallcy", "Ratio", "Floor", "MB", "Limit", "Answer"],
        map(row, forms, forms.values()),
    )
