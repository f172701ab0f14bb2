"""How time depends on rows, ties, threads and the instruction set."""

import math
from functools import partial
from unittest import mock

import numpy as np

import kendall_cy as kc
from kendall_cy._core import dispatch
from kendall_cy._engine import plans
from kendall_cy._engine.counters import Lanes, PairBits, Ranks, TiledRanks

from . import datasets
from .timing import THREADS, check_floor, in_turns, median_time, print_table, shown
from .versus_praznik import Workload, headline_workloads

ROWS = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 100_000, 1_000_000]
COUNTERS = Ranks, TiledRanks, PairBits, Lanes
SHAPES = ["no ties", "few ties", "mostly ties", "10% missing", "batches of 10"]


def _shaped(shape, rows, columns):
    X, y = datasets.normal(rows, columns)
    if "ties" in shape and shape != "no ties":
        steps = rows * 2 if shape == "few ties" else 0.7
        X, y = (X * steps).round(), (y * steps).round()
    if shape == "10% missing":
        X[np.random.default_rng(1).random(X.shape) < 0.1] = np.nan
    return X, y, np.arange(rows) // 10 if shape == "batches of 10" else None


def forcing(counter):
    def choose(offers):
        return next(plan for plan in offers if type(plan) is counter)

    return mock.patch.object(plans, "cheapest", choose)


def _time_per_column(shape, rows):
    """With the engine's own choice, and with each of COUNTERS where it applies."""
    columns = min(500, max(20, 400_000 // rows))
    X, y, batch = _shaped(shape, rows, columns)

    def select():
        lazy = (kc.kTransform(values, batch=batch, threads=THREADS) for values in (X, y))
        kc.JMI(*lazy, 10, THREADS, nan_policy="omit")

    times = [median_time(select, 0.2) / columns]
    for counter in COUNTERS:
        try:
            with forcing(counter):
                times.append(median_time(select, 0.2) / columns)
        except StopIteration:
            times.append(math.inf)
    return times


def cliffs(options):
    """Kendall JMI k=10 per column, from 20 rows to a million, and whether the counter was right."""
    shapes = [shape for shape in SHAPES if options.only in shape]
    times = np.array([[_time_per_column(shape, rows) for shape in shapes] for rows in ROWS])

    def cell(chosen, *forced):
        fastest = COUNTERS[np.argmin(forced)].__name__
        return f"{shown(chosen)} ({fastest}, {chosen / min(forced):.1f})"

    print("\nTime per column (the fastest counter, and the time over that counter's):")
    print_table(
        ["Rows", *shapes],
        ([f"{n:,}", *(cell(*t) for t in row)] for n, row in zip(ROWS, times, strict=True)),
    )
    tenfold = [(i, ROWS.index(10 * n)) for i, n in enumerate(ROWS) if 10 * n in ROWS]
    growth = np.max([times[j, :, 1] / times[i, :, 1] for i, j in tenfold], axis=0)
    print_table(
        ["", *shapes],
        [["Most that ranks grow at ten times the rows", *(f"{g:.1f}×" for g in growth)]],
    )
    if options.plot:
        _draw(times[..., 0], shapes, options.plot)


def _draw(times, shapes, file):
    from matplotlib.figure import Figure

    figure = Figure((6.4, 4), dpi=110, layout="constrained")
    ax = figure.subplots()
    ax.loglog(ROWS, times, marker=".", label=shapes)
    ax.set(
        xlabel="Rows", ylabel="Seconds per column", title="Kendall JMI, k=10, transform included"
    )
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(file)


def threads(options):
    """The headline workloads at each instruction set, and on one thread."""
    best = dispatch.active()
    larger = [
        Workload(
            "Kendall JMI k=20, 200 × 50,000", partial(datasets.normal, 200, 50_000), "JMI", 20
        ),
        Workload("Kendall miMatrix, 200 × 4,000", partial(datasets.normal, 200, 4000), "miMatrix"),
        Workload(
            "Kendall JMI k=10, 100,000 × 100", partial(datasets.normal, 100_000, 100), "JMI", 10
        ),
    ]

    def row(workload):
        try:
            X, y = workload.load()
        except FileNotFoundError:
            return [workload.title, "data absent"]
        times = {}
        for instructions in dispatch.supported():
            dispatch.activate(instructions)
            times[instructions] = median_time(lambda: workload.run(X, y), 1)
        dispatch.activate(best)
        alone, together = in_turns([partial(workload.run, X, y, n) for n in (1, THREADS)], 4)
        floor = 1.6 * (workload.function in ("CMI", "JMI3"))
        return [
            workload.title,
            *map(shown, times.values()),
            shown(alone),
            check_floor(workload.title, alone / together, floor)[0],
        ]

    chosen = [w for w in headline_workloads(options.data) + larger if options.only in w.title]
    print_table(
        ["Workload", *dispatch.supported(), "One thread", "Gain from two"], map(row, chosen)
    )


def kernels(options):
    """The inner loops on one thread: whole matrices of tau, divided by the work in them."""
    best = dispatch.active()

    def per_score(counter, rows, columns, targets):
        X, Y = (
            kc.kTransform(datasets.normal(rows, columns)[0]),
            kc.kTransform(datasets.normal(rows, targets)[0]),
        )
        with forcing(counter):
            return median_time(lambda: kc.stats.kendall_tau(X, Y, threads=1), 1) / columns / targets

    def row(instructions):
        dispatch.activate(instructions)
        words = 500 * 499 / 2 / 64 / per_score(PairBits, 500, 800, 800) / 1e9
        ranks = (
            per_score(Ranks, n, 32, max(3, 30_000 // n)) / n * 1e9
            for n in (10**3, 10**4, 10**5, 10**6)
        )
        return [instructions, f"{words:.1f}", *(f"{nanoseconds:.1f}" for nanoseconds in ranks)]

    header = [
        "Instructions",
        "Bits: 64-bit popcounts per ns",
        "Ranks: ns per element, n = 10³",
        "10⁴",
        "10⁵",
        "10⁶",
    ]
    print_table(header, map(row, dispatch.supported()))
    dispatch.activate(best)
