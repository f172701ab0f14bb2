"""One rank test, with an effect size, for covariates, batches, subjects, gaps and censoring.

Regress each feature's Copeland scores on the target's, given a flexible basis of the covariates.
The slope is `d`, and the concordance is (1 + d) / 2. Without covariates,

    d = sum of sign(x_i - x_j) (v_i - v_j) / sum of |v_i - v_j|,   v being the target's ranks.

That is Somers' D with each pair weighted by its distance in the target's ranks. For two classes
the concordance is exactly the AUROC, and for untied numbers d is exactly Spearman's rho.

Two variances are worked out, and the less favourable is believed. The pooled one holds where few
rows are untied. The robust one (sandwich, with the Hajek projection of the ranks) holds where
spreads differ or a subject's rows are correlated in any way. All that depends on the target and
covariates alone is done once for each pattern of gaps. Only NumPy is needed.

The covariates' terms are chosen by the target, so the adjustment is still only as good as the fit.
"""

import math
from functools import cache
from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander

ROWS_PER_TERM, HIGHEST_DEGREE, MOST_PRODUCTS, LEAST_F = 30, 8, 200, 10
FEWEST_DF, TINY = 2, 1e-10


def rank_test(X, y, *, event=None, numbers=None, categories=None, batch=None, groups=None):
    """A dict of arrays, by column of X: d, se, df, low, high (95%, of d), concordance, p and n.

    X is [row, feature], and may have NaN. So may y. With `event`, y is a time, and d is positive
    for a feature that is higher in those who last longer. `numbers` and `categories` are the
    covariates, [row, covariate], without gaps. Ranks are taken within each `batch`. `groups` are
    subjects; y may vary between them, within them, or both.
    """
    X, y, n = np.asarray(X, float), np.asarray(y, float), len(y)
    numbers = np.empty((n, 0)) if numbers is None else np.reshape(numbers, (n, -1))
    categories = np.empty((n, 0)) if categories is None else np.reshape(categories, (n, -1))
    batch = np.zeros(n) if batch is None else np.asarray(batch)
    groups = np.arange(n) if groups is None else np.asarray(groups)
    known, patterns = ~np.isnan(X) & ~np.isnan(y)[:, None], {}
    for column, pattern in enumerate(np.packbits(known, axis=0).T):
        patterns.setdefault(pattern.tobytes(), []).append(column)
    out = np.full((6, X.shape[1]), np.nan)
    for columns in patterns.values():
        if (rows := known[:, columns[0]]).sum() > FEWEST_DF:
            design = numbers[rows], categories[rows], codes(batch[rows]), codes(groups[rows])
            events = None if event is None else np.asarray(event, bool)[rows]
            out[:, columns] = complete_test(X[rows][:, columns], y[rows], events, *design)
    d, se, df, half, p, n = out
    low, high = np.clip([d - half, d + half], -1, 1)
    return {
        "d": d,
        "se": se,
        "df": df,
        "low": low,
        "high": high,
        "concordance": (1 + d) / 2,
        "p": p,
        "n": n,
    }


