import dataclasses
import gzip
import inspect
import json
import struct
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import interacting

import kendall_cy as kc
from kendall_cy import compat
from kendall_cy.compat import __main__ as command_line
from kendall_cy.compat import _calls, _cross_check, _recording, _session, _values

RECORDING = Path(__file__).parents[2] / "compat/kendallcy/tests/testthat/praznik.json.gz"


def skip_unless(find):
    try:
        return find()
    except compat.RUnavailableError as absence:
        pytest.skip(str(absence))


@pytest.fixture
def r():
    return skip_unless(_session.rinterface).evalr


@pytest.fixture
def praznik():
    skip_unless(compat.versions)
    return compat.praznik


@pytest.mark.parametrize(
    "source",
    [
        "c(0.1, NA, NaN, Inf, -Inf, -0, 5e-324)",
        "c(1L, NA, .Machine$integer.max, -.Machine$integer.max)",
        "1:3",
        "c(TRUE, NA, FALSE)",
        'c("NA", NA, "", "g\\u00e8ne")',
        "NA_character_",
        "numeric()",
        "character()",
        "NULL",
        'factor(c("z", NA, "a"), c("z", "unused", "a"))',
        'ordered(c(x = "low", y = "high"), c("low", "high"))',
        "c(a = 1.5, b = NA, a = 2)",
        "matrix(c(1, 2, NA, 4, NaN, 6), 2)",
        "matrix(c(1L, NA, 3L, 4L, 5L, 6L), 3)",
        "matrix(c(TRUE, NA), 1)",
        'matrix(1:6, 2, dimnames = list(NULL, c("a", "b", "c")))',
        'matrix(c(1L, NA), 1, dimnames = list("r", c("a", "b")))',
        "iris",
        "mtcars",
        "airquality[c(5, 2), ]",
        'data.frame(a = c(NA, TRUE), a = c("x", NA), b = c(NaN, NA), check.names = FALSE)',
        "list(a = 1, b = list(2L, NULL))",
        "list(selection = c(b = 2L, a = 1L), score = c(b = 0.5, a = 0.25))",
    ],
)
def test_r_values_come_back_identical(r, source):
    original = r(source)
    assert r("identical")(compat.to_r(compat.from_r(original)), original)[0]


@pytest.mark.parametrize(
    ("value", "source"),
    [
        ([1, None], "c(1L, NA)"),
        (np.array([1.0, np.nan]), "c(1, NaN)"),
        (pd.array([1.5, None], "Float64"), "c(1.5, NA)"),
        (pd.Series([True, False], index=["a", "b"]), "c(a = TRUE, b = FALSE)"),
        (np.arange(6).reshape(2, 3), "rbind(0:2, 3:5)"),
        (pd.Categorical(["b", None], ["b", "a"], True), 'ordered(c("b", NA), c("b", "a"))'),
        (pd.DataFrame({"x": [0.5], "s": ["t"]}), 'data.frame(x = 0.5, s = "t")'),
        (kc.kTransform([1, 2]), 'factor(c("<", ">"), c("<", ">", "="))'),
        (kc.MIM([[0, 0], [0, 1]], [0, 1], 1), "list(selection = 2L, score = log(2))"),
    ],
)
def test_python_values_become_their_r_counterparts(r, value, source):
    assert r("identical")(compat.to_r(value), r(source))[0]


def test_r_values_become_the_usual_python_ones(r):
    assert list(compat.from_r(r("list(selection = 2L, score = 1)")).selection) == [1]
    assert compat.from_r(r("matrix(1:4, 2)")).tolist() == [[1, 3], [2, 4]]
    assert list(compat.from_r(r("iris"))["Species"].cat.categories) == [
        "setosa",
        "versicolor",
        "virginica",
    ]
    assert struct.pack("<d", compat.from_r(r("NA_real_"))[0])[:4] == struct.pack("<I", 1954)
    with pytest.raises(TypeError, match="Date"):
        compat.from_r(r("Sys.Date()"))


def test_starting_r_leaves_the_library_path_of_child_processes_alone(r):
    assert r("R.home()")[0] not in subprocess.getoutput("echo $LD_LIBRARY_PATH")


def test_what_r_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="32 bits"):
        _values.encode([2**31])


@pytest.mark.parametrize("has_names", [False, True])
def test_praznik_returns_the_types_that_we_do(praznik, has_names):
    X, y = interacting(12, 4)
    values = {
        "X": pd.DataFrame(X, columns=["a", 1, "c c", "d"]) if has_names else X,
        "Y": y,
        "Z": y > 0,
    }
    values["x"] = values["X"]
    assert len(praznik.__all__) == 33
    for name in set(praznik.__all__) - {"tspTransform"}:
        parameters = inspect.signature(getattr(praznik, name)).parameters
        arguments = [values[key] for key in parameters if key in values] or [X, y]
        arguments = [kc.kTransform(y)] if name == "kInverse" else arguments
        assert type(getattr(praznik, name)(*arguments)) is type(getattr(kc, name)(*arguments))
        assert compat.cross_check(name, *arguments), name
    with pytest.raises(TypeError, match="nan_policy"):
        praznik.hScores(X, nan_policy="omit")


