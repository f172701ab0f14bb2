import io
import json
import os
import struct
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from samples import assert_close, interacting

import kendall_cy as kc

PROGRAM = [sys.executable, "-m", "kendall_cy"]
X, Y = interacting(24, 4)
TABLE = pd.DataFrame(X.round(1), columns=["a", "=cmd()", "-c", "d"])
BATCH = np.arange(24) % 3


@pytest.fixture
def file(tmp_path):
    TABLE.assign(y=Y, plate=BATCH).to_csv(tmp_path / "in.csv", index=False)
    return tmp_path / "in.csv"


@pytest.fixture
def records(command):
    def run(*arguments):
        status, out, err = command(*arguments, "--format", "json")
        assert status == 0, err
        return pd.DataFrame(json.loads(out, parse_constant=pytest.fail))

    return run


def test_the_demo_finds_the_relevant_features(records):
    assert set(records("demo")["feature"][:3]) == {"x1", "x2", "x3"}


def test_select_on_the_morphine_data_prints_prazniks_answer(command, reference_file):
    drops = ["--drop", "yMorph", "--drop", "yWithdrawal"]
    out = command(
        "select", reference_file("data/morphine.csv"), "--target", "yUSV", *drops, "-k", 5
    )[1]
    assert out.split()[3::3] == [
        "Amygdala.5.HT",
        "Hipp.5.HIAA",
        "Hipp.5.HT",
        "mPFC.5.HT",
        "VTA.Taurine",
    ]
    assert out.split()[4::3] == ["0.1051054", "0.1704494", "0.2882753", "0.4331490", "0.5328938"]


@pytest.mark.parametrize("ties", ["keep", "missing", "jitter"])
def test_the_commands_give_the_librarys_numbers(records, file, ties):
    options = [file, "--batch", "plate", "--ties", ties, "--seed", 5, "--threads", 1]
    lazy, target = (
        kc.kTransform(TABLE, batch=BATCH, ties=ties, rng=5),
        kc.kTransform(Y, batch=BATCH),
    )
    picked = kc.CMIM(lazy, target, 4, nan_policy="omit")
    got = records("select", *options, "--target", "y", "--method", "cmim")
    assert (list(got["feature"]), list(got["score"])) == (picked.names, list(picked.score))
    got = records("score", *options, "--target", "y", "--permutations", 99).set_index("feature")
    assert got["mi"].is_monotonic_decreasing
    assert_close(got.loc[TABLE.columns], kc.stats.mi_test(TABLE, Y, 99, BATCH, 5, ties=ties))
    assert_close(
        records("matrix", *options, "--drop", "y").iloc[:, 1:], kc.miMatrix(lazy, nan_policy="omit")
    )


@pytest.mark.parametrize(
    ("method", "name"), [("copeland", "p.csv.gz"), ("schulze", "p.tsv"), ("ranked-pairs", "p.json")]
)
def test_transform_then_invert_gives_ranks_within_batches(command, records, file, method, name):
    assert (
        command("transform", file, "--batch", "plate", "--drop", "y", "-o", file.with_name(name))[0]
        == 0
    )
    ranks = records("invert", file.with_name(name), "--method", method).set_index("row")
    assert (list(ranks.index), list(ranks)) == (list(range(1, 25)), list(TABLE))
    assert_close(ranks, TABLE.groupby(BATCH).rank())


def test_transform_piped_to_invert_gives_the_ranks_of_the_morphine_data(reference_file):
    file = reference_file("data/morphine.csv")
    pairs = subprocess.run([*PROGRAM, "transform", file], capture_output=True, check=True).stdout
    ranks = subprocess.run(
        [*PROGRAM, "invert", "-", "--format", "csv"], input=pairs, capture_output=True
    ).stdout
    assert_close(
        pd.read_csv(io.BytesIO(ranks), index_col=0),
        pd.read_csv(file, converters=dict.fromkeys(range(90), float)).apply(pd.Series.rank),
    )


