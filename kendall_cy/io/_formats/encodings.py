"""From bytes to text."""

import codecs
import re

from .._notes import Option, ReadError
from .._sheet import Hints, loose

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows' code pages, in the order in which they are tried.
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950)]
# What other code pages look like in the western one: long runs of accents, or symbols in words.
# So Cyrillic may read as Ãðóïïà, and the Polish Białko as Bia³ko.
NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[A-Za-z][\xa1-\xaf\xb3\xb6\xb8\xb9\xbc-\xbf][a-z]|\ufffd")


def decode(data: bytes, hints: Hints) -> tuple[str, str]:
    """Gives the text of a file, and the name of its encoding."""
    encoding = hints.encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ReadError(Option("encoding", encoding), " is unknown. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        if encoding:
            fault = f"The file is not valid {encoding} at byte {error.start}."
            raise ReadError(fault, " Check ", Option("encoding"), ".") from None
        encoding = _code_page(data, hints, data.count(b"\n", 0, error.start) + 1)
        text = data.decode(encoding)
    if "\0" in text:
        raise ValueError("The file is not text. Save it as CSV, TSV or xlsx.")
    return text.removeprefix("\ufeff"), encoding or "utf-8"


def _wide_encoding(data: bytes) -> str | None:
    """Recognises UTF-16 and UTF-32, as in Excel's "Unicode Text". Other files give None.

    Without a byte order mark, UTF-16 shows in the zero byte that each ASCII letter has.
    """
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if 4 * abs(even - odd) > len(data[:2000]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes, hints: Hints, line: int) -> str:
    """Chooses the code page of a file that is not UTF-8, or refuses to guess.

    `line` has the first byte that is not UTF-8. A file that is mostly sound UTF-8 is damaged, and
    is in no code page.
    """
    if b"\0" in data:
        return "latin-1"  # Whatever it is, it is not text, and the caller will say so.
    mended = data.decode("utf-8", "replace")
    damaged = mended.count("\ufffd")
    if len(mended) - len(mended.encode("ascii", "ignore")) >= 2 * damaged:
        fault = f"The file is UTF-8 but for {damaged:,} byte(s), the first on line {line}."
        advice = " Retype that character or, if the whole file is in a code page, name it with "
        raise ReadError(fault, advice, Option("encoding"), ".")
    # A name from the user that only one reading contains settles the matter.
    names = [loose(name) for name in hints.expected if not name.isascii()]
    for page in CODE_PAGES if names else []:
        text = data.decode(page, "replace")
        if "\ufffd" not in text and all(name in text.casefold() for name in names):
            return page
    if NOT_WESTERN.search(data.decode("cp1252", "replace")):
        fault = f"Line {line} is not UTF-8, and its code page is unclear."
        usual = "cp1250 (Central European), cp1251 (Cyrillic), cp1252 (Western) or cp932 (Japanese)"
        raise ReadError(fault, " Pass ", Option("encoding"), f", such as {usual}.")
    return "cp1252"
