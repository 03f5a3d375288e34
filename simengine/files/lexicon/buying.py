"""What the headings and cells of stock reports, open-order lists and item tables say."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from typing import Any

from simengine.files.lexicon.meaning import Meaning
from simengine.files.lexicon.words import ENGLISH, is_unspaced, plain, squeezed, tokens, words

Ideas = frozenset[str]
_Vocabulary = dict[str, Ideas]
_FOLDER = resources.files("simengine.files.lexicon")
_SIGNS = {"#": "code", "№": "code", "%": "percent", "?": "flag"}
_BRACKETS = r"[(\[\uff08].*"
_BESIDE_FIGURE = r"(?<=\d[ -])[^\W\d]{3,}|[^\W\d]{3,}(?= \d)"
_IN_THOUSANDS = r"(?<!\d)['\u2019(]000s?\b|(?<![\d.,])000'?s\b|\b[x\u00d7] ?1[,. ]?000\b|\b1[,.]?000'?s\b"
_LONGEST_PHRASE, _LONGEST_WORD = 5, 40
PARTIES = "parties"
"""The part of the word lists that adds to the headings' words in tables of suppliers and of locations."""
_TIME_UNITS = ("day", "week", "month", "quarter", "year")


@dataclass(frozen=True)
class Role:
    """An entry of buying_roles.toml."""

    name: str
    says: list[tuple[int, Ideas]]
    """Each way to say it, with its rank. The lowest rank is the best."""
    beside: Ideas
    holds: str
    several: bool

    def rank(self, meaning: Meaning) -> int | None:
        """Of the fullest way that accounts for all the heading's ideas; None if there is no such way."""
        ways = [(-len(said), rank) for rank, said in self.says if said <= meaning.ideas <= said | self.beside]
        return min(ways)[1] if ways else None

    def is_hinted(self, meaning: Meaning) -> bool:
        """The heading says this and more, but nothing that makes it a column of another kind."""
        elsewhere = set(_rules()["elsewhere"].split()) - self.beside
        return any(said <= meaning.ideas and not (meaning.ideas - said) & elsewhere for _, said in self.says)


@cache
def _rules() -> dict[str, Any]:
    return tomllib.loads((_FOLDER / "buying_roles.toml").read_text(encoding="utf-8"))


@cache
def known_roles(part: str = "roles") -> dict[str, Role]:
    """The other parts of buying_roles.toml are for the tables of `suppliers` and of `locations`."""
    roles = {}
    for name, entry in _rules()[part].items():
        says = [
            (rank, frozenset(way.split()))
            for rank, ways in enumerate(entry["says"])
            for way in ways.split("|")
        ]
        beside = frozenset([*entry.get("beside", "").split(), *_rules()["beside_any"].split()])
        roles[name] = Role(name, says, beside, entry.get("holds", ""), entry.get("several", False))
    return roles


@cache
def _word_lists(file: str) -> dict[str, dict[str, str]]:
    return tomllib.loads((_FOLDER / "buying_words" / file).read_text(encoding="utf-8"))


@cache
def _vocabulary(part: str) -> _Vocabulary:
    known = _borrowed() if part == "headings" else {}
    english_last = sorted((_FOLDER / "buying_words").iterdir(), key=lambda f: (f.name == "en.toml", f.name))
    for file in english_last:
        own: _Vocabulary = {}
        for idea, text in _word_lists(file.name).get(part, {}).items():
            for word in map(squeezed, text.split()):
                own[word] = own.get(word, frozenset()) | {idea}
        known |= own
    return _vocabulary("headings") | known if part == PARTIES else known


def _borrowed() -> _Vocabulary:
    ours, known = _rules()["borrowed"], {}
    for word, senses in words().headings.items():
        # Short words recur in many languages with other meanings.
        if ENGLISH in senses or len(word) >= 4 or not word.isascii():
            ideas = senses.get(ENGLISH) or set().union(*senses.values())
            if ideas <= ours.keys():
                known[squeezed(word)] = frozenset(ours[idea] for idea in ideas)
    return known


