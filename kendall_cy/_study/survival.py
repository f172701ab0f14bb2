"""Scores for censored times: their expectation under a Cox model of the covariates' terms.

They have the same mean given the covariates whatever the follow-up, even if that depends on a
feature (Prentice 1978; Buckley and James 1979). Without censoring they are Copeland's.
"""

import numpy as np

from .._types import Array
from .terms import centred, orthonormal

NEWTON_STEPS = 8
RISKS = 48  # Curves are worked out at so many risks, and interpolated: so memory is linear.
LEAST = 1e-12


def expected_scores(times: Array, events: Array, terms: Array, batch: Array) -> Array:
    order = np.lexsort((times, batch))
    times, events, batch = times[order], events[order], batch[order]
    basis = (
        orthonormal(centred(terms[:, order], batch)) * np.sqrt(len(times)) if len(terms) else terms
    )
    risks, scores = _log_risks(times, events, basis, batch), np.empty(len(times))
    for rows in np.split(np.arange(len(times)), np.flatnonzero(np.diff(batch)) + 1):
        scores[order[rows]] = _of_one_batch(times[rows], events[rows], risks[rows])
    return scores


def _log_risks(times: Array, events: Array, basis: Array, batch: Array) -> Array:
    """By Newton's method, with a ridge of 1 and Breslow's ties. Rows go by batch, and then time."""
    keys = batch * (times.max() + 1) + times
    ties, batches = (
        [np.searchsorted(k, k, side) for side in ("left", "right")] for k in (keys, batch)
    )

    def summed(values: Array, starts: Array, stops: Array) -> Array:
        totals = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
        sums: Array = totals[..., stops] - totals[..., starts]
        return sums

    weights = np.zeros(len(basis))
    for _ in range(NEWTON_STEPS if len(basis) else 0):
        risks = np.exp(weights @ basis)
        at_risk = np.maximum(summed(risks, ties[0], batches[1]), risks)
        expected = risks * summed(events / at_risk, batches[0], ties[1])
        centres = (summed(basis * risks, ties[0], batches[1]) / at_risk)[:, events]
        curvature = (basis * expected) @ basis.T - centres @ centres.T + np.eye(len(basis))
        step = np.linalg.solve(curvature, basis @ (events - expected) - weights)
        weights += step / max(1, float(np.linalg.norm(step)))
    log_risks: Array = weights @ basis
    return log_risks


def _of_one_batch(times: Array, events: Array, log_risks: Array) -> Array:
    moments, deaths = np.unique(times[events], return_counts=True)
    at_risk = np.cumsum(np.exp(log_risks)[::-1])[::-1][np.searchsorted(times, moments)]
    reach = np.ptp(log_risks)
    grid = np.linspace(log_risks.min(), log_risks.max(), RISKS if reach > LEAST else 1)
    places = (log_risks - grid[0]) / max(reach, LEAST) * (len(grid) - 1)
    lower = places.astype(int)
    upper, lean = np.minimum(lower + 1, len(grid) - 1), places - lower

    # [risk, moment], with a last moment for all that lies beyond the events.
    falls = np.clip(np.outer(np.exp(grid), np.append(deaths / at_risk, np.inf)), LEAST, 1 - LEAST)
    log_alive = np.cumsum(np.log1p(-falls), axis=1) - np.log1p(-falls)
    log_masses = log_alive + np.log(falls)
    shares = np.bincount(lower, 1 - lean, len(grid)) + np.bincount(upper, lean, len(grid))
    overall = shares @ np.exp(log_masses) / len(times)
    heights = 2 * np.cumsum(overall) - overall  # Scores plus 1, which have a logarithm.
    tails = np.logaddexp.accumulate((log_masses + np.log(heights))[:, ::-1], axis=1)[:, ::-1]
    beyond, later = np.exp(tails - log_alive), np.searchsorted(moments, times, "right")
    expected = (1 - lean) * beyond[lower, later] + lean * beyond[upper, later]
    return np.asarray(np.where(events, heights[np.searchsorted(moments, times)], expected) - 1)
