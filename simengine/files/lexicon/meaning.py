"""What a heading says about its column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from simengine.files.lexicon.words import ENGLISH, heading_words, is_unspaced, words

CALENDAR = ("date", "time", "year", "quarter", "month", "week", "day", "weekday", "period")
NOT_DEMAND = ("price", "figure", "stock", "inflow", "returned", "forecast", "promotion", "pack", "summary")
_SIGNS = {"#": "code", "№": "code", "%": "figure"}


@dataclass(frozen=True)
class Meaning:
    ideas: frozenset[str] = frozenset()
    unknown: int = 0
    """How many of its words mean nothing to us."""

    def has(self, *ideas: str) -> bool:
        return not self.ideas.isdisjoint(ideas)

    def only(self, *ideas: str) -> bool:
        """Every word is known, and stands for one of the ideas."""
        return bool(self.ideas) and not self.unknown and self.ideas.issubset(ideas)


def languages_of(headings: Iterable[str]) -> frozenset[str]:
    """The languages other than English that explain most of the headings' words."""
    votes = Counter[str]()
    for word in {word for heading in headings for word in heading_words(heading)}:
        senses = words().headings.get(word, {})
        if ENGLISH not in senses:
            votes.update(dict.fromkeys(senses, 2 if _is_telling(word) else 1))
    most = max(votes.values(), default=0)
    return frozenset(language for language, count in votes.items() if count >= max(2, 0.6 * most))


def _is_telling(word: str) -> bool:
    """Short words recur in many languages with other meanings."""
    return len(word) >= 5 or is_unspaced(word) or not word.isascii()


def meaning_of(heading: str, languages: Collection[str] = ()) -> Meaning:
    parts, unknown = heading_words(re.sub("°[CF]", "", heading)), 0
    ideas = {idea for sign, idea in _SIGNS.items() if sign in heading}
    if any(unicodedata.category(letter) == "Sc" for letter in heading):
        ideas.add("money")
    for word in parts:
        senses = words().headings.get(word, {})
        spoken = [language for language in senses if language == ENGLISH or language in languages]
        if not spoken and (len(parts) == 1 or _is_telling(word)):
            spoken = list(senses)
        # Alone, y is the quantity and t the period. Beside other words they are mere letters.
        if word in ("y", "t") and len(parts) > 1:
            continue
        ideas.update(*(senses[language] for language in spoken))
        unknown += not spoken and word != "s"
    # "Product 7" names one product; it does not head a column of them.
    unknown += bool(re.search(r"\d", heading)) and "line" not in ideas
    if parts[-1:] == ("in",) and "quantity" in ideas:
        # "Qty in", unlike "Qty in kg".
        ideas.add("inflow")
    if ideas >= {"quantity", "stock", "unit"}:
        # "Qty in stock unit" says how it is measured, not that it is stock.
        ideas -= {"stock", "unit"}
    return Meaning(frozenset(ideas - {"filler"}), unknown)