def complete_test(X, y, event, numbers, categories, batch, groups):
    sizes = np.bincount(groups)
    share = 1 / sizes[groups]  # Each subject counts once.
    weight = (share / np.bincount(batch, share)[batch])[:, None]
    leads = copeland(X, batch)
    u = leads(weight)
    terms = covariate_terms(numbers, categories, batch)
    if event is None:
        v = copeland(y[:, None], batch)(weight)
    else:
        rough = expected_scores(y, event, terms[0], batch)
        v = expected_scores(y, event, basis(rough, *terms, len(y)), batch)

    def means(values):
        return sums(values, groups) / sizes[:, None]

    def deviations(values):
        return values - means(values)[groups]

    count, rest = len(sizes), len(y) - len(sizes)
    fitted = basis(means(v), *terms, count, means)
    between = Part(means(u), means(v), means(fitted), np.arange(count), count)
    parts = [(between, between.a[groups] * share[:, None])]
    if rest:
        fitted = basis(deviations(v), *terms, rest, deviations)
        within = Part(deviations(u), deviations(v), deviations(fitted), groups, rest)
        parts.append((within, within.a))
    if not (parts := [(part, a) for part, a in parts if part.is_usable]):
        return np.nan

    # The two slopes are averaged by their precisions, as in a random-intercept model.
    with np.errstate(all="ignore"):
        w = np.array([part.precision for part, _ in parts])
        w /= w.sum(axis=0)

        def total(term):
            return sum(term(own, part, a) for own, (part, a) in zip(w, parts, strict=False))

        d = total(lambda w, part, a: w * part.slope)
        pooled = total(lambda w, part, a: w**2 * part.variance)
        pooled_df = 1 / total(lambda w, part, a: w**2 / part.df)
        # A row also moves the ranks of the others: that is the Hajek projection's second term.
        moved = sizes[:, None] * between.residuals(
            means(weight * leads(total(lambda w, _, a: w * a)))
        )
        robust = ((total(lambda w, part, a: w * part.influence) - moved) ** 2).sum(axis=0)
        robust_df = np.minimum(count - 1, 1 / total(lambda w, part, a: w**2 / part.robust_df))
        p = np.maximum(t_tail(d / pooled**0.5, pooled_df), t_tail(d / robust**0.5, robust_df))
    se, df = np.maximum(pooled, robust) ** 0.5, np.where(robust > pooled, robust_df, pooled_df)
    half = np.maximum(pooled**0.5 * t_quantile(pooled_df), robust**0.5 * t_quantile(robust_df))
    return d, se, df, half, p, np.full(len(d), count)


class Part:
    """Least squares of u [row, feature] on v [row, 1] given the terms, with `room` rows."""

    def __init__(self, u, v, terms, groups, room):
        q = orthonormal(terms)
        r = v - q @ (q.T @ v)
        size, self.df = (r**2).sum(), room - q.shape[1] - 1
        self.is_usable = size > TINY and self.df >= FEWEST_DF
        self.q = np.hstack([q, r / size**0.5]) if self.is_usable else q
        self.a = r / max(size, TINY)  # The slope is a'u.
        if not self.is_usable:
            return
        e, self.slope = self.residuals(u), self.a[:, 0] @ u
        left = (e**2).sum(axis=0)
        self.variance = left / self.df / size
        under_null = (left + size * self.slope**2) / (self.df + 1) / size
        self.precision = np.where(under_null * size > TINY, 1 / np.maximum(under_null, TINY), 0)
        # Each subject's term is scaled to be unbiased if the errors are alike (as CR2 is), and the
        # degrees of freedom are Bell and McCaffrey's.
        own, fitted = sums(self.a**2, groups), sums(self.q * self.a, groups)
        lost = (fitted**2).sum(axis=1, keepdims=True)
        scale = np.sqrt(own / np.maximum(own - lost, TINY * own.max()))
        self.influence, fitted = scale * sums(self.a * e, groups), scale * fitted
        spread = (own**2).sum() + ((fitted.T @ fitted) ** 2).sum() - ((scale**2 * lost) ** 2).sum()
        self.robust_df = own.sum() ** 2 / spread

    def residuals(self, values):
        return values - self.q @ (self.q.T @ values)


def copeland(X, batch):
    """Sorts once. Returns w -> the sum of w_j sign(x_i - x_j) over the rows j of i's batch."""
    plans = []
    for rows in (np.flatnonzero(batch == each) for each in range(batch.max() + 1)):
        order = X[rows].argsort(axis=0)
        ascending, place = np.take_along_axis(X[rows], order, 0), np.arange(len(rows))[:, None]
        is_first = np.vstack([np.ones((1, X.shape[1]), bool), ascending[1:] != ascending[:-1]])
        start = np.maximum.accumulate(place * is_first)
        stop = np.minimum.accumulate(np.where(np.roll(is_first, -1, 0), place + 1, len(rows))[::-1])
        plans.append((rows[order], start, stop[::-1]))

    def leads(w):
        out, w, columns = np.empty(X.shape), np.broadcast_to(w, X.shape), np.arange(X.shape[1])
        for order, start, stop in plans:
            below = np.vstack([np.zeros(X.shape[1]), w[order, columns].cumsum(axis=0)])
            out[order, columns] = below[start, columns] + below[stop, columns] - below[-1]
        return out

    return leads


