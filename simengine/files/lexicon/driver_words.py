"""What headings and cells say about drivers and stock-outs."""

import tomllib
from functools import cache
from importlib import resources

from simengine.files.lexicon.words import is_unspaced, tokens

_SHORTEST_PART = 5


def _phrase(text: str) -> str:
    return " ".join(tokens(text)) or text


@cache
def _lists() -> dict[str, dict[str, frozenset[str]]]:
    text = (resources.files("simengine.files.lexicon") / "driver_words.toml").read_text(encoding="utf-8")
    return {
        part: {idea: frozenset(map(_phrase, entries.split())) for idea, entries in ideas.items()}
        for part, ideas in tomllib.loads(text).items()
    }


def heading_says(heading: str, *ideas: str) -> bool:
    said = f" {_phrase(heading)} "
    return any(
        (entry if len(entry) >= _SHORTEST_PART or is_unspaced(entry) else f" {entry} ") in said
        for idea in ideas
        for entry in _lists()["headings"][idea]
    )


def cell_says(cell: str, *ideas: str) -> bool:
    """The whole cell stands for one of the ideas."""
    is_code = any(map(str.isdecimal, cell))
    return not is_code and any(_phrase(cell) in _lists()["cells"][idea] for idea in ideas)
