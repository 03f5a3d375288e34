"""From bytes to text, and from text to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from simengine import limits
from simengine.errors import InputError
from simengine.phrases import counted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"{path}: larger than {limits.FILE_BYTES / 1024**3:g} GB; split it by item")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a note if the encoding had to be assumed."""
    stated = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if stated is None and head.count(0) > len(head) / 4:
        stated = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(stated or "utf-8").lstrip("\ufeff"), None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try one such as cp1252 or shift_jis") from None
    except UnicodeError:
        if stated:
            raise InputError(f"the text is not valid {stated}; name the right one with --encoding") from None
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(re.findall("[^\x00-\x7f]", text)) >= 2 * strays:
        mended = _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return mended, f"the text is UTF-8 but for {counted(strays, 'byte')}, read as Windows-1252"
    note = "the text is not UTF-8, so Windows-1252 was assumed; if names look wrong, give --encoding"
    try:
        return data.decode("cp1252"), note
    except UnicodeError:
        return data.decode("latin-1"), note


def find_separator(text: str) -> tuple[str, str]:
    """The separator that gives the most rows of one width, and the text without any `sep=` line."""
    if stated := re.match(r'"?sep=(.)"?[^\S\n]*\n', text[:20], re.IGNORECASE):
        return stated[1], "\n" + text[stated.end() :]
    best, best_score = ",", 0.0
    for separator in SEPARATORS:
        widths = Counter(len(row) for row in _first_rows(text, separator) if row)
        width, rows = widths.most_common(1)[0] if widths else (1, 0)
        # Commas also occur in names and numbers, so they must do clearly better than the others.
        score = (rows + min(width, 3) / 10) * (0.9 if separator == "," else 1) * (width > 1)
        if score > best_score:
            best, best_score = separator, score
    return best, text


def _first_rows(text: str, separator: str) -> list[list[str]]:
    try:
        return list(islice(csv.reader(io.StringIO(text[:1_000_000]), delimiter=separator), 200))
    except csv.Error:
        return []
