"""The rank test in each cohort, and the cohorts' pooled effect."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from .._columns.rows import take_rows
from .._engine.scoring.concordance import t_quantile, t_tails
from .._inputs.arguments import read_choice
from .._inputs.labels import name_labels, read_row_labels
from .._inputs.pipeline import read_features
from .._messages import some_of, spelled, warn
from .._types import Array, Column, NanPolicy, Table, Target
from ._blind_spots import warn_of_blind_spots
from ._rank_test import Tested, place_of_class, test_columns
from ._significance import benjamini_hochberg

MANY_FEATURES, MOST_BORROWED = 30, 30
UNUSUAL = 0.05  # A feature whose scatter is so unlike the others' borrows nothing.
NORMAL = 1e9  # Degrees of freedom.


def meta_analysis(
    X: Table,
    y: Column,
    cohort: Column,
    *,
    covariates: Table = None,
    batch: Column = None,
    groups: Column = None,
    model: Literal["random", "fixed"] = "random",
    reference: Any = None,
    target: Target = "auto",
    drop_incomplete: bool = False,
    nan_policy: NanPolicy = "omit",
    threads: int = 0,
) -> pd.DataFrame:
    """Test each feature in each cohort, and pool the effects.

    Parameters
    ----------
    X, y
        As for :func:`rank_test`, with all the cohorts' rows, and at most two classes. A cohort that
        lacks a feature has NaN for it, as ``pandas.concat`` leaves it.
    cohort : vector of shape (n,)
    model : {"random", "fixed"}
        "random" asks whether the effect would hold in a new cohort, so it needs several that
        agree. "fixed" asks only about these cohorts, and finds more.
    covariates, batch, groups, reference, target, drop_incomplete, nan_policy, threads
        As for :func:`rank_test`. They apply within each cohort.

    Returns
    -------
    DataFrame with a row for each feature
        The pooled ``concordance``, ``low``, ``high``, ``se``, ``p``, ``q`` and ``n``; how many
        ``cohorts`` have the feature; ``I2``, the share of their scatter that is beyond chance, and
        Cochran's ``p_heterogeneity``. Then, for a cohort A: ``concordance:A``, ``low:A``,
        ``high:A`` and ``n:A``. A feature of one cohort has that cohort's result.

    See Also
    --------
    kendall_cy.plot.forest : Draws the result.

    References
    ----------
    DerSimonian and Laird (1986), Controlled Clinical Trials 7, 177. Hartung and Knapp (2001),
    Statistics in Medicine 20, 3875; here their interval is never narrower than the plain one.
    Smyth (2004), Statistical Applications in Genetics and Molecular Biology 3, 3: from 30 features
    on, each borrows from the others in judging how far cohorts differ.
    """
    features, is_random = (
        read_features(X),
        read_choice(model, "model", ("random", "fixed")) == "random",
    )
    cohorts = read_row_labels(cohort, "cohort", features)
    names = name_labels(cohort, cohorts)
    if len(names) < 2:
        raise ValueError(
            f"There is one {spelled('cohort')}, and pooling takes two. Use "
            f"{spelled('stats.rank_test')}."
        )
    cells = (
        cohorts
        if batch is None
        else cohorts * features.rows + read_row_labels(batch, "batch", features)
    )
    options = {"batch": cells, "groups": groups, "covariates": covariates, "target": target}
    tested = Tested.read(features, y, nan_policy, threads, drop_incomplete, **options)
    study, x = tested.study, tested.operands.x
    if study.outcome.kind == "many classes":
        raise ValueError(
            f"{spelled('y')} has {len(study.outcome.classes)} classes. Pool one comparison at a "
            "time: keep the rows of two classes, or make it one class against the rest."
        )
    if len(np.unique(study.subjects * len(names) + cohorts)) > study.subjects.max() + 1:
        raise ValueError(
            f"One of the {spelled('groups')} is in several cohorts, which must be independent. If "
            "the cohorts number their subjects alike, put the cohort's name into each label."
        )
    place, each = place_of_class(reference, study.outcome), []
    for label in range(len(names)):
        rows = np.flatnonzero(cohorts == label)
        own, table = study.take(rows), take_rows(x, study.stored_rows(rows), tested.threads)
        each.append(test_columns(table, own, own.outcome.contrasts(place)[0], tested.threads)[0])
    effects, lows, highs, errors, ps, counts = np.array(each).transpose(1, 0, 2)
    has = ~np.isnan(effects)
    if idle := [repr(name) for name, own in zip(names, has, strict=True) if not own.any()]:
        warn(
            f"Nothing could be tested in cohort {some_of(idle)}: too few of its complete rows "
            f"differ in {spelled('y')}."
        )
    columns = _pooled(effects, errors, is_random)
    for name, values in {
        "concordance": effects,
        "low": lows,
        "high": highs,
        "se": errors,
        "p": ps,
    }.items():
        columns[name] = np.where(has.sum(axis=0) > 1, columns[name], np.fmax.reduce(values))
    spread = {name: columns.pop(name) for name in ("I2", "p_heterogeneity")}
    columns |= {"q": benjamini_hochberg(columns["p"]), "n": (counts * has).sum(axis=0).astype(int)}
    columns |= {"cohorts": has.sum(axis=0), **spread}
    warn_of_blind_spots(tested.operands, study, columns["p"], columns["q"], 0)
    for name, found in sorted(zip(names, each, strict=True), key=lambda pair: pair[0]):
        columns |= {
            f"{field}:{name}": getattr(found, field)
            for field in ("concordance", "low", "high", "n")
        }
    return pd.DataFrame(columns, None if x.names is None else x.names.copy())


def _pooled(effects: Array, errors: Array, is_random: bool) -> dict[str, Array]:
    """From [cohort, feature]."""
    from scipy.special import chdtrc

    has = ~np.isnan(effects)
    effects, variances = np.where(has, effects, 0), np.where(has, errors**2, np.inf)

    def pool(weights: Array) -> tuple[Array, Array, Array]:
        mean = (weights * effects).sum(axis=0) / weights.sum(axis=0)
        return mean, weights.sum(axis=0) ** -0.5, (weights * (effects - mean) ** 2).sum(axis=0)

    with np.errstate(all="ignore"):
        weights, df = 1 / variances, np.where(has.sum(axis=0) > 1, has.sum(axis=0) - 1, np.nan)
        mean, se, scatter = pool(weights)
        spread = {"I2": np.maximum(0, 1 - df / scatter), "p_heterogeneity": chdtrc(df, scatter)}
        if is_random:
            total = weights.sum(axis=0)
            shared, usual_df = _usual_scatter(scatter / df, df)
            more_df = usual_df * (chdtrc(df, scatter / max(1, shared)) > UNUSUAL)
            scatter = np.maximum(scatter, df * (more_df * shared + scatter) / (more_df + df))
            between = np.maximum(0, (scatter - df) / (total - (weights**2).sum(axis=0) / total))
            mean, se, scatter = pool(1 / (variances + between))
            se, df = se * np.sqrt(np.maximum(1, scatter / df)), df + more_df
        else:
            df = np.full(len(df), NORMAL)
        low, high = np.clip(mean + se * t_quantile(df) * [[-1], [1]], 0, 1)
        p = t_tails((mean - 0.5) / se, df)
    return {"concordance": mean, "low": low, "high": high, "se": se, "p": p, **spread}


def _usual_scatter(ratios: Array, df: Array) -> tuple[float, float]:
    """How far the cohorts disagree in most features, and how many more cohorts that is worth.

    A few cohorts tell little of one feature's scatter, so it borrows from the others (Smyth 2004).
    """
    is_known = np.isfinite(ratios)
    if np.count_nonzero(is_known) < MANY_FEATURES or not (mean := ratios[is_known].mean()):
        return 0, 0
    excess = np.mean(ratios[is_known] ** 2 / (1 + 2 / df[is_known])) / mean**2 - 1
    worth = 4 + 2 / max(excess, 2 / (MOST_BORROWED - 4))  # By the moments of an F distribution.
    return mean * (worth - 2) / worth, worth
