"""Work that praznik cannot do, beside whatever else can."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.stats

import kendall_cy as kc

from . import datasets
from .timing import (
    THREADS,
    check_ceiling,
    in_fresh_process,
    in_turns,
    print_table,
    shown,
    with_peak,
)


def _million_rows():
    def select(X, y):
        return kc.JMI(kc.kTransform(X, threads=THREADS), kc.kTransform(y), 10, THREADS)

    X, y = datasets.normal(1_000_000, 20)
    calls = [partial(select, X, y), partial(select, X.round(2), y.round(2))]
    megabytes, (plain, tied) = with_peak(calls[0])[1], in_turns(calls, 3)
    lazy = kc.kTransform(X), kc.kTransform(y)
    own, scipys = in_turns(
        [partial(kc.JMI, *lazy, 10, THREADS), partial(scipy.stats.kendalltau, X[:, 0], y)]
    )
    calls_of_tau = " of ".join(check_ceiling("a million rows", own / scipys, 3))
    return [
        "Kendall JMI k=10, 1,000,000 × 20",
        f"{shown(plain)}, {megabytes:,.0f} MB extra",
        f"rounded to two decimals, {shown(tied)}; JMI alone in calls of kendalltau, {calls_of_tau}",
    ]


def _command_line():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(2, 1.5, 20_000), (500, 20_000))
    table = (
        pd.DataFrame(counts).add_prefix("g").add_prefix("s", axis=0).assign(y=np.arange(500) % 2)
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        table.T.to_csv(file)
        commands = (
            ["-m", "kendall_cy", "select", file, "--target", "y", "--transpose"],
            ["-c", "import pandas, sys; pandas.read_csv(sys.argv[1], index_col=0)", file],
        )
        run = partial(subprocess.run, check=True, capture_output=True)
        ours, peer = in_turns([partial(run, [sys.executable, *each]) for each in commands], 20)
    title = "`kendall-cy select`, counts of 20,000 genes in rows × 500"
    return [
        title,
        shown(ours),
        f"a process that only reads it with pandas, {shown(peer)}",
        ours / peer,
    ]


def beyond(options):
    """A million rows, and the command line."""

    def row(*job):
        title, ours, beside, *ratio = in_fresh_process(*job)
        return [title, ours, beside, *(check_ceiling(title, *ratio, 2) if ratio else ["", ""])]

    jobs = [(_million_rows,), (_command_line,)]
    chosen = (job for job in jobs if options.only in job[0].__name__)
    print_table(["Workload", "Ours", "Beside", "Ratio", "Limit"], (row(*job) for job in chosen))
