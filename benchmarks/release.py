"""This checkout beside the first release, which is built from git and run turn about with it."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
from pathlib import Path

from .timing import check_floor, print_table, shown

RELEASE = "1097a42"
ROOT = Path(__file__).parents[1]
TABLES = ["singh", "gordon", "arcene", "tox171", "nakayama", "crime", "aquatictox", "meltingpoint"]
FLOORS = {f"JMI {name}": 6 if name == "nakayama" else 1.5 for name in TABLES} | {
    "MRMR gordon": 2,
    "miScores 200x2000": 2,
    "JMI 200x2000": 1.5,
    "miMatrix 200x5000": 1.6,
    "miMatrix 1000x3000": 2,
    "miMatrix gordon": 5,
    "miMatrix singh": 2.5,
    "mi_test gordon": 8,
}
NO_SLOWER = ["JMI morphine 10", "JMI 2000x100 10", "JMI3 200x500 10", "CMI 200x500 10"]
NO_SLOWER += ["JMI madelon", "miMatrix madelon", "JMI dorothea 50"]  # A third word is k, if not 20.
FLOORS |= dict.fromkeys(NO_SLOWER, 1)
MEAN_FLOOR = 3
SECONDS, TURNS = 9, 60  # A workload takes turns until either is reached.


def built_release():
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not (folder / "installed").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "source")
        install = ["install", "--quiet", "--no-deps", "--target", folder / "installed"]
        subprocess.run([sys.executable, "-m", "pip", *install, folder / "source"], check=True)
    return folder / "installed"


class Runner:
    """A process that times the workloads it is sent, with the package in one folder."""

    def __init__(self, package, data):
        self.process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("release_runner.py"), data],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (package, ROOT)))},
        )

    def run(self, workload):
        print(workload, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def _compare(workload, runners):
    turns = []
    while len(turns) < TURNS and sum(old[0] + new[0] for old, new in turns) < SECONDS:
        turns.append([runner.run(workload) for runner in runners])
    if any(old[1] != new[1] for old, new in turns):
        raise AssertionError(f"The answers differ in {workload}.")
    times = [statistics.median(turn[side][0] for turn in turns) for side in (0, 1)]
    return *times, statistics.median(old[0] / new[0] for old, new in turns)


def release(options):
    """Times faster than the first release, with answers that are the same to the last bit."""
    runners = [Runner(package, options.data) for package in (built_release(), ROOT)]
    # AVX2 has to reach half of each gain, and the portable kernels must not be slower.
    share = {"avx2": 0.5, "portable": 0}.get(os.environ.get("KENDALL_CY_SIMD"), 1)
    ratios = {}

    def judged(title, ratio, floor):
        return check_floor(title, ratio, max(1, share * floor))

    def rows():
        for workload, floor in FLOORS.items():
            if options.only in workload:
                old, new, ratios[workload] = _compare(workload, runners)
                yield [workload, shown(old), shown(new), *judged(workload, ratios[workload], floor)]
        if all(f"JMI {name}" in ratios for name in TABLES):
            mean = statistics.geometric_mean(ratios[f"JMI {name}"] for name in TABLES)
            yield ["JMI, geometric mean of the tables", "", "", *judged("mean", mean, MEAN_FLOOR)]

    print_table(["Workload", "0.1", "Now", "Ratio", "Floor"], rows())
    for runner in runners:
        runner.process.communicate()
