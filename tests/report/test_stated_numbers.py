"""The numbers and directions that a page states are those that were put into the data."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import kendall_cy as kc

pytestmark = pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")


@pytest.fixture
def write(tmp_path):
    def run(X, y, **options):
        report = kc.report.write(X, y, tmp_path / "page.html", k=2, subsamples=2, **options)
        return (tmp_path / "page.html").read_text("utf-8"), report.tables

    return run


def noise(rows, columns, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, columns))).add_prefix("f")


def plain(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def test_a_hazard_is_high_with_early_events(write):
    X = noise(80, 2).set_axis(["hazard", "shield"], axis=1)
    times = np.exp(X["shield"] - X["hazard"])
    _, tables = write(X, kc.censored(times, np.arange(80) % 5 > 0))
    for name in ("features", "panel"):
        assert tables[name].set_index("feature")["direction"].to_dict() == {
            "hazard": "high with early events",
            "shield": "high with late events",
        }


def test_the_page_shows_the_second_class_over_the_first_as_the_fold_change(write):
    y = np.arange(12) % 2
    page, _ = write(pd.DataFrame({"up": 10 * 8.0**y, "down": 10 / 4.0**y}), y)
    table = re.search('id="features-table".*?>(.*?)</table>', page, re.S)[1]
    headings, *rows = (
        list(map(plain, re.findall(r"<t[hd]\b.*?</t[hd]>", row, re.S)))
        for row in re.findall("<tr.*?</tr>", table, re.S)
    )
    shown = pd.DataFrame(rows, columns=headings).set_index("Feature")["Fold change"]
    assert shown.to_dict() == {"up": "8", "down": "0.25"}


def test_the_page_counts_the_echoes_of_a_covariate_as_found_without_it(write):
    age, error = noise(100, 2, seed=1).T.to_numpy()
    page, tables = write(noise(100, 4).add(2 * age, axis=0), 2 * age + error, covariates=age)
    assert tables["features"]["q"].min() > 0.05
    assert "Without that, 4 features would have a q of at most 0.05" in plain(page)


def test_the_permutations_move_whole_subjects(write):
    """Of the 20 ways to split six subjects in half, two part them perfectly, so p is 0.1."""
    subject = np.arange(6).repeat(8)
    X = noise(48, 2).assign(marker=subject)
    _, tables = write(X, subject >= 3, groups=subject, permutations=999)
    p = tables["features"].set_index("feature")["p_permuted"]
    assert p["marker"] == pytest.approx(0.1, abs=0.03)  # Its standard error is 0.01.
