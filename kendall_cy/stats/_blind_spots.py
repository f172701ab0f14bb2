"""Warnings of what a test cannot see."""

import numpy as np

from .._columns.lazy import lazy_columns
from .._engine.scoring.cautions import warn_of_depth
from .._inputs.operands import Operands
from .._messages import some_of, spelled, warn
from .._study.study import Study
from .._types import Array

LEVEL, BY_CHANCE = 0.05, 0.001
FEWEST_GAPS = 3  # Gaps in a feature, for their pattern to be worth a word.
FEWEST_ALIKE = 10  # Fewer rows may well be in the target's order.


def warn_of_blind_spots(
    operands: Operands, study: Study, p: Array, q: Array, least_p: float
) -> None:
    """`p` and `q` are by column: their least, if there are many classes."""
    assert operands.features is not None
    warn_of_depth(operands.features, study)
    warn_of_copy(operands, study, p)
    _warn_of_gaps(operands, study)
    is_held_back = (p <= 1.001 * least_p) & (q > LEVEL)
    if 1 > least_p > LEVEL or is_held_back.any():
        warn(
            f"There are too few samples to tell: even a feature in perfect order gets a p of "
            f"{least_p:.2g}, so a q above {LEVEL} does not mean that nothing differs."
        )


def warn_of_copy(operands: Operands, study: Study, evidence: Array) -> None:
    """Of a feature that is the target. It would be among those of the least `evidence`."""
    table, outcome = operands.features, study.outcome
    assert table is not None
    if not operands.x.is_lazy or study.batches.rows < FEWEST_ALIKE or table.count == 1:
        return
    if study.keeps_batches_whole:  # In a pair, any good marker has the target's order.
        return
    targets = np.array([each.values for each in (outcome, *outcome.contrasts())])
    copies = lazy_columns(np.concatenate([targets, -targets]), None, study.batches).as_block()
    best = np.argsort(evidence)[:3].tolist()
    for column, codes in zip(best, operands.x.take(best).columns(), strict=True):
        if not operands.x.is_constant[column] and (copies == codes).all(axis=1).any():
            warn(
                f"{operands.describe(column)} has just the order of {spelled('y')}, ties and all. "
                "If it is the target in another form, leave it out."
            )
            return


def _warn_of_gaps(operands: Operands, study: Study) -> None:
    """Of features that one class all but lacks, or whose many gaps are all in one class."""
    x, suspects = operands.x, np.flatnonzero(operands.x.missing >= FEWEST_GAPS)
    if not len(suspects) or not study.outcome.classes:
        return
    members = (
        study.batches.arrange(study.outcome.values)
        == np.arange(len(study.outcome.classes))[:, None]
    )
    is_missing, sizes = x.take(suspects).as_block() < 0, members.sum(axis=1, keepdims=True)
    gaps = np.array([np.count_nonzero(is_missing[:, own], axis=1) for own in members])
    elsewhere, others = gaps.sum(axis=0) - gaps, sizes.sum() - sizes
    is_lacked = (gaps >= np.maximum(0.9 * sizes, FEWEST_GAPS)) & (2 * elsewhere <= others)
    is_confined = (elsewhere == 0) & ((sizes / sizes.sum()) ** gaps * len(suspects) < BY_CHANCE)
    if len(found := suspects[(is_lacked | is_confined).any(axis=0)]):
        warn(
            "Missing in just one class, or nearly so: "
            f"{some_of(map(operands.describe, found), 3)}. That may be the finding, and the test "
            "sees only the values that are there. Test where it is missing or, if a gap means too "
            "low to detect, fill in a low value."
        )
