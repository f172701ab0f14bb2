import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from kendall_cy._core import dispatch
from kendall_cy._engine import plans, schedule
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
def each_setting(monkeypatch):
    """Runs through every instruction set and thread count, with one counter forced."""
    original = dispatch.active()
    monkeypatch.setattr("kendall_cy._inputs.arguments.usable_cores", lambda: 2)
    # Tiny tasks make even tiny tables go through the threads.
    monkeypatch.setattr(schedule, "SHORTEST_TASK", 1)
    monkeypatch.setattr(threads, "THREAD_COST", 1)
    used = set()  # The counters that were really built.

    def settings_for(counter):
        def forced(offers):
            offers = list(offers)
            plan = next((plan for plan in offers if type(plan) is counter), offers[0])
            build = plan.build
            plan.build = lambda known: used.add(type(plan)) or build(known)
            return plan

        monkeypatch.setattr(plans, "cheapest", forced)
        for instructions in dispatch.supported():
            dispatch.activate(instructions)
            yield from (1, 2)

    settings_for.used = used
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
