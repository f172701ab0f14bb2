"""How well a model's outputs agree with a target, with intervals that count each subject once."""

from typing import NamedTuple

import numpy as np

from .._engine.scoring.distributions import t_quantile
from .._study.outcome import Outcome
from .._study.vectors import joint_codes
from .._types import Array


class Interval(NamedTuple):
    """An estimate with its 95% interval."""

    estimate: float
    low: float
    high: float


class Pairs(NamedTuple):
    """For each row, how many pairs it is in that have an order, and how many are scored rightly."""

    right: Array  # A tie in the scores counts as a half.
    compared: Array


class Trials(NamedTuple):
    """Right answers out of all answers, in parts whose shares are averaged, such as classes."""

    right: Array  # By part, as is the next.
    total: Array
    right_by_unit: Array  # [part, unit]: what would go if the unit were left out; as is the next.
    total_by_unit: Array

    def _trimmed(self) -> "Trials":
        """Without the parts and the units that have no answers."""
        parts = self.total > 0
        cells = np.ix_(parts, self.total_by_unit[parts].any(axis=0))
        return Trials(
            self.right[parts],
            self.total[parts],
            self.right_by_unit[cells],
            self.total_by_unit[cells],
        )

    def _jackknife(self) -> tuple[float, Array]:
        """The mean share, and what it would be without each unit."""
        shares = self.right / self.total
        right = self.right[:, None] - self.right_by_unit
        total = self.total[:, None] - self.total_by_unit
        without = np.where(total > 0, right / np.maximum(total, 1), shares[:, None])
        return float(shares.mean()), without.mean(axis=0)

    def interval(self, inflation: float = 1) -> Interval:
        """Wilson's interval, for as many independent trials as would give the jackknife's variance.

        See "A panel's interval" in docs/statistics.md. The variance is multiplied by `inflation`.
        """
        if not self.total.any():
            return Interval(np.nan, np.nan, np.nan)
        trials = self._trimmed()
        share, without = trials._jackknife()
        variance = (len(without) - 1) * without.var()
        # A perfect result has no scatter, so the count then leans on what the design implies.
        weights = (trials.total_by_unit / trials.total[:, None]).mean(axis=0)
        implied_count = weights.sum() / (weights**2).sum()
        prior = 0.25 / implied_count
        count = (share * (1 - share) + prior) / (variance + prior / implied_count) / inflation
        return _wilson(share, count, _quantile(len(without)))

    def gain_over(self, other: "Trials", inflation: float) -> Interval:
        """How far its share exceeds another's on the same pairs, by the paired jackknife."""
        (share, without), (other_share, other_without) = (
            each._trimmed()._jackknife() for each in (self, other)
        )
        variance = inflation * (len(without) - 1) * (without - other_without).var()
        gain, margin = share - other_share, _quantile(len(without)) * float(np.sqrt(variance))
        return Interval(gain, gain - margin, gain + margin)


def _quantile(unit_count: int) -> float:
    return float(t_quantile(np.array(max(unit_count - 1, 1))))


def _wilson(share: float, count: float, quantile: float) -> Interval:
    pull = quantile**2 / count  # How far the centre is drawn towards a half.
    half_width = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = (share + pull / 2 + np.array([-half_width, half_width])) / (1 + pull)
    return Interval(share, max(0.0, min(float(low), share)), min(1.0, max(float(high), share)))


def _pairs_with_lower_keys(scores: Array, keys: Array, cells: Array, are_partners: Array) -> Pairs:
    """Each row against the partners in its cell that have a lower key. All are dense ranks.

    Two keys first differ in one bit. So for each bit, the rows that agree in all the higher bits
    make a run, in which those that have the bit are compared with those that lack it, as in a merge
    sort.
    """
    count, bit_count = len(keys), int(keys.max()).bit_length()
    right, compared = np.zeros((2, count))
    for bit in range(bit_count):
        # Scores are below `count`, so adding a multiple of it for each run sorts by run and score.
        run_starts = (((cells << bit_count) + keys) >> (bit + 1)) * count
        is_upper = (keys >> bit) % 2 == 1
        lower = np.sort((run_starts + scores)[~is_upper & are_partners])
        starts, own_scores = run_starts[is_upper], scores[is_upper]
        first, last = np.searchsorted(lower, starts), np.searchsorted(lower, starts + count)
        below, up_to = (
            np.searchsorted(lower, starts + own_scores, side) for side in ("left", "right")
        )
        right[is_upper] += (below + up_to) / 2 - first
        compared[is_upper] += last - first
    return Pairs(right, compared)


def _pairs(scores: Array, outcome: Outcome, cells: Array) -> Pairs:
    """A pair has an order if its targets differ and, for survival, the earlier time is an event."""
    everyone = np.ones(len(scores), bool)
    events = everyone if outcome.events is None else outcome.events
    scores, keys, cells = (
        np.unique(each, return_inverse=True)[1] for each in (scores.round(12), outcome.keys, cells)
    )
    as_later = _pairs_with_lower_keys(scores, keys, cells, events)
    as_earlier = _pairs_with_lower_keys(scores.max() - scores, keys.max() - keys, cells, everyone)
    return Pairs(
        as_later.right + events * as_earlier.right, as_later.compared + events * as_earlier.compared
    )


def concordance(outputs: Array, outcome: Outcome, cells: Array, units: Array) -> Trials:
    """The AUROC, or Harrell's C, on pairs within cells. Of many classes, it is their mean AUROC."""
    parts = []
    for scores, contrast in zip(comparable(outputs), outcome.contrasts(), strict=True):
        pairs = _pairs(scores, contrast, cells)
        # Each pair is counted at both its rows, so one within a unit would go twice with that unit.
        inside = _pairs(scores, contrast, joint_codes(cells, units))
        parts.append(
            Trials(
                pairs.right.sum() / 2,
                pairs.compared.sum() / 2,
                np.bincount(units, pairs.right - inside.right / 2),
                np.bincount(units, pairs.compared - inside.compared / 2),
            )
        )
    return Trials(*map(np.array, zip(*parts, strict=True)))


def recall(is_right: Array, is_counted: Array, units: Array) -> Trials:
    """The share of the counted rows that are called rightly."""
    right, total = (np.bincount(units, each)[None] for each in (is_right & is_counted, is_counted))
    return Trials(right.sum(axis=1), total.sum(axis=1), right, total)


def comparable(outputs: Array) -> Array:
    """Of many classes, this gives each one's output less that of the others together."""
    from scipy.special import logsumexp

    if len(outputs) == 1:
        return outputs
    others = [logsumexp(np.delete(outputs, own, 0), axis=0) for own in range(len(outputs))]
    return np.asarray(outputs - others)
