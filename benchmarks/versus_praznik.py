"""The same calls in kendall_cy and in praznik."""

import inspect
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

import kendall_cy as kc
from kendall_cy.compat._calls import FUNCTIONS, SELECTORS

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
    floor: int = 1

    @cached_property
    def _roles(self):
        parameters = inspect.signature(getattr(kc, self.function)).parameters
        if self.function == "kInverse":
            return ["z"]
        return [name for name, role in zip("Xyz", "XYZ", strict=True) if role in parameters] or [
            "X"
        ]

    def run(self, X, y, threads=THREADS):
        z = X.iloc[:, 0] if isinstance(X, pd.DataFrame) else X[:, 0]
        arguments = [{"X": X, "y": y, "z": z}[role] for role in self._roles]
        if self.kendall:
            arguments = [kc.kTransform(values, threads=threads) for values in arguments]
        options = {} if self.function in kc.transforms.__all__ else {"threads": threads}
        return getattr(kc, self.function)(*arguments, *filter(None, [self.k]), **options)

    def in_r(self, transform="kTransform({})"):
        arguments = [transform.format(role) if self.kendall else role for role in self._roles]
        arguments += [f"k={self.k}"] * bool(self.k)
        arguments += [f"threads={THREADS}"] * (self.function not in kc.transforms.__all__)
        return f"{self.function}({', '.join(arguments)})"


def headline_workloads(folder):
    def normal(rows, columns):
        return partial(datasets.normal, rows, columns)

    madelon = partial(datasets.madelon, folder)
    return [
        Workload(
            "Kendall JMI k=10, morphine 37 × 90",
            partial(datasets.morphine, folder),
            "JMI",
            10,
            floor=8,
        ),
        Workload("Kendall miScores, 200 × 2,000", normal(200, 2000), "miScores", floor=30),
        Workload("Kendall JMI k=20, 200 × 2,000", normal(200, 2000), "JMI", 20, floor=200),
        Workload(
            "the same, rounded, y cut in two",
            partial(datasets.rounded, 200, 2000),
            "JMI",
            20,
            floor=100,
        ),
        Workload("Kendall miMatrix, 200 × 1,000", normal(200, 1000), "miMatrix", floor=500),
        Workload("Kendall JMI k=10, 2,000 × 100", normal(2000, 100), "JMI", 10, floor=600),
        Workload("Kendall JMI3 k=10, 200 × 500", normal(200, 500), "JMI3", 10, floor=50),
        Workload("Kendall CMI k=10, 200 × 500", normal(200, 500), "CMI", 10, floor=10),
        Workload("MadelonD JMI k=20", madelon, "JMI", 20, kendall=False, floor=8),
        Workload("MadelonD miMatrix", madelon, "miMatrix", kendall=False, floor=8),
        Workload(
            "Dorothea JMI k=50",
            partial(datasets.dorothea, folder),
            "JMI",
            50,
            kendall=False,
            floor=40,
        ),
    ]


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


def print_beside_praznik(workloads):
    header = [
        "Workload",
        "praznik",
        "Ours",
        "From pandas",
        "Ratio",
        "Floor",
        "Our MB",
        "Its MB",
        "Answer",
    ]
    print_table(header, map(_headline_row, workloads))


def praznik(options):
    """Synthetic and categorical tables beside praznik."""
    print_beside_praznik(w for w in headline_workloads(options.data) if options.only in w.title)


def _function_cell(name, load, kendall):
    X, y = load(1000, 12 if kendall and name == "triScores" else 100)
    if name == "kTransform" and (kendall or X.dtype.kind != "f"):
        return ""
    if name in ("kInverse", "tspTransform") and kendall != (name == "kInverse"):
        return ""
    workload = Workload(name, None, name, kendall=kendall)
    ours = median_time(lambda: workload.run(X, y), 0.3)
    expression = f"if (exists('{name}')) {workload.in_r()} else quit(status = 3)"
    theirs = time_in_r("praznik", expression, X, y, as_factors=name != "tspTransform")
    if theirs is None:
        return f"{shown(ours)}; praznik absent"
    agreement(as_r_numbers(workload.run(X, y)), theirs.answer, name in SELECTORS)
    floor = int(name in SELECTORS and load is datasets.categorical)
    return f"{shown(ours)}, {check_floor(name, theirs.seconds / ours, floor)[0]}"


def functions(options):
    """All 33 functions on 1,000 x 100: our time, and praznik's over ours."""
    forms = {
        "Categorical": (datasets.categorical, False),
        "Binned": (datasets.normal, False),
        "Kendall": (datasets.normal, True),
    }
    forms = {title: form for title, form in forms.items() if options.only in title}
    rows = ([name, *(_function_cell(name, *form) for form in forms.values())] for name in FUNCTIONS)
    print_table(["Function", *forms], rows)


def r(options):
    """The R package, from R."""
    workload = headline_workloads(options.data)[2]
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
            *check_floor(title, theirs.seconds / ours.seconds, 100),
            *check_ceiling(f"{title}, memory", ours.megabytes, 30),
            agreement(ours.answer, theirs.answer, True),
        ]

    forms = {"lazy = TRUE": "kTransform({}, lazy=TRUE)", "unchanged script": "kTransform({})"}
    print_table(
        [workload.title, "praznik", "kendallcy", "Ratio", "Floor", "MB", "Limit", "Answer"],
        map(row, forms, forms.values()),
    )