def test_the_live_check_passes_and_a_new_recording_replays(praznik, capsys, tmp_path):
    assert command_line._main(["check"]) == 0
    assert f"praznik {compat.versions()['praznik']} on R" in capsys.readouterr().out
    assert command_line._main(["record", "-o", str(tmp_path / "new.gz")]) == 0
    assert command_line._main(["replay", str(tmp_path / "new.gz")]) == 0


def test_a_users_file_is_checked_on_its_complete_rows(praznik, capsys, tmp_path):
    table = pd.DataFrame(interacting(15, 4)[0], columns=list("abcy"))
    table.mask(table > 2).assign(kind=list("uvw") * 5).to_csv(tmp_path / "t.csv", index=False)
    assert (
        command_line._main(["check", str(tmp_path / "t.csv"), "--target", "y", "--rows", "9"]) == 0
    )
    assert "Checking on 9 of" in capsys.readouterr().out


def test_the_recording_agrees_and_what_praznik_lacked_is_not_checked(capsys):
    assert RECORDING.stat().st_size < 500_000
    assert command_line._main(["replay", str(RECORDING)]) == 0
    out = capsys.readouterr().out
    assert "32 agree, 0 disagree, 1 not checked" in out
    assert "tspTransform: not checked" in out


def perturb_score(result):
    return result * (1 + 1e-8)


def swap_last_choice(result):
    if len(result) < 5:
        return result
    other = min(set(range(6)) - set(result.selection))
    return dataclasses.replace(result, selection=np.append(result.selection[:-1], other))


@pytest.mark.parametrize("mode", ["replay", "check"])
@pytest.mark.parametrize(
    ("name", "perturb"), [("nmiMatrix", perturb_score), ("DISR", swap_last_choice)]
)
def test_a_perturbed_result_fails_the_check(monkeypatch, capsys, request, mode, name, perturb):
    if mode == "check":
        request.getfixturevalue("praznik")
    monkeypatch.setattr(
        _cross_check,
        "call_ours",
        lambda f, a: (perturb if f == name else lambda r: r)(_calls.call_ours(f, a)),
    )
    assert command_line._main([mode, *[str(RECORDING)] * (mode == "replay")]) == 1
    assert f"{name}: disagree" in capsys.readouterr().out


def test_a_tie_is_told_from_a_disagreement():
    X, y = {"a": [0, 0, 1, 1], "same": [1, 1, 0, 0], "worse": [0, 1, 1, 1]}, [0, 0, 1, 1]

    def report(position, name=None):
        names = [name or list(X)[position]]
        answer = kc.Selection(pd.Series([position], names), pd.Series([np.log(2)], names))
        return _cross_check.judge("MIM", {"X": X, "Y": y, "k": 1}, lambda: _values.encode(answer))

    assert [report(position).status for position in range(3)] == ["agree", "tie", "disagree"]
    assert "The label 'a' is 'A' in praznik" in str(report(0, "A"))
    assert "At step 1 kendall_cy takes 'a' and praznik takes 'worse'" in str(report(2))


def test_duplicate_names_and_shared_refusals_agree(praznik):
    X, y = interacting(30, 4)
    twins = pd.DataFrame(X, columns=["a", "a", "b c", "a"])
    for report in (
        compat.cross_check("JMI", twins, y, 3),
        compat.cross_check("miMatrix", twins),
        compat.cross_check("kTransform", twins),
        compat.cross_check("JMI", twins, y, 9),
    ):
        assert report.status == "agree", report


def test_a_damaged_or_newer_recording_is_refused(tmp_path):
    file = tmp_path / "r.gz"
    file.write_bytes(RECORDING.read_bytes()[:-50])
    with pytest.raises(ValueError, match="not a whole recording"):
        _recording.load(file)
    file.write_bytes(gzip.compress(json.dumps({"format": 2}).encode()))
    with pytest.raises(ValueError, match="Upgrade"):
        _recording.load(file)


def test_each_missing_part_is_named_with_its_remedy(monkeypatch):
    def advice():
        with pytest.raises(compat.RUnavailableError) as caught:
            _session.rinterface.__wrapped__()
        return str(caught.value)

    def too_new():
        raise ImportError("undefined symbol: R_getVar")

    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr("shutil.which", lambda _: None)
    assert "R is missing" in advice()
    monkeypatch.setattr("shutil.which", lambda _: "R")
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    assert "rpy2 is missing" in advice()
    monkeypatch.setattr("importlib.util.find_spec", lambda _: True)
    monkeypatch.setattr(_session, "_import_rpy2", too_new)
    assert "too new for this R. Upgrade R, or run: python -m pip install rpy2==3.5.17" in advice()
    monkeypatch.setattr(_session, "run_r", lambda _: _values.NULL)
    with pytest.raises(compat.RUnavailableError, match="praznik is missing.*CRAN"):
        _session._praznik_version.__wrapped__()
