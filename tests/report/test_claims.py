"""Claims that a report must get right, on invented data."""

import base64
import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kendall_cy as kc
from kendall_cy import report


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def summary(path):
    part = re.search(r'<section id="summary">(.*?)</section>', path.read_text(), re.S)[1]
    return " ".join(re.sub("<[^>]+>", " ", part).split())


def page_text(folder, X, y, **options):
    path = folder / "page.html"
    report.write(X, y, path, subsamples=4, **options)
    text = re.sub(r"<(style|script|svg).*?</\1>", "", path.read_text(), flags=re.S)
    return re.sub(r"\s+", " ", html.unescape(re.sub(r"<[^>]+>", " ", text)))


def auroc(text):
    return float(re.search(r"Its mean is (\d\.\d+)", text)[1])


def page_and_tables(tmp_path, X, y, **options):
    report.write(X, y, tmp_path / "r.html", subsamples=10, **options)
    html = (tmp_path / "r.html").read_text()
    files = re.findall(r'text/csv;charset=utf-8;base64,([^"]+)', html)
    tables = [pd.read_csv(io.BytesIO(base64.b64decode(f))) for f in files]
    return " ".join(re.sub(r"<[^>]*>", " ", html).split()), tables


def both_follow(rng, cause, **options):
    X = cause[:, None] + rng.normal(size=(len(cause), 200))
    return X, cause + rng.normal(size=len(cause)), options


def test_a_perfect_panel_in_paired_samples_beats_chance(rng, tmp_path):
    """With 20 patients before and after, an AUROC of 1 in every fold is not called luck."""
    patient, y = np.arange(40) // 2, np.arange(40) % 2
    X = rng.normal(size=(40, 8))
    X[:, 0] += 20 * y  # All 20 pairs agree: by the sign test, p is 2e-6.
    report.write(X, y, tmp_path / "r.html", batch=patient, k=2, subsamples=10)
    assert "cannot be shown to predict" not in summary(tmp_path / "r.html")


def test_three_against_three_is_too_few_and_not_negative(rng, tmp_path):
    """No rank test of 3 against 3 can go below p = 0.1, so the page must not say 'nothing'."""
    y = np.arange(6) % 2
    X = rng.normal(size=(6, 20)) + 50 * y[:, None] * (np.arange(20) < 10)
    assert stats.mannwhitneyu([1, 2, 3], [4, 5, 6]).pvalue == pytest.approx(0.1)
    with pytest.warns(kc.KendallWarning, match="too few samples.*gets a p of 0.1"):
        report.write(X, y, tmp_path / "r.html", k=2)
    assert "too few samples for ranks to tell" in summary(tmp_path / "r.html")


def test_the_target_left_among_the_features_is_pointed_out(rng, tmp_path):
    """If I pass the whole table and one of its columns, a warning names that column."""
    table = pd.DataFrame(rng.normal(size=(40, 4)), columns=list("abcd")).assign(dx=["u", "v"] * 20)
    path = tmp_path / "r.html"
    with pytest.warns(kc.KendallWarning, match="'dx' of X has just the order of y"):
        report.write(table, table["dx"], path, k=2, subsamples=10)
    assert "Read the warning before you rely on this." in summary(path)


def test_report_score_ignores_each_batchs_units(tmp_path):
    """Changing one batch's units changes no order within it, so the report's AUROC stays."""
    rng = np.random.default_rng(0)
    batch, y = np.arange(300) % 3, rng.random(300) < 0.5
    X = np.exp(0.2 * (rng.normal(size=(300, 8)) + 1.2 * y[:, None] * (np.arange(8) < 3)))
    same = auroc(page_text(tmp_path, X, y, batch=batch))
    other = auroc(page_text(tmp_path, X * 10.0 ** batch[:, None], y, batch=batch))
    assert other == pytest.approx(same, abs=0.02)


def test_report_holds_subjects_out_when_the_target_varies_within_them(tmp_path):
    """Features that only identify the subject do not predict new subjects."""
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(20), 15)
    y = rng.random(300) < np.where(subject % 2, 0.85, 0.15)
    X = rng.normal(size=(20, 60))[subject] + 0.3 * rng.normal(size=(300, 60))
    text = page_text(tmp_path, X, y, groups=subject)
    assert auroc(text) < 0.62  # scikit-learn, holding subjects out, gives 0.44.


def test_report_scores_a_perfect_yes_no_feature_as_perfect(tmp_path):
    """A mutation that all cases have, and no control, predicts with an AUROC of 1."""
    y = pd.Series(["case", "control"] * 50)
    _, tables = page_and_tables(tmp_path, pd.DataFrame({"mutation": (y == "case") * 1}), y)
    assert tables[2]["score"].tolist() == [1] * 5


def test_report_includes_the_column_at_the_given_position(tmp_path):
    """include=[2] is the third column of the user's table, even if the first holds identifiers."""
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=list("abc"))
    X.insert(0, "id", [f"s{i}" for i in range(30)])
    _, tables = page_and_tables(tmp_path, X, pd.Series(["p", "q"] * 15), include=[2], k=1)
    assert tables[1]["feature"][0] == X.columns[2]


def test_report_survives_a_fold_without_variation(tmp_path):
    """A feature seen in one sample costs the report its cross-validation, not the whole page."""
    X = pd.DataFrame({"variant": np.arange(40) == 3})
    text, _ = page_and_tables(tmp_path, X, pd.Series(["case", "control"] * 20))
    assert "variant" in text


def test_the_reports_concordance_is_harrells(tmp_path):
    """With one 0/1 marker, the page's concordance is the share of pairs that it orders rightly."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame((rng.random((400, 20)) < 0.15) * 1.0).add_prefix("m")
    life, seen = rng.exponential(1 / 6.0 ** X["m0"]), rng.exponential(2, 400)
    event, time, risk = life < seen, np.minimum(life, seen), X["m0"].to_numpy()
    is_first = event[:, None] & (time[:, None] < time)
    harrell = ((1 + np.sign(risk[:, None] - risk)) / 2)[is_first].mean()
    y = np.rec.fromarrays([event, time], names="event,time")
    report.write(X, y, tmp_path / "r.html", k=1, subsamples=4)
    text = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "r.html").read_text()).split())
    assert float(re.search(r"C-index of (\d\.\d+)", text)[1]) == pytest.approx(harrell, abs=0.03)


def test_report_does_not_credit_stand_ins_for_a_covariate(tmp_path):
    """If the features only echo age, the report does not say that they predict beyond age."""
    rng = np.random.default_rng(0)
    age = pd.Series(rng.normal(size=200), name="age")
    X, y, _ = both_follow(rng, age.to_numpy())
    options = {"covariates": age.to_frame(), "batch": np.arange(200) % 8, "k": 3, "subsamples": 10}
    report.write(X[:, :100], y, tmp_path / "page.html", threads=1, **options)
    page = re.sub(r"\s+", " ", re.sub("<[^>]+>", "", (tmp_path / "page.html").read_text()))
    claims_more = "the predictions still go with the target" in page
    assert not claims_more


def test_training_samples_are_not_passed_off_as_an_outside_cohort(tmp_path, rng):
    X = rng.normal(size=(80, 5))
    y = X[:, 0] + rng.normal(size=80) / 2
    assert "same values" not in page_text(tmp_path, X[:50], y[:50], validate=(X[50:], y[50:]))
    with pytest.warns(kc.KendallWarning, match="20 of the 50 outside samples have the same values"):
        page_text(tmp_path, X[:50], y[:50], validate=(X[30:], y[30:]))
