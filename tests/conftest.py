import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from kendall_cy._core import dispatch
from kendall_cy._engine.counting import ladder, schedule
from kendall_cy._runtime import threads
from kendall_cy.cli import main

REFERENCE = os.environ.get("KENDALL_CY_REFERENCE")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("KENDALL_CY_EXAMPLES", 25)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_file():
    def find(name):
        if not REFERENCE or not Path(REFERENCE, name).exists():
            pytest.skip(f"KENDALL_CY_REFERENCE names no folder that holds {name}")
        return Path(REFERENCE, name)

    return find


@pytest.fixture
def counters_run(monkeypatch):
    """A list that gains the plan's class whenever a sweep runs."""
    kinds, run = [], schedule.Schedule.run

    def record(self, *arguments, **options):
        kinds.append(type(self.plan))
        return run(self, *arguments, **options)

    monkeypatch.setattr(schedule.Schedule, "run", record)
    return kinds


@pytest.fixture
def each_setting(monkeypatch, counters_run):
    """Runs through every instruction set and thread count, and yields the count.

    A counter that is named does every sweep that it can. The test fails if, in any one setting,
    it did none.
    """
    original, choose = dispatch.active(), ladder.choose_plan
    monkeypatch.setattr("kendall_cy._inputs.arguments.usable_cores", lambda: 2)
    monkeypatch.setattr(threads, "THREAD_COST", 1)  # Even tiny tables go through the threads.

    def settings_for(counter=None, thread_counts=(1, 2)):
        def forced(demand):
            is_for_pairs = not counter.__module__.endswith("plain_plans")
            if is_for_pairs == demand.is_lazy and counter(demand).applies():
                return counter(demand)
            return choose(demand)

        monkeypatch.setattr(ladder, "choose_plan", forced if counter else choose)
        for instructions in dispatch.supported():
            dispatch.activate(instructions)
            for count in thread_counts:
                counters_run.clear()
                yield count
                assert counter is None or counter in counters_run, f"{counter} did not run"

    yield settings_for
    dispatch.activate(original)


@pytest.fixture
def command(capsys):
    """Runs kendall-cy in this process, for its status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run
