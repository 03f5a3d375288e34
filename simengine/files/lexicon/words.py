"""The languages' word lists, and cutting a text into the words that they know."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import resources

ENGLISH = "en"
_LETTERS = str.maketrans("łđø\u0131", "ldoi")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
# Thai, Japanese, Chinese and Korean, in which words are run together.
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_TOKEN = re.compile(rf"[{_UNSPACED}]+|[^\W\d_{_UNSPACED}]+")
_LONGEST_PHRASE, _LONGEST_WORD = 4, 40
_AFFIXES = frozenset({"id", "no", "nr", "cd", "dt", "qt", "vk", "ek"})

Senses = dict[str, set[str]]
"""The ideas that a word stands for, in each language that has it."""


@dataclass
class Words:
    languages: frozenset[str] = frozenset()
    headings: dict[str, Senses] = field(default_factory=dict)
    cells: dict[str, set[str]] = field(default_factory=dict)
    months: dict[str, int] = field(default_factory=dict)
    weekdays: dict[str, int] = field(default_factory=dict)
    date_fillers: set[str] = field(default_factory=set)
    day_first: set[str] = field(default_factory=set)
    """The languages that never write the month before the day."""


def plain(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = (c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c) not in ("Mn", "Mc"))
    return unicodedata.normalize("NFC", "".join(letters)).casefold().translate(_LETTERS)


def squeezed(text: str) -> str:
    """Letters and digits only, so that `Order Date` and `order_date` are equal."""
    return "".join(filter(str.isalnum, plain(text)))


def name_key(name: str) -> str:
    """The same for all spellings of a supplier's name, even of one that has no letter or digit."""
    return squeezed(name) or name


def tokens(text: str) -> list[str]:
    """`OrderQty`, `order_qty` and `Order qty.` all give "order" and "qty"."""
    return _TOKEN.findall(plain(_CAMEL.sub(" ", text[:200])))


def is_unspaced(word: str) -> bool:
    return bool(re.match(f"[{_UNSPACED}]", word))


def _entries(text: str) -> list[str]:
    return [" ".join(tokens(entry)) or entry for entry in text.split()]


@cache
def words() -> Words:
    folder = resources.files("simengine.files.lexicon") / "languages"
    languages = {
        file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8"))
        for file in sorted(folder.iterdir(), key=lambda file: file.name)
    }
    known = Words(frozenset(languages))
    abbreviations: dict[str, dict[str, int]] = {}
    for language, lists in languages.items():
        for idea, text in lists["headings"].items():
            for word in _entries(text):
                known.headings.setdefault(word, {}).setdefault(language, set()).add(idea)
        for idea, text in lists["cells"].items():
            for word in _entries(text):
                known.cells.setdefault(word, set()).add(idea)
        for number, names in enumerate(lists.get("months", "").split(), 1):
            for name in map(squeezed, names.split(",")):
                known.months[name] = number
                for length in range(3, len(name)):
                    abbreviations.setdefault(name[:length], {})[f"{language} {name}"] = number
        for number, names in enumerate(lists.get("weekdays", "").split()):
            known.weekdays |= dict.fromkeys(map(squeezed, names.split(",")), number)
        known.date_fillers.update(_entries(lists.get("date_fillers", "")))
        if lists.get("day_first"):
            known.day_first.add(language)
    for short, meanings in abbreviations.items():
        english = [number for name, number in meanings.items() if name.startswith(ENGLISH)]
        if english or len(set(meanings.values())) == 1:
            known.months.setdefault(short, (english or list(meanings.values()))[0])
    return known


@lru_cache(maxsize=100_000)
def heading_words(text: str) -> tuple[str, ...]:
    """The longest phrases, words and parts of compounds that are known, with the unknown rest between."""
    known, parts, found = words().headings, tokens(text), []
    while parts:
        for length in range(min(_LONGEST_PHRASE, len(parts)), 0, -1):
            phrase = " ".join(parts[:length])
            if phrase in known:
                found.append(phrase)
                break
        else:
            found.extend(_compound(parts[0]))
        parts = parts[length:]
    return tuple(found)


@lru_cache(maxsize=100_000)
def _compound(word: str) -> tuple[str, ...]:
    """`QUANTITYORDERED`, `Verkaufsmenge` and `商品名` in their parts."""
    if len(word) > _LONGEST_WORD:
        return (word,)
    if is_unspaced(word):
        return _cut(word, shortest=1)
    whole = _cut(word, shortest=3)
    if all(part in words().headings or part == "s" for part in whole):
        return whole
    # A short word inside an unknown one is mostly chance: "date" in "candidate", "usage" in "sausage".
    parts = _cut(word, shortest=5)
    is_chance = parts[0].startswith("?") and len(parts[0]) == 3
    return (word,) if is_chance else parts


def _cut(word: str, shortest: int) -> tuple[str, ...]:
    """The cut that leaves the fewest letters unknown, and then has the fewest parts."""
    known = words().headings
    best: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, ())]
    for end in range(1, len(word) + 1):
        ways = []
        for start in range(end):
            part = word[start:end]
            long_enough = (
                len(part) >= shortest or part in ("qty", "sku") or (shortest <= 3 and part in _AFFIXES)
            )
            unknown, count, parts = best[start]
            if long_enough and part in known:
                ways.append((unknown, count + 1, (*parts, part)))
            else:
                # The mark keeps a part that is too short from being looked up later.
                is_ending = part == "s" and start > 0
                ways.append((unknown + len(part), count + 1, (*parts, part if is_ending else f"?{part}")))
        best.append(min(ways))
    return best[-1][2]


def cell_ideas(text: str) -> frozenset[str]:
    """What a cell says as a whole, such as "sale" for `Sales Receipt`."""
    return frozenset(words().cells.get(" ".join(tokens(text)) or text, ()))


@lru_cache(maxsize=100_000)
def mentions(text: str, idea: str) -> bool:
    """Whether any word of a cell stands for the idea."""
    parts, known = tokens(text), words().cells
    phrases = [*parts, *map(" ".join, zip(parts, parts[1:], strict=False))]  # noqa: RUF007
    if any(idea in known.get(phrase, ()) for phrase in phrases):
        return True
    unspaced = [part for part in parts if is_unspaced(part)]
    return any(word in part for part in unspaced for word in _unspaced_words(idea))


@cache
def _unspaced_words(idea: str) -> list[str]:
    return [word for word, ideas in words().cells.items() if idea in ideas and is_unspaced(word)]


def has_stem(text: str, idea: str) -> bool:
    """Whether a word of a cell starts as one of the idea's does, whatever its ending."""
    known = words().cells
    return any(idea in known.get(word[:end], ()) for word in tokens(text) for end in range(4, len(word) + 1))


def is_total(label: str) -> bool:
    """The label says "total" and nothing else."""
    if re.search(r"\d", label):
        return False
    if "total" in cell_ideas(label) or re.fullmatch(r"\*+", label):
        return True
    ideas = [cell_ideas(word) for word in tokens(label)]
    return any("total" in said for said in ideas) and all(said & {"total", "total_filler"} for said in ideas)
