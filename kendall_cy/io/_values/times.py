"""Dates, times of day and durations that are written as text."""

import re

import numpy as np
import pandas as pd

from ..._types import Array
from .._notes import Advised, Note, Option, doubt
from .strays import Cells, unlike_the_others

# The start of a date: 31.01.2024, 2024-01-31T09:00, 31-Jan-24 or Jan 31, 2024.
DATE_LIKE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{4}-\d\d-\d\dT|\d\d?[- ][A-Za-z]{3,9}[- ]\d\d"
    r"|[A-Za-z]{3,9} \d\d?, \d{4}"
)
# A duration with its units: 3 days, 1h 30min, 2.5 yrs.
DURATION = re.compile(
    r"(\d[\d.,]* ?(s|secs?|m|mins?|h|hrs?|d|w|wks?|y|yrs?"
    r"|(second|minute|hour|day|week|month|year)s?) ?)+",
    re.I,
)
# A time: 9:30, 9:30:15.5 pm, or 2 days, 01:00:00. Its groups are the days, hours, minutes, seconds
# and half of the day.
CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?", re.I)
# The forms of a time after a date, and of dates by their order. Those under None suit both.
TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
DATES = {
    None: ["%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y",
           "%B %d, %Y"],
    "dmy": [f"%d{mark}%m{mark}%{year}" for mark in "/.-" for year in "Yy"],
    "mdy": [f"%m{mark}%d{mark}%{year}" for mark in "/-" for year in "Yy"],
}  # fmt: skip
DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])\.[0-5]\d\.[0-5]\d")  # Such as 18.00.00.


def _most_match(pattern: re.Pattern[str], texts: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts)


def read_times(cells: Cells) -> Array | None:
    """Reads dates or durations, if most of the cells are such. Otherwise it gives None.

    Doubts go into the sheet's remarks.
    """
    texts = cells.texts
    if 2 * sum(bool(DATE_LIKE.match(text)) for text in texts) > len(texts):
        return _read_dates(cells)
    if _most_match(CLOCK, texts):
        return _read_clocks(cells)
    if _most_match(DURATION, texts) and len(set(texts)) > 4:
        fact = f"{cells.name!r} holds durations with units, which are not ranked."
        cells.sheet.remarks.append(doubt(f"{fact} Write them as numbers of one unit."))
    return None


def _read_clocks(cells: Cells) -> Array:
    """Reads times of day and durations, such as 9:30 pm and 26:10:00, both as durations."""
    clocks = list(map(CLOCK.fullmatch, cells.texts))
    # More than seven digits of days and hours would overflow.
    if strays := [i for i, c in enumerate(clocks) if not c or len(c[2]) + len(c[1] or "") > 7]:
        raise unlike_the_others(cells, strays, "time")
    microseconds = []
    for days, hours, minutes, seconds, half_of_day in (c.groups("0") for c in clocks if c):
        hour = int(hours)
        if half_of_day != "0":
            hour = hour % 12 + (12 if half_of_day.lower() == "pm" else 0)
        all_minutes = 60 * (24 * int(days) + hour) + int(minutes)
        microseconds.append(round(1e6 * (60 * all_minutes + float(seconds.replace(",", ".")))))
    by_colons = {text.count(":"): text for text in cells.texts}
    if len(by_colons) > 1 and not any(text[-1] in "mM" for text in cells.texts):
        fact = f"{cells.name!r} mixes times such as {by_colons[1]!r} and {by_colons[2]!r}."
        reading = "The first is read as hours and minutes."
        advice = "If it is minutes and seconds, write it with its hours."
        cells.sheet.remarks.append(doubt(f"{fact} {reading} {advice}"))
    return np.array(microseconds, "timedelta64[us]")


def _parse_dates(texts: list[str], order: str) -> Array:
    """Tries each usual form on the texts that are left. What fits none is NaT."""
    moments = np.full(len(texts), "NaT", "datetime64[us]")
    for form in ["ISO8601", *(day + time for time in TIMES for day in DATES[None] + DATES[order])]:
        if np.isnat(moments).any():
            dates = pd.to_datetime(texts, format=form, errors="coerce", utc=True).tz_convert(None)
            moments = np.where(np.isnat(moments), dates.to_numpy().astype(moments.dtype), moments)
    return moments


def _read_dates(cells: Cells) -> Array:
    """Reads dates with the day first or the month, whichever fits every cell.

    If both do, they must rank the cells alike. Times such as 18.00.00 come here too, since they
    look like dates.
    """
    orders = [cells.hints.dates] if cells.hints.dates else ["dmy", "mdy"]
    readings = [_parse_dates(cells.texts, order) for order in orders]
    whole = [moments for moments in readings if not np.isnat(moments).any()]
    if not whole:
        strays = np.flatnonzero(min(map(np.isnat, readings), key=np.count_nonzero)).tolist()
        if 2 * len(strays) > len(cells.texts) and _most_match(DOTTED_CLOCK, cells.texts):
            return _read_clocks(cells._replace(texts=[t.replace(".", ":") for t in cells.texts]))
        raise unlike_the_others(cells, strays, "date")
    ways = Note(Advised("dates", "dmy"), " or ", Option("dates", "mdy"), ".")
    cells.check_one_order(whole, "the day may come first or the month", ways)
    years = pd.DatetimeIndex(whole[0]).year
    first, last = years.min(), years.max()
    is_odd = first < 2000 <= last and (last - first > 50 or last > pd.Timestamp.now().year)
    if is_odd and not all(re.search(r"\d{4}", text) for text in cells.texts):
        fact = f"{cells.name!r} has two-digit years, which are read as from {first} to {last}."
        cells.sheet.remarks.append(doubt(f"{fact} If that is wrong, write the years in full."))
    return whole[0]
