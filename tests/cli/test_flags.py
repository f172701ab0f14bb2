"""Every flag changes a result. A new flag fails here until it has a case."""

import argparse
import gzip
import re
import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import kendall_cy as kc
from kendall_cy.cli._parser import build_parser

SCORE, SELECT = (f"{name} t.csv --target y --keep a,b,c,tied" for name in ("score", "select"))
TEST, STABLE = f"{SCORE} --test", f"{SELECT} --stability -k 1 --subsamples 20"
REPORT = "report t.csv --target y --keep a,b -k 1 --subsamples 2 -o -"
FIT = "fit t.csv --target y --keep a,b,c,tied,reads -o -"
JOINED = "score wide.csv --transpose --target y --samples"
# For each flag, the commands to run without it and with it.
CASES = {
    "--target": [(SCORE, "--target age")],
    "--target-type": [(f"{SCORE} --target class", "--target-type nominal")],
    "--event": [(SCORE, "--event died")],
    "--batch": [
        (line, "--batch site")
        for line in (SCORE, SELECT, TEST, FIT, REPORT, "matrix t.csv --keep a,b")
    ],
    "--groups": [
        (line, "--groups donor") for line in (TEST, STABLE, REPORT, f"{SCORE} --permutations 99")
    ],
    "--covariates": [
        (line, "--covariates age")
        for line in (SCORE, SELECT, TEST, STABLE, FIT, REPORT, f"{SELECT} --method FRS")
    ],
    "--method": [(SELECT, "--method MRMR"), ("network t.csv --keep a,b,c", "--method clr")],
    "-k": [(SELECT, "-k 1"), ("network t.csv --keep a,b,c,age,y", "-k 1")],
    "--include": [(SELECT, "--include c")],
    "--interactions": [
        (f"{line} --method FRS --target bent --keep a,b,c", "--interactions")
        for line in (SELECT, STABLE)
    ],
    "--use-gaps": [
        (
            "select odd.csv --target y --keep telling,c,b --missing discount -k 2 --method FRS",
            "--use-gaps",
        )
    ],
    "--one-batch": [("predict panel.json odd.csv --skip-footer 20", "--one-batch")],
    "--allow-absent": [("predict panel.json t.csv --drop b", "--allow-absent")],
    "--validate": [(REPORT, "--validate short.csv")],
    "--validate-sheet": [(f"{REPORT} --validate cohorts.xlsx", "--validate-sheet second")],
    "--validate-samples": [(f"{REPORT} --validate other.csv", "--validate-samples t.csv")],
    "--stability": [(SELECT, "--stability")],
    "--subsamples": [(STABLE, "--subsamples 2")],
    "--false-selections": [(f"{STABLE} -k 3", "--false-selections 9")],
    "--test": [(SCORE, "--test")],
    "--reference": [(f"{TEST} --target site", "--reference q")],
    "--over": [(f"{TEST} --groups donor", "--over class")],
    "--cohort": [(TEST, "--cohort site")],
    "--pooling": [(f"{TEST} --cohort site", "--pooling fixed")],
    "--drop-incomplete": [
        ("score odd.csv --target y --keep a --test --covariates gap", "--drop-incomplete")
    ],
    "--normalize": [("score t.csv --target y --keep tied,reads", "--normalize")],
    "--controls": [("score t.csv --target y --keep tied,reads --normalize", "--controls reads")],
    "--log-base": [(f"{TEST} --target site", "--log-base 2")],
    "--labels": [(REPORT, "--labels symbols.csv")],
    "--min-prevalence": [(SCORE, "--min-prevalence 0.9")],
    "--permutations": [(SCORE, "--permutations 9")],
    "--top": [("markers t.csv --target site --keep a,b", "--top 1")],
    "--regulators": [("network t.csv --keep a,b,c --method clr", "--regulators c")],
    "--tolerance": [("network t.csv --keep a,b,age,y --method aracne", "--tolerance 1")],
    "--where": [(SCORE, "--where age>0")],
    "--drop": [(SCORE, "--drop a")],
    "--keep": [(SCORE, "--keep age")],
    "--samples": [("score wide.csv --transpose --target y", "--samples t.csv")],
    "--samples-id": [(f"{JOINED} two_ids.csv", "--samples-id other")],
    "--samples-sheet": [(f"{JOINED} two.xlsx", "--samples-sheet first")],
    "--intersect": [(f"{JOINED} short.csv", "--intersect")],
    "--id": [(SCORE, "--id a")],
    "--categorical": [(SCORE, "--categorical tied")],
    "--ordered": [("score coded.sav --target y", "--ordered grade")],
    "--drop-unusable": [("score odd.csv --target y --keep a,word", "--drop-unusable")],
    "--transpose": [("matrix wide.csv", "--transpose")],
    "--long": [("matrix long.csv", "--long id,variable,value")],
    "--missing": [("score odd.csv --target y --keep gap --missing discount", "--missing omit")],
    "--ties": [(SCORE, "--ties missing")],
    "--binned": [(SCORE, "--binned")],
    "--seed": [(f"{SCORE} --ties jitter", "--seed 1"), (f"{SCORE} --permutations 99", "--seed 1")],
    "--format": [(SCORE, "--format json")],
    "--sep": [(SCORE, "--sep ;")],
    "--decimal": [(SCORE, "--decimal ,")],
    "--encoding": [(SCORE, "--encoding utf-16")],
    "--dates": [("score odd.csv --target y --keep day", "--dates mdy")],
    "--skip": [(SCORE, "--skip 1")],
    "--skip-footer": [(SCORE, "--skip-footer 5")],
    "--sheet": [("score two.xlsx --target y", "--sheet second")],
    "--na": [(f"{SCORE} --missing discount", "--na 1")],
    "--no-header": [("matrix bare.csv", "--no-header")],
    "--limits": [("score odd.csv --target y --keep low", "--limits")],
    "--below": [("score odd.csv --target y --keep word", "--below ND")],
    "--above": [("score odd.csv --target y --keep word", "--above ND")],
    "--max-size": [(SCORE.replace("t.csv", "t.csv.gz"), "--max-size 0")],
}
WRITE_FILES = {"--output": "out.csv", "--plot": "out.png"}
MUST_NOT_MATTER = {"--threads", "--help"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("flags"), np.random.default_rng(0), np.arange(60)
    age = rng.normal(size=60)
    y = (age[::3] + rng.normal(size=20)).repeat(3)
    numbers = {
        "y": y,
        "age": age,
        "a": age + y / 3,
        "b": y + 2 * rng.normal(size=60),
        "c": rng.normal(size=60),
    }
    table = pd.DataFrame(
        {"id": [f"s{i}" for i in rows], **numbers, "tied": rows % 4, "class": rows % 3}
    )
    table = table.assign(
        site=np.array(list("pq"))[rows // 30], donor=rows // 3, died=rows % 2, reads=1 + rows % 7
    )
    table["bent"] = table["c"] ** 2
    table.to_csv(folder / "t.csv", index=False)
    (folder / "t.csv.gz").write_bytes(gzip.compress((folder / "t.csv").read_bytes()))
    kc.panel.fit(table[["a", "b"]], y, 2).save(folder / "panel.json")
    table[["id", "a", "b"]].to_csv(folder / "other.csv", index=False)
    (folder / "symbols.csv").write_text("id,symbol\na,TP53\nb,MYC\n")
    table[:50].to_csv(folder / "short.csv", index=False)
    table[["id", "y"]].assign(other=table["id"][::-1].to_numpy()).to_csv(
        folder / "two_ids.csv", index=False
    )
    table.set_index("id")[["a", "b"]].T.to_csv(folder / "wide.csv")
    table.melt("id", ["a", "b"]).to_csv(folder / "long.csv", index=False)
    table[["a", "b"]].to_csv(folder / "bare.csv", index=False, header=False)
    odd = {"word": "ND", "low": "<-9", "gap": None}
    odd = {name: table["b"].astype(object).mask(rows % 7 == 0, cell) for name, cell in odd.items()}
    days = [f"{1 + i % 12:02}/{1 + i % 5:02}/2020" for i in rows]
    table.assign(**odd, day=days, telling=table["c"].mask(y > 0)).to_csv(
        folder / "odd.csv", index=False
    )
    labels = {"grade": {0: "none", 1: "mild", 2: "bad"}}
    coded = pd.DataFrame({"y": y, "grade": rows % 3 * 1.0})
    pyreadstat.write_sav(coded, str(folder / "coded.sav"), variable_value_labels=labels)
    with pd.ExcelWriter(folder / "two.xlsx") as book:
        for name, feature in (("first", "a"), ("second", "b")):
            table[["id", "y", feature]].to_excel(book, sheet_name=name, index=False)
    with pd.ExcelWriter(folder / "cohorts.xlsx") as book:
        for name, half in (("first", table[:30]), ("second", table[30:])):
            half.to_excel(book, sheet_name=name, index=False)
    return folder


@pytest.fixture
def result(command, folder, monkeypatch):
    monkeypatch.chdir(folder)

    def run(line):
        status, out, _ = command(*shlex.split(line))
        return status, out.partition('id="record"')[0]  # A report ends with its own command.

    return run


def test_every_flag_has_a_case():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    actions = [action for command in commands.choices.values() for action in command._actions]
    flags = {action.option_strings[-1] for action in actions if action.option_strings}
    assert flags == {*CASES, *WRITE_FILES, *MUST_NOT_MATTER}


@pytest.mark.parametrize(("line", "flag"), [case for cases in CASES.values() for case in cases])
def test_a_flag_changes_the_result(result, line, flag):
    without, given = result(line), result(f"{line} {flag}")
    assert without != given
    may_refuse = re.match("--(sep|decimal|encoding|skip|max-size) ", flag)  # These are wrong here.
    assert given[0] == 0 or (may_refuse and without[0] == 0)


@pytest.mark.parametrize(("flag", "name"), WRITE_FILES.items())
def test_a_flag_writes_its_file(result, folder, flag, name):
    assert result(f"{SCORE} {flag} {name}")[0] == 0
    assert (folder / name).stat().st_size > 50


def test_threads_change_nothing(result):
    assert result(f"{SELECT} --threads 1") == result(f"{SELECT} --threads 2")
