"""What the runs of a discount study hand to its result."""

from dataclasses import dataclass

import pandas as pd

from simengine.files.stored.manifest import Provenance
from simengine.model.history import Caution
from simengine.scoring.books import Accounts
from simengine.scoring.draft import ToSign
from simengine.scoring.offer import Offer
from simengine.settings.commands import DiscountSettings

FLEXIBLE_POLICY = "affine"


@dataclass(frozen=True)
class Findings:
    heading: str
    source: Provenance
    baseline_policy: str
    offer: Offer
    flexible: list[Accounts] | None
    """At list price, and then at each discount."""
    to_sign: ToSign | None
    notes: list[str]
    warnings: list[Caution]
    orders: list[list[float]] | None = None
    """A scenario's plan at each discount."""
    items: pd.DataFrame | None = None
    item_levels: pd.DataFrame | None = None
    suppliers: pd.DataFrame | None = None


def discounts_to_try(settings: DiscountSettings) -> list[float]:
    wanted = settings.discounts if settings.sign is None else [*settings.discounts, settings.sign]
    return sorted({round(share, 12) for share in wanted})


def discount_to_sign(settings: DiscountSettings, offer: Offer) -> float | None:
    if settings.sign is not None:
        return round(settings.sign, 12)
    return offer.discounts[0] if len(offer.discounts) == 1 else offer.fairest()
