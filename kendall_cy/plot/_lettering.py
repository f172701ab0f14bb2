"""Names as people can read them in a picture."""

import os.path
import re
from collections.abc import Iterable

from .._messages import printable, warn
from .._runtime.extras import require

LONGEST_LABEL = 30
RANK_SEPARATOR = re.compile(r"\s*[|;]\s*|\.(?=[a-z]__)")
EMPTY_RANK = re.compile(
    r"([a-z]?__)?((unclassified|uncultured|unidentified|unknown)([ _](bacterium|organism))?"
    r"|(gut[ _])?metagenome|na|other)?",
    re.I,
)


def _end_of_lineage(text: str, longest: int) -> str:
    """The last ranks, where a name lists them from the kingdom down. Any other name stays whole."""
    ranks = RANK_SEPARATOR.split(text)
    if len(text) <= longest or len(ranks) < 3:
        return text
    while len(ranks) > 1 and EMPTY_RANK.fullmatch(ranks[-1]):
        ranks.pop()
    kept = ranks.pop()
    while ranks and len(ranks[-1]) + len(kept) + 2 <= longest:
        kept = f"{ranks.pop()}|{kept}"
    return "…" + kept[1 - longest :]


def _shortened(text: str, others: Iterable[str], longest: int) -> str:
    """Keeps the start, and the place where the text parts from the one that is most like it."""
    if len(text) <= longest:
        return text
    shared = max(
        (len(os.path.commonprefix([text, other])) for other in others if other != text), default=0
    )
    if shared < longest - 6:
        return text[: longest - 1] + "…"
    start = min(shared - 8, len(text) - (longest - 9))
    rest = text[start:]
    return (
        f"{text[:8]}…{rest}" if len(rest) <= longest - 9 else f"{text[:8]}…{rest[: longest - 10]}…"
    )


def short_names(names: Iterable[object], longest: int = LONGEST_LABEL) -> list[str]:
    """They are distinct wherever the names are."""
    texts = list(map(printable, names))
    by_label: dict[str, list[str]] = {}
    found = []
    for text in texts:
        label = _shortened(_end_of_lineage(text, longest), texts, longest)
        twins = by_label.setdefault(label, [])
        if text not in twins:
            twins.append(text)
        found.append(label if text == twins[0] else f"{label} ({twins.index(text) + 1})")
    return found


def labels(names: Iterable[object]) -> list[str]:
    """A dollar sign does not start a formula."""
    return [label.replace("$", r"\$") for label in short_names(names)]


def lettered(names: Iterable[object]) -> tuple[list[str], list[str]]:
    """Their labels, and font families that have the letters. Letters that none has become codes."""
    texts, fonts = labels(names), require("matplotlib.font_manager", "plot")
    lacking = {letter for text in texts for letter in text if not letter.isascii()}
    families = list(fonts.FontProperties().get_family())
    own = fonts.findfont(fonts.FontProperties())
    # matplotlib's last resort draws a box for every letter.
    others = [
        (e.name, e.fname)
        for e in fonts.fontManager.ttflist
        if e.style == "normal" and "Last Resort" not in e.name
    ]
    for family, file in [(None, own), *others]:
        found = {letter for letter in lacking if fonts.get_font(file).get_char_index(ord(letter))}
        lacking -= found
        if found and family:
            families.append(family)
        if not lacking:
            break
    if lacking:
        warn(
            f"No installed font has {''.join(sorted(lacking))[:20]!r}, so the picture shows "
            "codes. Install one, such as Noto Sans."
        )
    codes = {ord(letter): f"<{ord(letter):04X}>" for letter in lacking}
    return [text.translate(codes) for text in texts], families
