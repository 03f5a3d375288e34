"""What the reader reports back about a file."""

from dataclasses import dataclass, field

from simengine.model.history import Caution, LeftOut

NONE = "none"
"""As the item, the file is one series. As the quantity, each row is one unit."""


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)
    """What was done."""
    warnings: list[Caution] = field(default_factory=list)
    """What a person should check."""
    left_out: list[LeftOut] = field(default_factory=list)
    uses: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For each column, what it was used as, and some of its cells."""
    guesses: dict[str, object] = field(default_factory=dict)
    """The options that would give this reading again."""

    def warn(self, text: str, item: str | None = None) -> None:
        self.warnings.append(Caution(item, text))

    def take(self, other: "Findings") -> None:
        self.notes += other.notes
        self.warnings += other.warnings
        self.left_out += other.left_out
        self.uses |= other.uses
        self.guesses |= other.guesses