def test_invert_reads_pairs_without_row_names_and_keeps_identifiers(command, records, file):
    kc.kTransform(TABLE).to_pandas().to_csv(file)
    assert_close(records("invert", file).iloc[:, 1:], TABLE.rank())
    file.write_text("id,x\n007,3\nNA,1\n=b,2\n")
    command("transform", file, "--id", "id", "-o", file.with_name("pairs"))
    assert records("invert", file.with_name("pairs")).to_dict("list") == {
        "row": ["007", "NA", "=b"],
        "x": [3, 1, 2],
    }


def test_formula_like_names_stay_text_and_nan_is_null(command, records, file):
    out = command("matrix", file, "--format", "csv")[1]
    assert out.startswith("feature,a,'=cmd(),'-c,d")
    assert "\n'=cmd()," in out
    file.write_text("x,gone,y\n1,NA,1\n2,NA,2\n")
    assert records("score", file, "--target", "y", "--missing", "omit")["mi"].isna().tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize("name", ["select", "score", "matrix"])
def test_plots_are_written(command, file, name):
    target = ["--target", "y"] * (name != "matrix")
    assert command(name, file, *target, "--plot", file.with_name("p.png"))[0] == 0
    assert file.with_name("p.png").read_bytes().startswith(b"\x89PNG")


def test_output_is_whole_or_absent_and_never_the_input(command, file, monkeypatch):
    original, out = file.read_bytes(), file.with_name("out.csv")
    file.with_name("link.csv").hardlink_to(file)
    for name in ("in.csv", "link.csv"):
        assert "is the input file" in command("matrix", file, "-o", file.with_name(name))[2]
    out.write_text("earlier")

    def fail_midway(*_):
        yield TABLE
        raise OSError("No space left on device")

    monkeypatch.setattr("kendall_cy.cli._commands.stream_pairs", fail_midway)
    assert command("transform", file, "-o", out)[0] == 1
    assert (file.read_bytes(), out.read_text()) == (original, "earlier")
    assert sorted(os.listdir(file.parent)) == ["in.csv", "link.csv", "out.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-k", "9"], "Pass -k from 1 to 5"),
        (["-k", "many"], "not a whole number"),
        (["--binned", "--batch", "plate"], "Drop --binned"),
        (["--drop", "y"], "also in --drop"),
        (["-o", "/no/such/folder/out.csv"], "out.csv: No such file"),
        (["--plot", "picture.bmp"], "--plot writes"),
    ],
)
def test_a_failure_is_one_line(command, file, arguments, message):
    status, out, err = command("select", file, "--target", "y", *arguments)
    assert (bool(status), out, err.count("\n")) == (True, "", 1)
    assert message in err


def test_version(command):
    assert command("--version")[:2] == (0, f"kendall-cy {kc.__version__}\n")


def test_a_closed_pipe_ends_quietly(file):
    pd.DataFrame(interacting(400, 3)[0], columns=list("abc")).to_csv(file, index=False)
    with subprocess.Popen(
        [*PROGRAM, "transform", file], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        said = process.stderr.read().decode()
    assert (process.returncode, said.count("\n")) == (0, 2)
    assert "%|" not in said


def test_a_terminal_gets_a_progress_bar():
    fcntl, pty, termios = map(pytest.importorskip, ("fcntl", "pty", "termios"))
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    subprocess.run([*PROGRAM, "demo"], stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"%|" in os.read(screen, 4096)


def test_the_account_warns_of_near_twins_and_summary_rows(command, file):
    file.write_text("id,site,y\nr1,gut,1\nr2,Gut,2\nr3,gut,3\nTotal,skin,6\n")
    err = command("score", file, "--target", "y")[2]
    assert "'Gut' and 'gut' are separate categories of 'site'" in err
    assert "from row 5: 'Total'" in err
