"""Runs every Python example: those of the README, of docs/, of the docstrings and of examples/."""

import doctest
import importlib
import re
import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import kendall_cy as kc
from kendall_cy.compat import RUnavailableError

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if EXAMPLE.search(page.read_text())
]
MODULES = [
    "transforms",
    "pairs",
    "scores",
    "matrices",
    "selection",
    "ranking",
    "stats",
    "network",
    "panel",
    "sklearn._selectors",
    "sklearn._ranker",
    "sklearn._cross_validated",
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_print_what_it_shows(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples/demo.py"))["invent"](tmp_path)
    names = {}
    for source, shown in EXAMPLE.findall(page.read_text()):
        try:
            exec(source, names)
        except RUnavailableError as absence:
            pytest.skip(str(absence))
        printed = capsys.readouterr().out
        assert not shown or printed.split() == shown.split()


def test_the_demo_runs_the_commands_of_the_worked_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    steps = runpy.run_path(str(ROOT / "examples/demo.py"), run_name="__main__")["STEPS"]
    page = " ".join((ROOT / "docs/study.md").read_text().replace("\\\n", "").split())
    assert all(f"kendall-cy {line}" in page for line in steps.values())
    assert "On the outside samples" in (tmp_path / "demo/report.html").read_text("utf-8")


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name):
    module = importlib.import_module(f"kendall_cy.{name}")
    documented = {
        key: value for key, value in vars(module).items() if ">>>" in (value.__doc__ or "")
    }
    runner = doctest.DocTestRunner()
    for key, value in documented.items():
        if getattr(value, "__module__", "").startswith("kendall_cy"):
            names = {"kc": kc, key: value}
            runner.run(doctest.DocTestParser().get_doctest(value.__doc__, names, key, name, 0))
    assert (runner.failures, runner.tries > 0) == (0, True)


def test_the_papers_tables_come_out(reference_file):
    example = runpy.run_path(str(ROOT / "examples/paper_tables.py"))
    data = example["read_morphine"](reference_file("data/morphine.csv"))
    table = example["table_1"](*data)
    printed = [
        "1.00 1.00 1.00",
        "0.71 0.50 0.56",
        "0.83 0.50 0.62",
        "0.44 1.00 0.86",
        "0.40 0.17 0.64",
    ]
    for row, want in zip(table.to_numpy(), printed, strict=False):
        assert all(
            value in cell.split(" or ") for cell, value in zip(row, want.split(), strict=True)
        )
    assert list(table.loc["Significant features"]) == [5, 1, 13]
    medians = [
        float(cell.split()[0]) for cell in example["table_3"](*data).loc["Transformed merge"]
    ]
    np.testing.assert_allclose(medians, [95.1, 96.0, 98.3], atol=1.5)


def test_the_papers_figures_are_drawn():
    example = runpy.run_path(str(ROOT / "examples/paper_figures.py"))
    assert len(example["figure_2"](repeats=2).axes) == 20
    synergy = example["figure_3"]().axes[0].lines[-1].get_ydata()
    assert synergy[150] < -0.05
