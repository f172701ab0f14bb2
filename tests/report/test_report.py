"""The report: what it claims, what it leaves out, and how it behaves in a browser."""

import base64
import html
import io
import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import kendall_cy as kc
from kendall_cy import report
from kendall_cy.report import _prediction

HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "$x^$ {{ 7*7 }}", "</script>"]


def table(rows=60, columns=12, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("g")
    return X, X["g1"] - X["g2"] / 2 + rng.normal(size=rows) / 3, rng


@pytest.fixture
def written(tmp_path):
    def write(*data, **options):
        report.write(*data, tmp_path / "r.html", **{"k": 3, "subsamples": 6} | options)
        return (tmp_path / "r.html").read_text("utf-8")

    return write


def words(page, section):
    part = re.search(rf'<section id="{section}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", "", part)).split())


def saved(page, name):
    data = re.search(rf'download="{name}.csv" href="[^,]*,([^"]*)"', page)[1]
    return pd.read_csv(io.BytesIO(base64.b64decode(data)), encoding="utf-8-sig")


@pytest.mark.parametrize("kind", ["number", "two classes", "many classes", "survival"])
def test_each_kind_of_target_is_found_and_predicted(written, kind):
    X, y, rng = table(90)
    y = {
        "number": y,
        "two classes": np.where(y > 0, "up", "down"),
        "many classes": pd.qcut(y, 3, labels=list("abc")).astype(str),
        "survival": kc.censored(y, rng.random(90) < 0.8),
    }[kind]
    page = written(X, y)
    assert re.search(r"(The clearest|It) is g1.*A model of about", words(page, "summary"))
    assert ("left out" in page, saved(page, "panel")["feature"][0]) == (False, "g1")
    assert page.count("<img") >= 8


def test_its_tables_are_the_librarys(written):
    (X, y, rng), donor = table(80), np.arange(80) // 2
    y, age = y.groupby(donor).transform("mean"), pd.DataFrame({"age": rng.random(40)[donor]})
    page = written(X, y, covariates=age, groups=donor, permutations=19)
    got, want = (
        saved(page, "features").set_index("feature"),
        kc.stats.tau_test(X, y, covariates=age, groups=donor),
    )
    np.testing.assert_allclose(got.loc[want.index, want.columns], want, rtol=1e-4)
    batch = kc.stats.matched_batches(age, y, groups=donor)
    assert saved(page, "panel")["feature"].tolist() == kc.FRS(X, y, 3, batch=batch).names
    assert "after adjusting for age" in words(page, "summary")


def test_noise_is_not_predicted_however_wide_the_table(written):
    X, _, rng = table(60, 3000)
    page = written(X, rng.permutation(np.arange(60) % 2), k=8)
    assert words(page, "summary").startswith("1. What was found Nothing stands out from chance.")
    assert "not a finding" in words(page, "panel")
    assert saved(page, "folds")["score"].mean() < 0.72


def test_groups_stay_on_one_side_of_every_split(written, monkeypatch):
    rng, donor = np.random.default_rng(0), np.repeat(np.arange(24), 5)
    splits, apart = _prediction._splits, []

    def watched(study, *arguments):
        found = splits(study, *arguments)
        apart.extend(not set(study.groups[a]) & set(study.groups[b]) for a, b in found)
        return found

    monkeypatch.setattr(_prediction, "_splits", watched)
    page = written(rng.normal(size=(24, 40))[donor], donor % 2, groups=donor)
    assert apart == [True] * 20
    assert "cannot be told from luck" in words(page, "prediction")


def test_a_part_without_enough_data_gives_its_reason(written):
    X, y, _ = table()
    page = written(X[:10], y[:10])
    assert "10 samples, and cross-validation takes 20" in words(page, "prediction")
    assert (len(saved(page, "features")), len(saved(page, "panel"))) == (12, 3)
    assert "Too small: b (2)" in words(written(X, ["a"] * 58 + ["b"] * 2), "summary")
    page = written(X, np.where(np.arange(60) < 2, "odd", np.where(y > 0, "up", "down")))
    assert "left out here: odd (2)" in words(page, "prediction")


def test_awkward_tables_are_taken(written):
    X, y, rng = table()
    y[:4] = np.nan
    mixed = X.mask(rng.random(X.shape) < 0.1).assign(
        site=np.where(y > 0.5, "gut", rng.choice(["skin", "lung"], 60)),
        day=pd.date_range("2020-01-01", periods=60),
        id=[f"s{i}" for i in range(60)],
    )
    with pytest.warns(kc.KendallWarning, match="identifiers"):
        page = written(mixed, y, batch=np.arange(60) % 2, include="day")
    assert ("4 more samples lack" in page, "identifiers" in words(page, "record")) == (True, True)
    assert saved(page, "panel")["feature"][0] == "day"
    assert "is column 1" in words(written(scipy.sparse.csr_matrix(X.clip(0)), y), "summary")


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    X, y, _ = table()
    X.columns = ["g0", *HOSTILE, *X.columns[5:]]
    file = tmp_path_factory.mktemp("report") / "r.html"
    report.write(X, pd.Series(np.where(y > 0, "<b>", "@a"), name="<i>"), file, k=3, subsamples=4)
    return file


def test_names_stay_text_and_nothing_is_fetched(hostile):
    page = hostile.read_text("utf-8")
    assert not any(name in page for name in (HOSTILE[0], "<i>?", "is <b>"))
    assert page.count("</script>") == 1
    assert {"'=1+1", HOSTILE[0], HOSTILE[2]} <= set(saved(page, "features")["feature"])
    assert set(re.findall(r'(?:src|href)="(data:|#|[^"]*)', page)) <= {"data:", "#"}


PROBE = """<script>addEventListener("load", () => {
  const table = document.getElementById("features-table"), heading = table.tHead.rows[0].cells[2];
  const taus = () => [...table.tBodies[0].rows].map((row) => Number(row.cells[2].textContent));
  heading.firstChild.click();
  const rising = taus();
  heading.firstChild.click();
  document.body.style.width = "340px";
  document.title = JSON.stringify({
    rising, falling: taus(), overflow: document.body.scrollWidth - document.body.clientWidth,
    broken: [...document.images].filter((image) => !image.naturalWidth).length,
    requests: performance.getEntriesByType("resource").length,
  });
})</script>"""


def test_a_browser_sorts_it_and_fits_it_to_a_phone(hostile):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    probed = hostile.with_name("probed.html")
    probed.write_text(hostile.read_text("utf-8").replace("</body>", PROBE + "</body>"), "utf-8")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    line = [browser, "--headless", "--no-sandbox", f"--user-data-dir={probed.parent}", *offline]
    # The browser is not ours to check, so it gets none of a sanitizer's settings.
    environment = {"HOME": str(probed.parent), "PATH": "/usr/bin:/bin"}
    shown = subprocess.run(
        [*line, "--dump-dom", probed.as_uri()],
        capture_output=True,
        text=True,
        env=environment,
        timeout=100,
    )
    seen = json.loads(re.search("<title>(.*?)</title>", shown.stdout)[1])
    assert seen["rising"] == sorted(seen["rising"]) == seen["falling"][::-1] != seen["falling"]
    assert (seen["overflow"], seen["broken"], seen["requests"]) == (0, 0, 0)


def test_the_command_gives_the_account_and_itself(command, tmp_path):
    X, y, rng = table()
    X.assign(months=np.exp(y), died=np.where(rng.random(60) < 0.8, "yes", "no")).to_csv(
        tmp_path / "in.csv", index=False
    )
    options = "--target months --event died --method mrmr -k 2 --subsamples 4 --seed 3"
    status, out, _ = command(
        "report", tmp_path / "in.csv", *options.split(), "-o", tmp_path / "r.html"
    )
    record = words((tmp_path / "r.html").read_text("utf-8"), "record")
    assert (status, out) == (0, "")
    assert all(part in record for part in (options, "censored", "seed was 3", "by MRMR"))
