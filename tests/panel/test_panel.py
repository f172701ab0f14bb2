"""A panel: fitting it, applying it, validating it and storing it."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
from sklearn.linear_model import Ridge
from sklearn.metrics import recall_score, roc_auc_score

import kendall_cy as kc

STORED = Path(__file__).parents[1] / "stored" / "panel-1.json"
KINDS = "two classes", "many classes", "number", "survival"


def cohort(seed, rows=150, kind="two classes"):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.lognormal(size=(rows, 20))).add_prefix("g")
    cause = np.log(X["g3"] / X["g7"]) + rng.normal(size=rows) / 2
    return X, {
        "two classes": pd.Series(np.where(cause > 0, "ill", "healthy")),
        "many classes": pd.cut(cause, [-99, -0.7, 0.7, 99], labels=list("abc")).astype(str),
        "number": cause.round(1),
        "survival": np.rec.fromarrays(
            [rng.random(rows) < 0.7, cause.round(1) + 9], names="event,time"
        ),
    }[kind]


@pytest.fixture(scope="module")
def panel():
    return kc.panel.fit(*cohort(0), 2)


@pytest.mark.parametrize("kind", KINDS)
def test_it_finds_the_size_and_predicts_a_cohort_in_other_units(kind, tmp_path):
    panels = [kc.panel.fit(*cohort(seed, kind=kind)) for seed in range(5)]
    assert all(sorted(panel.features[:2]) == ["g3", "g7"] for panel in panels)
    # Cross-validation adds a feature of noise in up to one cohort in six, so five are judged.
    sizes = [len(panel.features) for panel in panels]
    assert min(sizes) == 2
    assert np.median(sizes) <= 3
    panel = panels[0]
    X, y = cohort(5, 1000, kind)
    assert panel.validate(X**3 / 100, y, True)["low"]["pooled"] > 0.72
    panel.save(tmp_path / "p.json")
    for copy in (kc.panel.load(tmp_path / "p.json"), pickle.loads(pickle.dumps(panel))):
        pd.testing.assert_frame_equal(copy.predict(X), panel.predict(X))


def test_its_model_of_a_number_is_ridge_regression_on_ranks():
    X, y = cohort(0, kind="number")
    panel = kc.panel.fit(X, y, 1)
    ranks = scipy.stats.zscore(X[panel.features].rank())
    model = Ridge(150 * panel._facts["ridges"][0]).fit(ranks, (2 * y.rank() - 1) / 150 - 1)
    np.testing.assert_allclose(panel.predict(X, True)["score"], model.predict(ranks), atol=1e-9)
    np.testing.assert_allclose(panel.predict(X)["score"], model.predict(ranks), atol=0.02)


@pytest.mark.parametrize("kind", KINDS[2:])
def test_the_concordance_counts_the_pairs_of_each_batch(kind):
    panel, (X, y) = kc.panel.fit(*cohort(0, kind=kind), 2), cohort(1, kind=kind)
    X, site = X.round(), np.array(["b", "a"])[np.arange(150) % 2]
    score = panel.predict(X, site)["score"].to_numpy()
    time, event = (
        (y["time"], y["event"]) if kind == "survival" else (y.to_numpy(), np.ones(150, bool))
    )
    is_first = event[:, None] & ((time[:, None] < time) | ((time[:, None] == time) & ~event))
    is_right, within = (1 + np.sign(score - score[:, None])) / 2, site[:, None] == site
    want = [is_right[is_first & within & own].mean() for own in (site == "a", site == "b", True)]
    found = panel.validate(X, y, site)
    assert found.index.tolist() == ["a", "b", "pooled"]
    np.testing.assert_allclose(found["concordance"], want)


def test_two_classes_are_judged_as_scikit_learn_judges_them(panel):
    X, y = cohort(1)
    found, said = panel.validate(X, y).loc["pooled"], panel.predict(X)
    want = roc_auc_score(y, said["score"]), *recall_score(y, said["class"], average=None)
    np.testing.assert_allclose(found[["concordance", "specificity", "sensitivity"]], want)
    assert panel.weights["direction"].to_dict() == {
        "g3": "higher in ill",
        "g7": "higher in healthy",
    }
    line = kc.plot.roc(said, y).lines[0]
    assert scipy.integrate.trapezoid(*line.get_data()[::-1]) == pytest.approx(want[0], abs=0.003)


@pytest.mark.parametrize("rows", [150, 1000])
def test_the_mean_probability_is_the_share_of_right_answers(rows):
    X, y = cohort(1, 3000)
    said = kc.panel.fit(*cohort(0, rows), 2).predict(X)
    accuracy = (said["class"] == y).mean()
    # The probability is learnt from one sample, and the accuracy is measured on another.
    standard_error = np.sqrt(accuracy * (1 - accuracy) * (1 / rows + 1 / len(y)))
    assert said["probability"].mean() == pytest.approx(accuracy, abs=4 * standard_error)


@pytest.mark.parametrize("repeats", [1, 4])
def test_intervals_cover_the_truth_when_subjects_repeat(panel, repeats):
    fields = {"concordance": "", "sensitivity": "sensitivity_"}
    truth, subject = panel.validate(*cohort(1, 30_000)).iloc[0], np.arange(40).repeat(repeats)
    draws = (cohort(seed, 40) for seed in range(2, 202))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = pd.concat(
            panel.validate(X.loc[subject], y[subject], None, subject) for X, y in draws
        )
    # These intervals cover about 97%, so two standard errors below 95% are far from chance.
    least_coverage = 0.95 - 2 * np.sqrt(0.95 * 0.05 / len(found))
    for name, prefix in fields.items():
        covers = (found[f"{prefix}low"] <= truth[name]) & (truth[name] <= found[f"{prefix}high"])
        assert covers.mean() >= least_coverage
    assert (found["high"] - found["low"]).mean() < 0.22


def test_features_are_found_by_name(panel):
    X, _ = cohort(1)
    want = panel.predict(X)
    pd.testing.assert_frame_equal(panel.predict(X.iloc[:, ::-1].assign(note="x")), want)
    pd.testing.assert_frame_equal(panel.predict(X[5:6]), want[5:6])
    with pytest.raises(ValueError, match=r"lacks: 'g7'.*allow_absent=True"):
        panel.predict(X.drop(columns="g7"))
    with pytest.warns(kc.KendallWarning, match="'g7'"):
        assert (
            panel.predict(X.drop(columns="g7"), allow_absent=True)["score"].corr(
                X["g3"], "spearman"
            )
            > 0.99
        )
    with pytest.raises(ValueError, match="'g3' of X holds text"):
        panel.predict(X.assign(g3="ND"))
    with pytest.raises(ValueError, match="the panel's classes are 'healthy', 'ill'"):
        panel.validate(X, np.arange(150) % 2)


def test_it_warns_where_it_cannot_place_or_rank(panel):
    X, y = cohort(1)
    for other in (X * 100, X[:1] * 1000, X.assign(g3=X["g3"] / 100)):
        with pytest.warns(kc.KendallWarning, match="other units"):
            panel.predict(other)
    with pytest.warns(kc.KendallWarning, match="too small to rank"):
        panel.predict(X[:3], True)
    site = np.arange(150) % 2
    mixed = kc.panel.fit(X.mul(1000.0**site, axis=0), y, 2, batch=site)
    with pytest.warns(kc.KendallWarning, match="different scales"):
        mixed.predict(X[:20].mul(1000.0 ** site[:20], axis=0))
    X, y = cohort(1, 3000)  # The sensitivity is then 0.88, with a standard deviation of 0.016.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert panel.predict(X[y == "ill"])["class"].eq("ill").mean() > 0.8


def test_cases_alone_have_a_sensitivity_and_no_concordance(panel):
    X, y = cohort(1, 3000)  # The sensitivity is then 0.88, with a standard deviation of 0.016.
    with pytest.warns(kc.KendallWarning, match="no concordance"):
        found = panel.validate(X[y == "ill"], y[y == "ill"]).iloc[0]
    assert (found["sensitivity"] > 0.8, np.isnan(found["concordance"])) == (True, True)


@pytest.mark.parametrize("sites", [1, 3])
def test_neither_the_order_of_rows_nor_the_names_of_classes_matter(sites):
    (X, y), order = cohort(0), np.random.default_rng(0).permutation(150)
    design = {
        "batch": np.arange(150) // 2 % sites,
        "groups": np.arange(150) // 2,
        "covariates": X["g0"].to_numpy(),
    }
    first = kc.panel.fit(X, y, **design).predict(X, True)
    renamed = y.replace({"ill": "case"})[order]
    second = kc.panel.fit(
        X.loc[order], renamed, **{n: v[order] for n, v in design.items()}
    ).predict(X, True)
    np.testing.assert_allclose(first["probability:ill"], second["probability:case"], atol=1e-4)


def test_covariates_keep_their_stand_ins_out():
    (X, y), age = cohort(0, 300, "number"), np.random.default_rng(5).normal(size=300)
    X["echo"] = age + np.log(X.pop("g0")) / 3
    assert "echo" in kc.panel.fit(X, y + 2 * age, 2).features
    assert "echo" not in kc.panel.fit(X, y + 2 * age, 2, covariates=age).features
    with pytest.raises(ValueError, match="Only FRS"):
        kc.panel.fit(X, y, covariates=age, method="JMI")


def test_categories_gaps_and_sparse_tables():
    (X, y), rng = cohort(0, 300, "number"), np.random.default_rng(1)
    site, is_lost = rng.choice(["gut", "skin", "lung"], 300), rng.random(300) < 0.3
    X, y = X.assign(site=site, g0=X["g0"].mask(is_lost)), y + 3 * (site == "lung") + 3 * is_lost
    panel = kc.panel.fit(X, y, 4, use_gaps=True)
    assert panel.weights["weight"][["site=lung", "g0 is missing"]].min() > 0.1
    with pytest.warns(kc.KendallWarning, match="has not seen.*'nose'"):
        panel.predict(X.assign(site="nose"))
    X, y = cohort(0)
    dense = X.where(X > 1, 0).to_numpy()
    sparse = scipy.sparse.csr_matrix(dense)
    np.testing.assert_allclose(
        kc.panel.fit(sparse, y).predict(sparse)["score"],
        kc.panel.fit(dense, y).predict(dense)["score"],
    )


def test_noise_gets_a_warning_and_modest_probabilities():
    """Noise passes the check of two standard errors now and then, so five tables are judged."""
    tables = np.random.default_rng(0).normal(size=(5, 60, 500))
    with pytest.warns(kc.KendallWarning, match="little better than chance") as caught:
        panels = [kc.panel.fit(X, np.arange(60) % 2, 10) for X in tables]
    assert sum("little better than chance" in str(each.message) for each in caught) >= 3
    sure = [panel.predict(X)["probability"].mean() for panel, X in zip(panels, tables, strict=True)]
    assert np.median(sure) < 0.7


def test_the_command_holds_subjects_out_whole(command, tmp_path):
    subject, file = np.arange(30).repeat(5), tmp_path / "t.csv"
    X = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 60))[subject]).add_prefix("g")
    X.assign(y=subject % 2, who=subject).to_csv(file, index=False)
    sure = []
    for flag in ("--drop=who", "--groups=who"):
        command("fit", file, "--target=y", "-k10", flag, "-o", tmp_path / "p.json")
        sure.append(kc.panel.load(tmp_path / "p.json").predict(X)["probability"].mean())
    assert sure[1] < sure[0] - 0.1


def test_the_stored_panel_of_format_1_gives_its_scores():
    panel, state = kc.panel.load(STORED), json.loads(STORED.read_text())
    lowest = panel.predict({"g2": [1.0, 1.0], "g3": [1.0, 1.0], "g7": [1.0, 1e9]})["score"]
    weights = {term["feature"]: term["weights"][0] for term in state["terms"]}
    assert (panel.classes, weights["g7"] < 0 < weights["g3"]) == (["healthy", "ill"], True)
    np.testing.assert_allclose(lowest, [-0.1608464, -3.2169283], atol=1e-6)


def test_a_damaged_file_is_refused(tmp_path):
    text, file = STORED.read_text(), tmp_path / "p.json"
    state = json.loads(text)
    faults = [text[:300], "[]", "\0", *(json.dumps(state | {"format": n}) for n in (2, 3))]
    for name in state.keys() - {"written_by"}:
        faults += [
            json.dumps(state | {name: {}}),
            json.dumps({n: state[n] for n in state.keys() - {name}}),
        ]
    for name, value in state["terms"][0].items():
        wrong = [[np.nan] * len(value), value[:-1]] if value and isinstance(value, list) else [{}]
        faults += [
            json.dumps(state | {"terms": [state["terms"][0] | {name: each}]}) for each in wrong
        ]
    for fault in faults:
        file.write_text(fault)
        with pytest.raises(ValueError, match=r"p\.json.*(damaged|no panel|Upgrade)"):
            kc.panel.load(file)


def test_the_commands_fit_predict_and_validate(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["old.csv", "new.csv"]):
        X, y = cohort(seed)
        (X * 100**seed).assign(dx=y).to_csv(name, index=False)
    assert command("fit", "old.csv", "--target=dx", "--normalize")[0] == 0
    status, out, said = command("predict", "panel.json", "new.csv", "--target=dx", "--format=json")
    want = kc.panel.fit(kc.normalize(cohort(0)[0]), cohort(0)[1])
    np.testing.assert_allclose(
        [row["score"] for row in json.loads(out)], want.predict(kc.normalize(X))["score"], atol=0.05
    )
    assert (status, "concordance 0.9" in said) == (0, True)
    assert "is the input" in command("predict", "panel.json", "new.csv", "-o", "panel.json")[2]

    X.astype(object).mask(X["g3"][0] == X, "#DIV/0!").to_csv("dirty.csv", index=False)
    assert "--na '#DIV/0!'" in command("predict", "panel.json", "dirty.csv")[2]