def covariate_terms(numbers, categories, batch):
    """The terms that are always fitted; the curves, by degree; and all that may be chosen."""
    n = len(batch)
    ranks = copeland(numbers, np.zeros(n, int))(1 / n)
    lines = [normal_scores(s)[:, None] for s in ranks.T]
    lines += [indicators(column)[:, 1:] for column in categories.T]
    curves = list(legvander(ranks, HIGHEST_DEGREE).transpose(2, 0, 1)[1:])
    steps = [1.0 * (ranks > knot) for knot in np.linspace(-0.9, 0.9, 19)]
    products = [
        (a[:, :, None] * b[:, None]).reshape(n, -1)
        for a, b in combinations([*lines, curves[0]], 2)
        if a.shape[1] * b.shape[1] <= MOST_PRODUCTS
    ]
    return np.hstack([indicators(batch), *lines]), curves, np.hstack(curves + steps + products)


def basis(v, terms, curves, candidates, room, view=lambda values: values):
    """Adds to the terms what the target v asks for. The features play no part.

    `view` takes rows to the space of v, which has `room` degrees of freedom.
    """
    spare = room / ROWS_PER_TERM
    for block in curves[:3]:  # Cheap insurance, if it can be afforded.
        if (spare := spare - block.shape[1]) >= 0:
            terms = np.hstack([terms, block])
    while candidates.size:
        weights = np.linalg.lstsq(view(terms), v, rcond=1e-9)[0]
        # The rank of a sum is not a sum of ranks, so curves of the fit itself are offered too.
        fit = copeland((terms @ weights).round(9), np.zeros(len(terms), int))(1 / len(terms))
        offered = np.hstack([legvander(fit[:, 0], 5)[:, 1:], candidates])
        q, seen = orthonormal(view(terms)), view(offered)
        r, seen = v - q @ (q.T @ v), seen - q @ (q.T @ seen)
        gains = (r[:, 0] @ seen) ** 2 / np.maximum((seen**2).sum(axis=0), 1e-6)
        df, left = room - q.shape[1] - 1, (r**2).sum() - gains.max()
        if df < room / 2 or gains.max() * df <= LEAST_F * left + TINY:
            break
        terms = np.hstack([terms, offered[:, gains.argmax(), None]])
    return terms


def expected_scores(time, event, terms, batch):
    """The target's scores; for a censored row, their expectation under a Cox model of the terms.

    These have the same mean given the covariates whatever the follow-up, even if that depends on
    the feature (Buckley and James 1979; Prentice 1978). Without censoring they are the plain ones.
    """
    q, v = orthonormal(terms) * len(time) ** 0.5, np.empty(len(time))
    later = (time[:, None] >= time[event]) & (batch[:, None] == batch[event])  # [row, event]
    beta = np.zeros(q.shape[1])
    for _ in range(8):  # Newton's method, with a ridge of 1.
        risk = np.exp(q @ beta)
        chance = later * risk[:, None] / (risk @ later)
        expected, centres = chance.sum(axis=1), chance.T @ q
        curvature = q.T @ (q * expected[:, None]) - centres.T @ centres + np.eye(len(beta))
        step = np.linalg.solve(curvature, q.T @ (event - expected) - beta)
        beta += step / max(1, np.linalg.norm(step))
    for rows in (batch == each for each in range(batch.max() + 1)):
        t, dead, risk = time[rows], event[rows], np.exp(q[rows] @ beta)
        times, deaths = np.unique(t[dead], return_counts=True)
        hazard = deaths / (risk @ (t[:, None] >= times))
        steps = np.maximum(0, 1 - np.outer(risk, hazard))  # The chance of outliving each time.

        def masses(steps):  # [row, time], and last what lies beyond the last event.
            return -np.diff(steps.cumprod(axis=1), prepend=1, append=0)

        overall = masses(steps).mean(axis=0)
        scores = 2 * overall.cumsum() - overall - 1
        beyond = masses(np.where(times > t[:, None], steps, 1)) @ scores
        v[rows] = np.where(dead, scores[np.searchsorted(times, t)], beyond)
    return v[:, None]


