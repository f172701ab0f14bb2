"""The rank test: an effect with its interval, for any design."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._columns.coded import Coded
from .._engine.counting.layouts import Layouts
from .._engine.scoring.concordance import Concordances, find_concordances, least_p
from .._engine.scoring.copeland import Copeland
from .._inputs.arguments import read_flag
from .._inputs.operands import Operands
from .._inputs.pipeline import Form, Reading, read_features
from .._inputs.screen import as_constants, identifiers_in
from .._messages import some_of, spelled, warn
from .._study.design import LITTLE_LEFT, Design, warn_of_determined
from .._study.outcome import Outcome
from .._study.study import Study
from .._types import Array, Column, NanPolicy, Table, Target
from . import _medians, _over_time
from ._blind_spots import warn_of_blind_spots
from ._significance import benjamini_hochberg, find_associations

TINY_COHORT, TINY_BATCH = 16, 3
FEW_ROWS = (
    5  # Of the smaller side, expected among those that are not at a feature's commonest value.
)


def rank_test(
    X: Table,
    y: Column,
    *,
    covariates: Table = None,
    batch: Column = None,
    groups: Column = None,
    over: Column = None,
    reference: Any = None,
    target: Target = "auto",
    drop_incomplete: bool = False,
    nan_policy: NanPolicy = "omit",
    threads: int = 0,
) -> pd.DataFrame:
    """Test whether each feature rises or falls with y, and estimate by how much.

    The effect is a concordance, from 0 to 1, where 0.5 means none. Without covariates it is the
    AUROC for two classes, and (1 + Spearman's rho) / 2 for untied numbers.

    Parameters
    ----------
    X : table or vector of shape (n, m) or (n,)
        The original values, dense or sparse. A category of many levels gets a row for each.
    y : vector of shape (n,), or censored times
        Above 0.5, the feature is higher where y is higher, in the second of two classes, or in
        those who **last longer**. Each of three or more classes is tested against the rest.
    covariates : table or vector of shape (n, c) or (n,), optional
        Other causes of y, which are adjusted for: numbers, dates, booleans and categories.
    batch : vector of shape (n,), optional
        Sites, plates or platforms. Values are compared only within one.
    groups : vector of shape (n,), optional
        The subject of each row. Each counts once, and y may vary between its rows.
    over : vector of shape (n,), optional
        The time of each row. The test is then whether the groups **change** differently with y.
    reference : optional
        The class that the others are compared with.
    target : {"auto", "ordinal", "nominal"}
        Pass "nominal" for more than two classes that are coded as numbers.
    drop_incomplete : bool
        Whether to leave out the rows that lack a covariate. A warning says how many.
    nan_policy : {"omit", "discount", "raise"}
        Unless it is "raise", each feature uses the rows that have it.
    threads : int
        How many threads to use; 0 means every core that the process may use.

    Returns
    -------
    DataFrame with a row for each feature
        ``concordance``, its 95% interval from ``low`` to ``high``, and ``se``; the two-sided ``p``;
        Benjamini and Hochberg's ``q``; and ``n``, the rows or groups that were compared. They are
        NaN for a feature that cannot be tested. Classes add which is ``higher``; and, unadjusted,
        ``median``, ``median_reference`` and their ``log2_fold_change``. Many classes give a row
        for each ``class`` and ``feature``, and q is then over all the rows.

    See Also
    --------
    meta_analysis : The same test in each of several cohorts, and their pooled effect.
    mi_test : Whether a feature differs among the classes in any way.

    References
    ----------
    Bell and McCaffrey (2002), Survey Methodology 28, 169, for the robust variance. Matthews et al.
    (1990), BMJ 300, 230, for change over time.

    Examples
    --------
    >>> X = {"rising": [1, 2, 3, 5, 4, 6, 7, 8], "zigzag": [1, 2] * 4}
    >>> kc.stats.rank_test(X, list("aaaabbbb"))[["concordance", "p", "n"]].round(2)
            concordance     p  n
    rising         0.94  0.05  8
    zigzag         0.50  1.00  8
    """
    options = {"batch": batch, "groups": groups, "covariates": covariates, "target": target}
    tested = Tested.read(X, y, nan_policy, threads, drop_incomplete, **options)
    return tested.table(reference, over)


@dataclass(frozen=True)
class Tested:
    operands: Operands
    study: Study
    threads: int

    @classmethod
    def read(
        cls,
        X: Table,
        y: Column,
        nan_policy: object,
        threads: object,
        drop_incomplete: object,
        *,
        batch: Column = None,
        groups: Column = None,
        covariates: Table = None,
        target: object = "auto",
    ) -> "Tested":
        features, drops = read_features(X), read_flag(drop_incomplete, "drop_incomplete")
        reading = Reading.of(
            features,
            Form.PAIRS,
            nan_policy,
            threads,
            batch,
            target,
            nominal="indicators",
        )
        study = Study.read(features, y, reading, groups, covariates, drops)
        if study.covariates and (lacking := np.count_nonzero(~study.covariates.is_complete)):
            warn(f"Left out {lacking:,} of the {features.rows:,} rows, which lack a covariate.")
        return cls(
            reading.features(as_constants(features, identifiers_in(features))),
            study,
            reading.threads,
        )

    def table(self, reference: Any = None, over: Column = None) -> pd.DataFrame:
        study, x, features = self.study, self.operands.x, self.operands.features
        assert features is not None
        if over is not None:
            times = _over_time.read_over(over, features)
            study = _over_time.by_subject(study, features, times)
            x = _over_time.slopes(x, self.study, times, study.batches, self.threads)
        contrasts = study.outcome.contrasts(place_of_class(reference, study.outcome))
        results, floors = zip(
            *(test_columns(x, study, c, self.threads) for c in contrasts), strict=True
        )
        p = np.array([each.p for each in results])
        q = benjamini_hochberg(p.ravel()).reshape(p.shape)
        warn_of_blind_spots(
            self.operands,
            self.study,
            np.fmin.reduce(p),
            np.fmin.reduce(q),
            min(floors),
        )
        parts = [
            self._part(*each, over is None) for each in zip(contrasts, results, q, strict=True)
        ]
        if study.outcome.kind != "many classes":
            return parts[0]
        table = pd.concat(parts, ignore_index=True)
        names = [each.classes[1] for each in contrasts]
        labels = pd.Categorical(np.repeat(np.array(names, object), len(parts[0])), names)
        table.insert(0, "class", pd.Series(labels))
        table.insert(1, "feature", np.tile(parts[0].index.to_flat_index(), len(parts)))
        return table

    def _part(
        self, outcome: Outcome, found: Concordances, q: Array, has_medians: bool
    ) -> pd.DataFrame:
        columns, operands, n = found._asdict(), self.operands, found.n
        del columns["n"]
        columns |= {"q": q, "n": n}
        if outcome.classes:
            signs = np.sign(np.nan_to_num(found.concordance - 0.5).round(12)).astype(int)
            columns["higher"] = np.array([None, *outcome.classes[::-1]], object)[signs]
        if outcome.classes and has_medians and operands.features is not None:
            covariates = self.study.covariates
            classes = (
                np.where(covariates.is_complete, outcome.values, np.nan)
                if covariates
                else outcome.values
            )
            medians = _medians.medians(operands.features, classes, self.study.batch, self.threads)
            sources = slice(None) if operands.sources is None else operands.sources
            columns |= dict(zip(_medians.COLUMNS, medians[:, sources], strict=True))
        names = operands.x.names
        return pd.DataFrame(columns, None if names is None else names.copy(), copy=False)


def place_of_class(reference: Any, outcome: Outcome) -> int | None:
    if reference is None:
        return None
    if not outcome.classes:
        nominal = spelled('target="nominal"')
        raise ValueError(
            f"{spelled('reference')} is for classes. If {spelled('y')} holds them, pass {nominal}."
        )
    texts = [
        f"{each:g}" if isinstance(each, float) else str(each)
        for each in (*outcome.classes, reference)
    ]
    if texts[-1] not in texts[:-1]:
        raise ValueError(
            f"{spelled('reference')} is {reference!r}, and the classes are "
            f"{some_of(map(repr, outcome.classes), 12)}."
        )
    return texts.index(texts[-1])


def test_columns(
    x: Coded, study: Study, outcome: Outcome, threads: int
) -> tuple[Concordances, float]:
    """The results, and the least p that there can be."""
    design = Design.of(study, outcome)
    if design.unexplained < LITTLE_LEFT:
        warn_of_determined(design.unexplained)
    return _with_exact_tails(x, study, outcome, design, threads), least_p(design)


def _with_exact_tails(
    x: Coded, study: Study, outcome: Outcome, design: Design, threads: int
) -> Concordances:
    """Where a result rests on a few independent rows, the chances of shuffling them are better."""
    found = find_concordances(Layouts(x), design, threads)
    if study.covariates or design.strata[-1] < len(design.y) or outcome.events is not None:
        return found
    y = outcome.ranked(study.batches)
    is_tiny = (found.n <= TINY_COHORT) | (study.batches.largest <= TINY_BATCH)
    columns = np.flatnonzero((is_tiny | _is_thin(x, y, found.n)) & ~x.is_constant & (found.n > 1))
    if len(columns):
        exact = find_associations(Layouts(x.take(columns)), y, threads).p
        found.p[columns] = np.where(np.isnan(found.p[columns]), np.nan, exact)
    return found


def _is_thin(x: Coded, y: Coded, rows: Array) -> Array:
    """By column: whether it is mostly one value, with few others where the target is unusual."""

    def unusual_shares(table: Coded) -> Array:
        sizes = table.row_batches.sizes  # Ties of a share s take s³ off the scores' variance.
        untied = Copeland(Layouts(table), 1).squares() / ((sizes - 1 / sizes).sum() / 3)
        shares: Array = 1 - np.cbrt(
            1 - np.minimum(1, untied * (sizes.sum() / (sizes.sum() - table.missing)) ** 3)
        )
        return shares

    is_thin, tied = (
        np.zeros(x.count, bool),
        np.flatnonzero((2 * x.levels <= rows + 2 * x.row_batches.count) & (rows > 1)),
    )
    if len(tied):
        shares = unusual_shares(x.take(tied))
        is_thin[tied] = (shares < 0.5) & (
            rows[tied] * shares * min(0.5, unusual_shares(y)[0]) < FEW_ROWS
        )
    return is_thin
