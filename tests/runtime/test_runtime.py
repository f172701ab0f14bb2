"""Limits, interrupts, threads, forks and memory."""

import gc
import multiprocessing
import os
import shutil
import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from samples import interacting, linux_only, unsanitised

import kendall_cy as kc
from kendall_cy._core import dispatch
from kendall_cy._runtime import machine

T = kc.kTransform


def run_python(source, *flags, **options):
    prelude = "import numpy as np, kendall_cy as kc\nT = kc.kTransform\n"
    command = [sys.executable, *flags, "-c", prelude + textwrap.dedent(source)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


@pytest.fixture(scope="module")
def tall():
    return T(interacting(1_000_000, 3)[0])


@pytest.mark.parametrize(
    ("call", "alternative"),
    [
        (lambda tall, _: tall.to_pandas(), "lazy value itself"),
        (lambda tall, _: np.asarray(tall[0]), "lazy value itself"),
        (lambda tall, _: tall[0] == "<", "lazy value itself"),
        (lambda tall, _: kc.joinf(tall), "lazy value itself"),
        (lambda tall, _: kc.ranking.schulze(tall[0]), "kInverse"),
        (lambda tall, _: kc.CMI(tall, tall[0], threads=1), "JMI or CMIM"),
        (lambda tall, _: kc.JMI3(tall, tall[0], threads=1), "JMI or CMIM"),
        (lambda _, wide: kc.miMatrix(wide), "dask"),
        (lambda _, wide: kc.icmiMatrix(wide, [0, 1]), "dask"),
        (lambda _, wide: kc.stats.kendall_tau(wide), "dask"),
        (lambda _, wide: kc.triScores(wide), "fewer columns"),
        (lambda _, wide: kc.tspTransform(wide), "sample"),
    ],
)
def test_the_impossible_is_refused_before_allocating(tall, call, alternative):
    wide = np.zeros((2, 1_000_000), np.int8)
    tracemalloc.start()
    with pytest.raises(kc.LimitError, match=rf"[\d,.]+ (GB|hours), and the limit.*{alternative}"):
        call(tall, wide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6


def test_the_limits_can_be_moved(monkeypatch):
    X, y = map(T, interacting(50, 40))
    for name, call in {"GB": lambda: kc.miMatrix(X), "HOURS": lambda: kc.CMI(X, y)}.items():
        monkeypatch.setenv(f"KENDALL_CY_MAX_{name}", "1e-12")
        with pytest.raises(kc.LimitError, match=name):
            call()
        monkeypatch.setenv(f"KENDALL_CY_MAX_{name}", "inf")
        assert len(call())


@linux_only
@unsanitised
def test_a_failed_allocation_is_a_memory_error():
    finished = run_python("""
        import resource, psutil
        X = np.random.default_rng(0).normal(size=(3000, 400))
        lazy, wide, failures = T(X), T(X.reshape(60, -1)), 0
        calls = [lambda: kc.miMatrix(wide), lazy.to_pandas, lambda: kc.JMI3(lazy, lazy[0]),
                 lambda: kc.JMI(wide, wide[0]), lambda: kc.ranking.copeland(lazy[0]),
                 lambda: kc.JMI(X, X[:, 0]), lambda: T(X), lambda: kc.triScores(X)]
        for room in (1, 4, 12, 30, 100):
            limit = psutil.Process().memory_info().vms + room * 2**20
            resource.setrlimit(resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))
            for call in calls:
                try:
                    call()
                except MemoryError:
                    failures += 1
        resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
        print(failures >= 10, kc.JMI(lazy, lazy[7], 1).selection)
    """)
    assert finished.stdout == "True [7]\n", finished.stderr


def test_ctrl_c_stops_long_calls_and_leaves_the_library_usable():
    # Left alone, each call would run for minutes, and the process would be timed out.
    finished = run_python("""
        import signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng = np.random.default_rng(0)
        tall, wide = T(rng.normal(size=(150_000, 4))), rng.normal(size=(2000, 12_000))
        for call in (
            lambda: kc.CMI(tall.iloc[:, 1:], tall[0], 3),
            lambda: kc.maxJmiScores(T(wide), T(wide[:, 0])),
            lambda: kc.maxCmiScores(wide, wide[:, 0], 1),
            lambda: kc.stats.mi_test(wide, wide[:, 0], 10**6),
        ):
            threading.Timer(1.5, signal.raise_signal, (signal.SIGINT,)).start()
            try:
                call()
            except KeyboardInterrupt:
                print(kc.JMI(tall, tall[2], 1).selection)
    """)
    assert finished.stdout == "[2]\n" * 4, finished.stderr


def everything(X, y, threads=0):
    results = [
        kc.JMI(X, y, 6, threads).score,
        kc.CMI(X, y, 8, threads).score,
        kc.miMatrix(X, threads=threads),
    ]
    return [result.tobytes() for result in results]


def test_threads_forks_and_thread_counts_change_nothing(monkeypatch):
    monkeypatch.setattr("kendall_cy._inputs.arguments.usable_cores", lambda: 8)
    X, y = (T(values.round(2)) for values in interacting(120, 400))
    want = everything(X, y, 1)
    with ThreadPoolExecutor(6) as pool:
        assert (
            list(pool.map(lambda threads: everything(X, y, threads), [0, 2, 3, 5, 8, 0]))
            == [want] * 6
        )
    # Under ASan a forked child can hang, probably on one of the sanitiser's own locks.
    if hasattr(os, "fork") and "ASAN_OPTIONS" not in os.environ:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(everything, (X, y)).get(100) == want


def test_a_thread_that_outlives_the_main_one_can_still_call():
    finished = run_python("""
        import threading
        import pandas  # From 3.1 on, it cannot be imported once the main thread has ended.
        X = np.random.default_rng(0).normal(size=(300, 3000))
        def late():
            threading.main_thread().join()
            print(kc.JMI(T(X), T(X[:, 5]), 2).selection[0])
        threading.Thread(target=late).start()
    """)
    assert finished.stdout == "5\n", finished.stderr


def test_too_many_threads_are_capped_with_a_warning():
    with pytest.warns(UserWarning, match=f"Thread count capped to {machine.usable_cores()}"):
        kc.hScores([1, 2], 10**6)


@linux_only
def test_the_default_respects_affinity_quotas_and_openmp(monkeypatch, tmp_path):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(12))
    monkeypatch.setattr(machine, "CGROUP", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "absent")
    monkeypatch.setattr(machine, "cpu_quota", machine.cpu_quota.__wrapped__)
    (tmp_path / "cpu").mkdir()
    for name, content, threads in [
        ("cpu/cpu.cfs_period_us", "100000", 12),
        ("cpu/cpu.cfs_quota_us", "-1", 12),
        ("cpu/cpu.cfs_quota_us", "700000", 7),
        ("cpu.max", "450000 100000", 5),
    ]:
        (tmp_path / name).write_text(content)
        assert machine.default_threads() == threads
    monkeypatch.setenv("OMP_NUM_THREADS", "3,1")
    assert machine.default_threads() == 3


@linux_only
@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/system.slice/job_7/step_0",
            {
                "system.slice/job_7/memory.max": "300000000",
                "system.slice/job_7/step_0/memory.max": "max",
                "system.slice/cpu.max": "300000 100000",
                "system.slice/job_8/memory.max": "1000",
            },
        ),
        (
            "5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/",
            {
                "memory/slurm/job_7/memory.limit_in_bytes": "300000000",
                "memory/slurm/job_7/step_0/memory.limit_in_bytes": str(2**63 - 4096),
                "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": "250000",
                "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": "100000",
            },
        ),
    ],
    ids=["v2", "v1"],
)
def test_the_limits_of_a_cgroup_and_its_parents_hold(monkeypatch, tmp_path, membership, files):
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(machine, "CGROUP", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    assert (machine.usable_memory.__wrapped__(), machine.cpu_quota.__wrapped__()) == (3e8, 3)


@linux_only
@unsanitised
def test_threads_follow_the_work_and_the_memory_on_64_cores():
    finished = run_python("""
        import os, psutil, tracemalloc
        os.environ.pop("OMP_NUM_THREADS", None)
        os.sched_getaffinity, kc._runtime.machine.cpu_quota = lambda _: range(64), lambda: None
        X = np.random.default_rng(0).normal(size=(6000, 64))
        before = psutil.Process().num_threads()
        kc.JMI(T(X[:100]), T(X[:100, 0]), 5)
        print(psutil.Process().num_threads() - before < 8)
        os.environ["KENDALL_CY_MAX_GB"] = "0.2"
        tracemalloc.start()
        kc.CMI(T(X), T(X[:, :8].sum(axis=1)), 4)
        print(tracemalloc.get_traced_memory()[1] < 0.2e9)
    """)
    assert finished.stdout == "True\nTrue\n", finished.stderr


@unsanitised
def test_memory_is_flat_over_ten_thousand_calls():
    X, y = interacting(60, 12)

    def resident_after(rounds):
        for _ in range(rounds):
            lazy = T(X)
            kc.CMI(lazy, T(y)), kc.miScores(X, y), kc.miMatrix(lazy)
        gc.collect()
        return psutil.Process().memory_info().rss

    before = resident_after(200)
    assert resident_after(2000) - before < 1e6


def test_progress_bars_appear_only_on_request(capsys):
    X, y = interacting(20, 4)
    for call in (kc.JMI, kc.miScores, kc.maxCmiScores, kc.stats.mi_test, kc.cmiMatrix):
        for progress in (False, True):
            call(X, y, progress=progress)
            assert ("%|" in capsys.readouterr().err) == progress


def test_import_loads_no_optional_package_and_obeys_the_environment():
    finished = run_python(
        """
        import sys, kendall_cy.compat, kendall_cy.plot
        optional = {"scipy", "sklearn", "matplotlib", "dask", "tqdm", "rpy2", "polars", "rdata"}
        print(optional & set(sys.modules), kc._core.dispatch.active())
        """,
        env=os.environ | {"KENDALL_CY_SIMD": "portable"},
    )
    assert finished.stdout == "set() portable\n", finished.stderr
    assert dispatch.supported()[0] == "portable"


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(
        Path(kc.__file__).parent,
        tmp_path / "kendall_cy",
        ignore=shutil.ignore_patterns("*.so", "*.pyd"),
    )
    # An installed copy would take the checkout's place, so its folder is taken off the path.
    script = """
import os, sys, numpy, pandas, threadpoolctl
sys.path[1:] = [each for each in sys.path[1:] if not os.path.isdir(each + "/kendall_cy")]
import kendall_cy
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"python -m pip install -e ." in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="Counts the threads in /proc")
def test_no_helper_is_alive_at_a_fork():
    script = """
import os, numpy as np, pandas, kendall_cy as kc  # pandas may start threads of its own.
count = lambda: len(os.listdir("/proc/self/task"))
alone = count()
kc.miMatrix(kc.kTransform(np.random.rand(200, 600)), threads=2)
helped = count()
if not os.fork():
    os._exit(0)
print(helped - alone == min(1, len(os.sched_getaffinity(0)) - 1), count() <= alone)
"""
    line = [sys.executable, "-W", "error::DeprecationWarning", "-c", script]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    finished = subprocess.run(line, capture_output=True, text=True, env=environment)
    assert (finished.stdout, "multi-threaded" in finished.stderr) == ("True True\n", False)


def test_importing_the_package_does_not_import_pandas(tmp_path):
    script = "import sys, kendall_cy; print('pandas' in sys.modules, 'scipy' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()
        == [b"False"] * 2
    )


@pytest.mark.parametrize(
    "name", ["_markers markers", "_stability stability", "_top_scoring_pairs tspTransform"]
)
def test_a_function_pickled_by_an_earlier_release_opens_in_a_new_process(tmp_path, name):
    stored = "ckendall_cy.{}\n{}\n.".format(*name.split()).encode()
    script = f"import pickle; print(pickle.loads({stored!r}).__name__)"
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
        == name.split()[1:]
    )


@pytest.mark.parametrize("is_terminal", [False, True])
@pytest.mark.parametrize("patience", [0, 1000])
def test_a_slow_panel_or_report_shows_its_progress_in_a_terminal(
    capsys, monkeypatch, tmp_path, is_terminal, patience
):
    monkeypatch.setattr("kendall_cy._runtime.progress.PATIENCE", patience)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    X = np.random.default_rng(0).normal(size=(40, 5))
    kc.panel.fit(X, X[:, 0], 1)
    kc.report.write(X, X[:, 0] + X[:, 1], tmp_path / "page.html", k=1, subsamples=2)
    said = capsys.readouterr().err
    assert ("Panel: " in said) == ("Report: " in said) == (is_terminal and not patience)
    kc.panel.fit(X, X[:, 0], 1, progress=False)
    assert "Panel: " not in capsys.readouterr().err
