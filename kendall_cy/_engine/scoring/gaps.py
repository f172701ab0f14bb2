"""Finds the features whose being missing goes with the target. Each front says what that spoils."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._columns.coded import Coded
from ..._messages import some_of
from ..._runtime.threads import spans
from ..._study.study import Study
from ..._types import Array
from .concordance import MOST_CONTRASTS, p_against_target

FALSE_ALARMS = 0.001  # The chance that a check of many columns warns of clean data.
WORTH_TESTING = 0.8  # The share of a significant correlation from which a column is tested.
FEWEST_GAPS = 3  # A class with fewer cannot be said to lack a feature.
VALUES_AT_ONCE = 1 << 20  # Columns are unpacked in blocks of about this size, to bound the memory.


def gap_p_values(x: Coded, study: Study, threads: int) -> Array:
    """For each column, the p-value of its gaps against the target; NaN if it has none.

    It is 0 if one class all but lacks the column, since a small class can give no small p.
    """
    p = np.full(x.count, np.nan)
    incomplete = np.flatnonzero(x.missing)
    if not len(incomplete):
        return p
    p[incomplete] = 1
    # Correlations sift the columns first, since the test itself would take as long again.
    targets = _standardised_targets(study)
    # The root is about the normal deviate that is significant after Bonferroni's correction.
    least_z = WORTH_TESTING * np.sqrt(2 * np.log(len(incomplete) / FALSE_ALARMS))
    for span in spans(len(incomplete), VALUES_AT_ONCE // study.batches.rows):
        columns = incomplete[span]
        is_missing = x.row_batches.restore(x.take(columns).as_block() < 0)
        sums = np.einsum("cr,tr->ct", is_missing.astype(np.float32), targets)
        # These are about the standard deviations of the sums, if the gaps fell at random.
        spreads = np.sqrt(x.missing[columns] * (1 - x.missing[columns] / study.batches.rows))
        is_suspect = abs(sums).max(axis=1) > least_z * spreads
        if is_suspect.any():
            p[columns[is_suspect]] = p_against_target(is_missing[is_suspect], study, threads)[0]
        p[columns[_is_lacked_by_a_class(is_missing, study)]] = 0
    return p


def _standardised_targets(study: Study) -> Array:
    """The targets [target, row], with means of 0 and variances of 1. An event is a target too."""
    outcome = study.outcome
    targets = [contrast.values for contrast in outcome.contrasts()[:MOST_CONTRASTS]]
    if outcome.events is not None:
        targets.append(np.where(outcome.is_known, outcome.events, np.nan))
    centred = np.nan_to_num(np.array([target - np.nanmean(target) for target in targets]))
    spreads = np.sqrt((centred**2).mean(axis=1, keepdims=True) + 1e-30)
    return np.asarray(centred / spreads, np.float32)


def _is_lacked_by_a_class(is_missing: Array, study: Study) -> Array:
    """For each column, whether some class all but lacks it.

    That takes gaps in nine tenths of the class, and in at most half of the other rows.
    `is_missing` is [column, row].
    """
    is_lacked = np.zeros(len(is_missing), bool)
    all_gaps = np.count_nonzero(is_missing[:, study.outcome.is_known], axis=1)
    for code in range(len(study.outcome.classes)):
        is_member = study.outcome.values == code
        gaps = np.count_nonzero(is_missing[:, is_member], axis=1)
        other_rows = np.count_nonzero(study.outcome.is_known & ~is_member)
        is_nearly_all = gaps >= max(0.9 * np.count_nonzero(is_member), FEWEST_GAPS)
        is_lacked |= is_nearly_all & (2 * (all_gaps - gaps) <= other_rows)
    return is_lacked


def clear_cases(p: Array) -> list[int]:
    """The columns whose p is below FALSE_ALARMS after Bonferroni's correction, the least p first.

    A column whose p is NaN was not tested, and does not count in the correction.
    """
    significant = np.flatnonzero(p * np.count_nonzero(~np.isnan(p)) < FALSE_ALARMS)
    return list(significant[np.argsort(p[significant], kind="stable")].tolist())


def listed(columns: Sequence[int], describe: Callable[[int], str]) -> str:
    """Names the features of the first few columns for a message, each feature once."""
    return some_of(dict.fromkeys(map(describe, columns)), 3)