@lru_cache(maxsize=20_000)
def heading_meaning(heading: str, part: str = "headings") -> Meaning:
    """Neither a date nor unknown words in brackets, such as a warehouse's name, raise any doubt."""
    heading = re.sub(
        _BESIDE_FIGURE, lambda word: "" if plain(word[0]) in words().months else word[0], heading
    )
    if alone := entry_for(heading, "alone"):
        return Meaning(frozenset({alone}))
    said = _meaning(heading, part)
    ideas = set(said.ideas) | {idea for sign, idea in _SIGNS.items() if sign in heading}
    if any(unicodedata.category(letter) == "Sc" for letter in heading):
        ideas.add("money")
    if "qty" in ideas and tokens(heading)[-1:] == ["in"]:
        # "Qty in" is what came in, unlike "Qty in stock".
        ideas.add("aside")
    if tokens(heading)[:1] in (["is"], ["has"]):
        ideas.add("flag")
    if re.search(_IN_THOUSANDS, heading):
        ideas.add("thousand")
    unknown = _meaning(re.sub(_BRACKETS, "", heading), part).unknown
    return Meaning(frozenset(ideas - {"filler"}), unknown)


@lru_cache(maxsize=20_000)
def cell_meaning(text: str) -> Meaning:
    whole = _vocabulary("cells").get(squeezed(text))
    if whole:
        return Meaning(whole)
    # Within a longer text, a lone letter or a yes says nothing.
    said = _meaning(re.sub(r"\b[A-Za-z]\b", " ", text), "cells")
    return Meaning(said.ideas - {"yes", "no", "filler"}, said.unknown)


def entry_for(text: str, part: str) -> str:
    """The key under which a part of the word lists has this whole text, or ""."""
    return min(_vocabulary(part).get(squeezed(text), {""}))


def cell_words(idea: str) -> list[str]:
    """In lower case, with letters and digits only."""
    return [word for word, ideas in _vocabulary("cells").items() if idea in ideas]


def has_strange_remark(heading: str) -> bool:
    """Brackets hold a word that is not understood, and is too long for a currency."""
    remark = re.search(_BRACKETS, heading)
    return bool(remark and _meaning(re.sub(r"\b\w{1,3}\b", "", remark[0]), "headings").unknown)


def is_about_something_else(meaning: Meaning) -> bool:
    return meaning.has(*_rules()["elsewhere"].split())


def time_unit(meaning: Meaning) -> str | None:
    """The key of `units.DAYS` that a heading names."""
    if meaning.has("working"):
        return "working day"
    return next((unit for unit in _TIME_UNITS if meaning.has(unit)), None)


def _meaning(text: str, part: str) -> Meaning:
    known, rest = _vocabulary(part), tokens(text)
    ideas, unknown = set[str](), 0
    while rest:
        lengths = range(min(_LONGEST_PHRASE, len(rest)), 0, -1)
        length = next((length for length in lengths if "".join(rest[:length]) in known), 0)
        pieces = ("".join(rest[:length]),) if length else _compound(rest[0], part)
        ideas.update(*(known.get(piece, ()) for piece in pieces))
        unknown += any(piece not in known for piece in pieces)
        rest = rest[max(length, 1) :]
    return Meaning(frozenset(ideas), unknown)


def _compound(word: str, part: str) -> tuple[str, ...]:
    """`QTYONHAND`, `Bestandswert` and `在庫数` in their parts. An empty part stands for unknown letters."""
    if len(word) > _LONGEST_WORD:
        return ("",)
    if is_unspaced(word):
        return _cut(word, part, shortest=1)
    whole = _cut(word, part, shortest=3)
    if all(whole):
        return whole
    # A short word inside an unknown one is mostly chance, and the rest of a status may be a negation.
    return ("",) if part == "cells" else _cut(word, part, shortest=6)


def _cut(word: str, part: str, shortest: int) -> tuple[str, ...]:
    """The cut that leaves the fewest letters unknown, and then has the fewest parts."""
    known = _vocabulary(part)
    best: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, ())]
    for end in range(1, len(word) + 1):
        unknown, count, pieces = best[-1]
        is_link = word[end - 1] == "s" and bool(pieces) and bool(pieces[-1])
        ways = [(unknown, count + 1, pieces) if is_link else (unknown + 1, count + 1, (*pieces, ""))]
        for start in range(end):
            piece = word[start:end]
            is_affix = shortest <= 3 and piece in ("nr", "no", "id", "ek", "vk")
            if piece in known and (len(piece) >= shortest or is_affix):
                unknown, count, pieces = best[start]
                ways.append((unknown, count + 1, (*pieces, piece)))
        best.append(min(ways))
    return best[-1][2]