def meta_analyse(d, se):
    """From [cohort, feature], with NaN where a cohort lacks a feature.

    Fixed effects; Cochran's Q; and random effects, by DerSimonian and Laird's variance with
    Hartung and Knapp's interval, which is never narrower than the plain one.
    """
    has = np.isfinite(d) & (se > 0)
    d, variance, k = np.where(has, d, 0), np.where(has, se**2, np.inf), has.sum(axis=0)

    def pool(w):
        mean = (w * d).sum(axis=0) / w.sum(axis=0)
        return mean, w.sum(axis=0) ** -0.5, (w * (d - mean) ** 2).sum(axis=0)

    with np.errstate(all="ignore"):
        w, df = 1 / variance, np.where(k > 1, k - 1, np.nan)
        fixed, fixed_se, Q = pool(w)
        spread = np.maximum(0, (Q - df) / (w.sum(axis=0) - (w**2).sum(axis=0) / w.sum(axis=0)))
        random, random_se, scatter = pool(1 / (variance + spread))
        random_se *= np.maximum(1, scatter / df) ** 0.5
        return {
            "fixed": fixed,
            "fixed_se": fixed_se,
            "fixed_p": t_tail(fixed / fixed_se, 1e9),
            "random": random,
            "random_se": random_se,
            "random_p": t_tail(random / random_se, df),
            "random_half_width": random_se * t_quantile(df),
            "between_variance": spread,
            "Q": Q,
            "I2": np.maximum(0, 1 - df / Q),
            "Q_p": np.vectorize(chi2_tail)(Q, k - 1),
            "cohorts": k,
        }


def normal_scores(ranks):
    """Of ranks in (-1, 1), by Tukey's approximation."""
    return 4.91 * (((1 + ranks) / 2) ** 0.14 - ((1 - ranks) / 2) ** 0.14)


def codes(labels):
    return np.unique(labels, return_inverse=True)[1]


def indicators(labels):
    return 1.0 * (np.asarray(labels)[:, None] == np.unique(labels))


def sums(values, groups):
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    return values[order] if len(starts) == len(groups) else np.add.reduceat(values[order], starts)


def orthonormal(terms):
    vectors, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return vectors[:, sizes > 1e-8]


def t_tail(t, df):
    """Student's two tails, by Craig's integral."""
    sines = np.sin((np.arange(48) + 0.5) * np.pi / 96) ** 2
    t, df = np.asarray(t)[..., None], np.asarray(df)[..., None]
    return np.exp(-df / 2 * np.log1p(t**2 / (df * sines))).mean(axis=-1)


@cache
def t_quantiles():
    """For a 95% interval: by bisection, on a grid of 1 / df."""
    grid, t = np.linspace(1e-9, 1, 201), np.full(201, 8.0)
    for step in 4 / 2 ** np.arange(20):
        t += np.where(t_tail(t, 1 / grid) > 0.05, step, -step)
    return grid, t


def t_quantile(df):
    return np.interp(1 / df, *t_quantiles())


def chi2_tail(x, df):
    if df < 1 or not x >= 0:
        return math.nan
    powers = np.arange(df % 2 / 2, df / 2)
    terms = (math.exp(a * math.log(x / 2 + 1e-300) - x / 2 - math.lgamma(a + 1)) for a in powers)
    return df % 2 * math.erfc((x / 2) ** 0.5) + sum(terms)
