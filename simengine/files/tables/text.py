"""From a file to its bytes, and from bytes in any code page to UTF-8."""

import codecs
import re
import unicodedata
from pathlib import Path

from simengine import limits
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.lexicon.words import heading_words, words
from simengine.phrases import counted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = "cp1252"
# Each code page, and the word lists of the languages that are written in it.
_CODE_PAGES = {
    _WESTERN: "en de fr es pt it nl nordic fi id",
    "cp1250": "pl cs hu ro",
    "cp1251": "ru",
    "cp932": "ja",
    "gb18030": "zh",
    "big5hkscs": "zh",
    "cp949": "ko",
    "cp1254": "tr",
    "cp1253": "el",
    "cp874": "th",
    "cp1255": "he",
    "cp1256": "ar",
    "euc_jis_2004": "ja",
    "koi8_r": "ru",
    "cp866": "ru",
    "iso8859_2": "pl cs hu ro",
    "cp850": "de fr es pt",
    "mac_roman": "de fr es pt",
}
_HEAD = 4000


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"{path}: larger than {limits.FILE_BYTES / 1024**3:g} GB; split it by item")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def read_text(path: Path) -> str:
    return to_utf8(read_bytes(path))[0].decode()


def to_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, str | None]:
    """The text, and a note if the encoding had to be worked out."""
    stated = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:_HEAD]
    if stated is None and abs(head[::2].count(0) - head[1::2].count(0)) > len(head) / 8:
        stated = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if stated is None and data.isascii():
        return data, None
    try:
        return data.decode(stated or "utf-8").replace("\ufeff", "").encode(errors="replace"), None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try one such as cp1252 or shift_jis") from None
    except ValueError as error:
        if stated:
            row = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"row {row}: the text is not valid {stated}; name the right one with --encoding"
            ) from None
    if b"\0" in head:
        return data.decode("latin-1").encode(), None
    text = data.decode("utf-8", "surrogateescape")
    sample = text[:2_000_000]
    strays = len(_STRAY.findall(sample))
    if len(sample) - len(sample.encode("ascii", "ignore")) >= 2 * strays:
        mended, count = _STRAY.subn(_as_western, text)
        return mended.encode(), f"the text is UTF-8 but for {counted(count, 'byte')}, read as Windows-1252"
    page = _code_page(data)
    note = f"the text is not UTF-8, and was read as {page}; if names look wrong, give --encoding"
    return data.decode(page, "replace").encode(), note


def _as_western(byte: re.Match[str]) -> str:
    return bytes([ord(byte[0]) - 0xDC00]).decode(_WESTERN, "replace")


def _code_page(data: bytes) -> str:
    """Known words in the headings are the best evidence, and the letters' statistics the next."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    cells = re.split(rb'[,;\t"\r\n]', data[start : start + 2_000_000])
    # Only the cells in question, as the English around them would drown their statistics.
    foreign = dict.fromkeys(cell for cell in cells[:-1] if not cell.isascii()) or cells[-1:]
    sample = b"\n".join(list(foreign)[:1000])
    fitting = [page for page in _CODE_PAGES if _decodes(sample, page)]
    known = {page: _known_letters(data[:_HEAD].decode(page, "replace"), page) for page in fitting}
    best = [page for page in fitting if known[page] == max(known.values())]
    best = [page for page in best if _is_plausible(sample.decode(page))] or best
    if len({sample.decode(page) for page in best}) == 1:
        return best[0]
    likelihood = _likelihoods(sample, best)
    ranked = sorted(best, key=lambda page: -likelihood.get(page, 0.0))
    top = likelihood.get(ranked[0], 0.0)
    # The statistics of a few accents mean little, so only clear evidence beats a language's usual page.
    usual = best[0]
    if (known[usual] or usual == _WESTERN) and _is_plausible(sample.decode(usual)):
        is_alike = not re.search(r"[^\x00-\u024f\u2000-\u2122]", sample.decode(ranked[0]))
        return ranked[0] if is_alike and top > 2 * likelihood.get(usual, 0.0) else usual
    rivals = [page for page in ranked[1:] if sample.decode(page) != sample.decode(ranked[0])]
    if top > 1.2 * likelihood.get(rivals[0], 0.0):
        return ranked[0]
    line = b", ".join(sample.splitlines()[:3])
    raise AmbiguityError(
        "the text is not UTF-8, and several code pages fit; choose one with --encoding",
        [Choice(line.decode(page)[:60], {"encoding": page}) for page in (ranked[0], *rivals[:2])],
    )


def _decodes(sample: bytes, page: str) -> bool:
    try:
        sample.decode(page)
    except UnicodeError:
        return False
    return True


def _known_letters(head: str, page: str) -> int:
    """How much of the first lines is words of the code page's languages, English aside."""
    languages = set(_CODE_PAGES[page].split()) - {"en"}
    cells = re.split(r"[,;\t|\n]", "\n".join(head.splitlines()[:8]))
    found = {word for cell in cells[:200] for word in heading_words(cell)}
    senses = words().headings
    return sum(
        len(word.encode())
        for word in found
        if languages & senses.get(word, {}).keys() and "en" not in senses[word] and len(word.encode()) > 4
    )


def _is_plausible(text: str) -> bool:
    """The wrong code page gives signs among letters, runs of accents, and mixed scripts or cases."""
    found = [word for word in re.findall(r"[^\s!-@\[-`{-~]+", text) if not word.isascii()]
    return sum(map(_is_garbled, found)) <= 0.1 * len(found)


def _is_garbled(word: str) -> bool:
    shape = "".join(map(_kind_of, word))
    return bool(
        re.search(
            r"x|ééé|[éжЖ字]\$[aAéжЖ$]|[aA]\$[aéж]|\$[éa字]|\$\$\$|[aAé][жЖ]|[жЖ][aAé]|жЖ|[aA]字[aA]|字a",
            shape,
        )
    )


def _kind_of(letter: str) -> str:
    """One that stands for its kind: accented, another alphabet, ideograph, sign, or unprintable."""
    category = unicodedata.category(letter)
    if letter.isascii():
        return "a" if letter.islower() else "A"
    # Turkish read as Western is full of these, which otherwise only Icelandic has.
    if category[0] == "C" or letter in "ðþÞ":
        return "x"
    is_eastern_sign = letter >= "\u3000" and category[0] != "L"
    if letter in "\u2018\u2019\u201c\u201d\u2013\xb4\xa0ºª¿¡«»°" or category[0] == "M" or is_eastern_sign:
        return "'"
    if category[0] != "L":
        return "$"
    if letter < "\u0250":
        return "é"
    return "字" if letter >= "\u2e80" else "Ж" if letter.isupper() else "ж"


def _likelihoods(sample: bytes, pages: list[str]) -> dict[str, float]:
    import chardet

    names = {codecs.lookup(page).name: page for page in pages}
    guesses = chardet.detect_all(
        sample,
        ignore_threshold=True,
        include_encodings=pages,
        no_match_encoding=pages[0],
        empty_input_encoding=pages[0],
        compat_names=False,
    )
    found = {codecs.lookup(g["encoding"]).name: g["confidence"] for g in guesses[::-1] if g["encoding"]}
    return {names[name]: confidence for name, confidence in found.items() if name in names}
