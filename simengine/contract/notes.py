"""What a policy assumed, approximated or fell back on. Results show every note."""

from collections import Counter
from collections.abc import Mapping

from simengine.phrases import counted


class Notes:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def add(self, text: str) -> None:
        self.counts.setdefault(text, 0)

    def count(self, text: str, times: int) -> None:
        """Add a note that says how often something happened, if it did."""
        if times:
            self.counts[text] += int(times)


def note_lines(counts: Mapping[str, int]) -> list[str]:
    return [f"{text} ({counted(times, 'time')})" if times else text for text, times in sorted(counts.items())]
