"""Numbers that have labels, as SPSS, Stata and haven store them."""

from typing import Any

import numpy as np
import pandas as pd

from ..._messages import some_of
from .._names import named
from .._notes import Note, Option, doubt
from .._sheet import Hints, Sheet, cell_text
from .._words import as_missing, looks_unavailable, settled, words_of

RARELY_UNLABELLED = 0.05  # Codes without a label that fill no more of the rows are oversights.


def read_labelled(sheet: Sheet, place: int, hints: Hints) -> Any:
    """Reads codes as categories if they have labels and no known order, or else as numbers.

    So 1 = "never", 2 = "former", 3 = "current" are categories. Ages among which only 99 = "refused"
    has a label are numbers, with a warning.
    """
    column, name, words = sheet.columns[place], sheet.names[place], words_of(hints)
    kinds = words.of_numbers(column.codes, sheet.gaps_are_blank)
    for code, label in column.labels.items():
        if label.casefold() in words.by_text:
            kinds[column.codes == code] = words.by_text[label.casefold()]
    codes = settled(column.codes, kinds)
    seen = sorted(set(codes[~np.isnan(codes)].tolist()))
    labels = {code: column.labels[code] for code in seen if code in column.labels}
    unlabelled = [code for code in seen if code not in labels]
    is_mostly_labelled = len(labels) > len(unlabelled)
    are_rare = np.isin(codes, unlabelled).sum() <= max(1, RARELY_UNLABELLED * len(codes))
    # Common codes between the labelled ones are the steps of a scale whose ends alone have words.
    are_oversights = are_rare or not set(unlabelled) <= set(seen[1:-1])
    levels = {code: labels.get(code, cell_text(code)) for code in seen}
    is_ordered = column.is_ordered or any(named([name], text) for text in hints.ordered)
    is_categorical = not unlabelled or (is_mostly_labelled and are_oversights)
    if is_categorical and not is_ordered and len(set(levels.values())) == len(seen):
        if unlabelled:
            listed = some_of(map(cell_text, unlabelled))
            sheet.remarks.append(doubt(f"in {name!r}, {listed} has no label, so it is a category."))
        if len(seen) > 2:
            order = some_of(levels.values(), 5, " < ")
            advice = Note(f" To rank them as {order}, pass ", Option("ordered", [name]))
            sheet.remarks.append(Note(f"{name!r} is read as unordered categories.", advice))
        return pd.Categorical(pd.Series(codes).map(levels))

    # Among measurements, a labelled code that lies far out probably stands for a missing one.
    usual = seen if is_mostly_labelled else unlabelled
    for code, label in labels.items():
        is_far = max(usual[0] - code, code - usual[-1]) > max(1, usual[-1] - usual[0]) / 2 + 1
        if is_far or looks_unavailable(label):
            fact = f"in {name!r}, {code:g} is labelled {label!r}, and is read as a measurement."
            advice = Note(" If it is none, pass ", as_missing([cell_text(code)], hints))
            sheet.remarks.append(doubt(fact, advice))
    return codes
