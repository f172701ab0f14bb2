"""What the report asks of the library: the features that go with the target, and a panel."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from .. import stats
from .._messages import some_of
from .._types import NanPolicy, Ties
from ..sklearn import KendallSelector
from ..transforms import kTransform
from ._study import Study

LEVEL = 0.05
FEWEST_IN_A_CLASS = 3
FEWEST_TO_SELECT, FEWEST_TO_HALVE = 6, 12

Tick = Callable[[], object]  # Moves the progress bar on.


class Unsupported(ValueError):
    """The data cannot support a part of the report. The message says why, for the page."""


@dataclass(frozen=True)
class Settings:
    method: str
    k: int
    include: list[int]
    permutations: int | None
    subsamples: int
    false_selections: float
    ties: Ties
    nan_policy: NanPolicy
    seed: int
    threads: int

    def for_selectors(self, study: Study) -> dict[str, Any]:
        shared = ("method", "include", "ties", "nan_policy", "threads")
        return {name: getattr(self, name) for name in shared} | {"target": study.target_type}


@dataclass(frozen=True)
class Tests:
    table: pd.DataFrame  # The clearest first. With many classes, it has a row for each with each.
    note: str
    unadjusted: int  # How many features would be found without the covariates.

    @property
    def found(self) -> pd.DataFrame:
        return self.table[self.table["q"] <= LEVEL]


def each_class_in_turn(table: pd.DataFrame) -> pd.DataFrame:
    """The best row of each class, then the second best of each, and so on."""
    places = table.groupby("class", observed=True).cumcount()
    return table.loc[places.sort_values(kind="stable").index]


def require_units(study: Study, fewest: int, purpose: str) -> None:
    if (count := len(np.unique(study.units))) < fewest:
        raise Unsupported(f"There are {count} {study.unit_word}, and {purpose} takes {fewest}.")


def contrasts(study: Study, fewest: int) -> tuple[dict[Any, Any], str]:
    """Targets that tau_test takes, by class if there are many; and a note on classes left out."""
    if "classes" not in study.kind:
        return {None: study.y}, ""
    sizes = study.units_by_class()
    small = some_of(f"{name} ({size})" for name, size in sizes[sizes < fewest].items())
    note = (
        f"These classes have fewer than {fewest} {study.unit_word}, and are left out here: {small}."
    )
    if np.count_nonzero(sizes >= fewest) < 2:
        raise Unsupported(
            f"It takes two classes of {fewest} {study.unit_word} or more. Too small: {small}."
        )
    if study.kind == "two classes":
        return {None: study.y}, ""
    return {name: study.y == name for name in sizes.index[sizes >= fewest]}, note if small else ""


def _tau_tests(study: Study, settings: Settings, covariates: pd.DataFrame | None) -> pd.DataFrame:
    parts = []
    for name, y in contrasts(study, FEWEST_IN_A_CLASS)[0].items():
        table = stats.tau_test(
            study.table,
            y,
            covariates=covariates,
            batch=study.batch,
            groups=study.groups,
            target="ordinal",
            nan_policy=settings.nan_policy,
            nominal="indicators",
            threads=settings.threads,
        ).reset_index(names="feature")
        parts.append(table if name is None else table.assign(**{"class": name}))
    table = pd.concat(parts, ignore_index=True).dropna(subset="p")
    if table["tau"].isna().all():
        raise Unsupported("No feature varies among the samples that can be compared.")
    if study.kind == "many classes":  # All the classes' tests are one family.
        table = table.drop(columns="p_fwer").assign(q=false_discovery_control(table["p"]))
    return table.iloc[np.lexsort((-table["mi"], table["p"]))].reset_index(drop=True)


def test_features(study: Study, settings: Settings, tick: Tick) -> Tests:
    table = plain = _tau_tests(study, settings, study.covariates)
    if study.covariates is not None:
        plain = _tau_tests(study, settings, None)
    if settings.permutations is not None:
        permuted = stats.mi_test(
            study.table,
            study.y,
            settings.permutations,
            study.comparable(),
            settings.seed,
            groups=study.groups,
            target=study.target_type,
            nominal="indicators",
            threads=settings.threads,
        )
        table["p_permuted"] = permuted["p"].reindex(table["feature"]).to_numpy()
    tick()
    unadjusted = plain["feature"][plain["q"] <= LEVEL].nunique()
    return Tests(table, contrasts(study, FEWEST_IN_A_CLASS)[1], unadjusted)


@dataclass(frozen=True)
class Panel:
    table: pd.DataFrame  # In order of choice: feature and score; and frequency, if it is known.
    relations: pd.DataFrame  # Kendall's tau of each with each.
    note: str


def choose_panel(study: Study, settings: Settings, tick: Tick) -> Panel:
    require_units(study, FEWEST_TO_SELECT, "choosing a panel")
    contrasts(study, FEWEST_IN_A_CLASS)
    options, batch = settings.for_selectors(study), study.comparable()
    selector = KendallSelector(k=settings.k, random_state=settings.seed, **options)
    chosen = selector.fit(study.X, study.y, batch).selection_
    if not len(chosen):
        raise Unsupported("No feature tells anything about the target.")
    table, note = pd.DataFrame({"feature": study.names[chosen], "score": selector.scores_}), ""
    try:
        require_units(study, FEWEST_TO_HALVE, "choosing again from halves")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*no threshold keeps")  # The page says so.
            often = stats.stability(
                study.X,
                study.y,
                k=settings.k,
                subsamples=settings.subsamples,
                false_selections=settings.false_selections,
                batch=batch,
                groups=study.groups,
                rng=settings.seed,
                **options,
            )
        table["frequency"] = often["frequency"].to_numpy()[chosen]
        if often.attrs["threshold"] <= 1:
            table["selected"] = often["selected"].to_numpy()[chosen]
        table.attrs = often.attrs
    except ValueError as reason:
        note = f"How often each is chosen cannot be told. {reason}"
    tick()
    own = (
        study.X.iloc[:, chosen]
        if isinstance(study.X, pd.DataFrame)
        else study.X[:, chosen].toarray()
    )
    own = pd.DataFrame(own).set_axis(study.names[chosen], axis=1)
    lazy = kTransform(own, batch=study.batch, nominal="indicators")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Panel(table, stats.kendall_tau(lazy, nan_policy="omit"), note)
