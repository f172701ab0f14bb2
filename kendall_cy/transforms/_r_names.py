"""Names as R mends them."""

import re
from collections.abc import Sequence

R_KEYWORDS = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA"
    "|NA_(integer|real|character|complex)_"
)


def _r_name(name: str) -> str:
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    valid = prefix + re.sub(r"[^\w.]", ".", name)
    return valid + "." if R_KEYWORDS.fullmatch(valid) else valid


def r_names(names: Sequence[str]) -> list[str]:
    """Valid and unique. Of equal names, one that was valid already stays as it is."""
    mended = list(map(_r_name, names))
    taken, seen, counts = set(mended), set(), dict.fromkeys(mended, 0)
    for place in sorted(range(len(names)), key=lambda place: mended[place] != names[place]):
        base = mended[place]
        while base in seen and mended[place] in taken:
            counts[base] += 1
            mended[place] = f"{base}.{counts[base]}"
        seen.add(base)
        taken.add(mended[place])
    return mended
