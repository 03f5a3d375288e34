"""A contract at each discount, beside buying without one at list price: the gains, and their tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.phrases import quantity
from simengine.scoring.bands import Band, Unseen
from simengine.scoring.books import CAUSES, Accounts, Sides
from simengine.scoring.intervals import Sample
from simengine.scoring.negotiation import Gain, Negotiation, negotiate
from simengine.scoring.trade import Trade

# A gain this small, relative to the buyer's cost, is a rounding error.
_NOISE = 1e-9
_LEFTOVERS = ("leftover_units", "leftover_credit", "units_sold")


@dataclass(frozen=True)
class Offer:
    """Lanes are a history's items if the sample is of consecutive periods, and else a scenario's paths."""

    discounts: list[float]
    baseline: Accounts
    committed: list[Accounts]
    sample: Sample
    accounts_at: Callable[[float], Accounts] | None = None
    """For any other discount. Without it, gains are interpolated."""
    trade: Trade | None = None

    def select(self, items: Ints) -> "Offer":
        return replace(
            self,
            baseline=self.baseline.select(items),
            committed=[each.select(items) for each in self.committed],
            trade=self.trade and self.trade.select(items),
        )

    def extra_stock(self, accounts: Accounts) -> Floats:
        """(lanes,): at the end, beyond the baseline's."""
        return accounts.totals["leftover_units"] - self.baseline.totals["leftover_units"]

    def nearest(self, discount: float) -> Accounts:
        return self.committed[int(np.abs(np.subtract(self.discounts, discount)).argmin())]

    def totals(self, accounts: Accounts) -> dict[str, float]:
        totals = {key: values for key, values in accounts.totals.items() if key not in _LEFTOVERS}
        return {key: float(self._over_lanes(values)) for key, values in totals.items()}

    def gains(self, accounts: Accounts) -> Sides:
        """Each side's observations: by period, or by path."""
        gains = np.sum(accounts.gains_over(self.baseline), axis=self._across)
        return Sides(*_without_noise(gains, self._noise))

    @cached_property
    def negotiation(self) -> Negotiation:
        return negotiate(self._bands, self._measured_gains())

    def by_item(self) -> Iterator[Negotiation]:
        assert self.trade is not None
        unseen = self._unseen(self.trade)
        for lane, sales in enumerate(self.trade.sales):
            usual = np.array([side[lane] for side in self.baseline.by_period])
            committed = np.array([[side[lane] for side in each.by_period] for each in self.committed])
            noise, its = _NOISE * np.abs(usual[0]).mean(), Unseen(*(values[lane] for values in unseen))
            yield negotiate(self._bands_of(committed - usual, noise, sales, its))

    def levels(self) -> pd.DataFrame:
        rows = []
        for discount, accounts in zip(self.discounts, self.committed, strict=True):
            buyer, supplier = (band.at(discount) for band in self._bands[:2])
            totals = self.totals(accounts)
            leftovers = {key: float(self._over_lanes(accounts.totals[key])) for key in _LEFTOVERS}
            gains = buyer.as_columns("buyer_gain") | supplier.as_columns("supplier_gain")
            win_win = buyer.low > 0 and supplier.low > 0
            rows.append({"discount": discount, **totals, **gains, "win_win": win_win, **leftovers})
        return pd.DataFrame(rows)

    def item_levels(self, names: list[str]) -> pd.DataFrame:
        def by_item(by_discount: list[Floats]) -> Floats:
            return np.column_stack(by_discount).ravel()

        gains = [np.sum(accounts.gains_over(self.baseline), axis=2) for accounts in self.committed]
        totals = {key: by_item([each.totals[key] for each in self.committed]) for key in self.baseline.totals}
        return pd.DataFrame(
            {
                "item": np.repeat(names, len(self.discounts)),
                "discount": np.tile(self.discounts, len(names)),
                "buyer_cost": totals["buyer_cost"],
                "supplier_revenue": totals["supplier_revenue"],
                "buyer_gain": by_item([buyer for buyer, _ in gains]),
                "supplier_gain": by_item([supplier for _, supplier in gains]),
                "units": totals["units"],
            }
        )

    def fairest(self) -> float | None:
        """The win-win whose smaller gain is largest; or a range's middle, if none tried lies in one."""
        if not (ranges := self.negotiation.win_win):
            return None
        sides = self._bands[:2]
        tried = [share for share in self.discounts if all(band.at(share).low > 0 for band in sides)]
        if tried:
            return max(tried, key=lambda share: min(band.at(share).estimate for band in sides))
        start, stop = max(ranges, key=np.ptp)
        return round((start + stop) / 2, 3 if stop - start > 0.002 else 5)

    def doubts(self) -> list[str]:
        return [*self._doubts_about_the_baseline(), *self._doubts_about_volume()]

    def _doubts_about_the_baseline(self) -> list[str]:
        gain = self._bands[0].at(self.discounts[0])
        if self.discounts[0] > 0 or not gain.low > 0:
            return []
        return [
            f"the committed plan is cheaper than the baseline by {quantity(gain.estimate)} even at list "
            "price, and the buyer could order that way without any contract; try another --baseline"
        ]

    def _doubts_about_volume(self) -> list[str]:
        """More units may cost the supplier more than they bring, and may not need a commitment at all."""
        if (share := self.fairest()) is None:
            return []
        accounts = self.accounts_at(share) if self.accounts_at else self.nearest(share)
        usual, sold = (
            float(self._over_lanes(each.totals["units_sold"])) for each in (self.baseline, accounts)
        )
        if sold <= usual or accounts.by_cause.supplier[:, CAUSES.index("supplier_saving")].any():
            return []
        if "supplier_profit" in accounts.totals:
            return [
                f"a commitment saves the supplier nothing here: the gain at {share:.1%} comes from its "
                f"margin on {quantity(sold - usual)} more units, which a plain price cut might bring as well"
            ]
        most = self._bands[1].at(share).estimate / (sold - usual)
        return [
            f"the supplier's gain at {share:.1%} is revenue from {quantity(sold - usual)} more units, so it "
            f"is profit only if they cost the supplier less than {most:.3g} each; give --supplier-cost"
        ]

    def breakdown(self) -> pd.DataFrame:
        """A row per discount and cause. Each side's rows add up to its gain."""
        tables = []
        for discount, accounts in zip(self.discounts, self.committed, strict=True):
            changes = np.array(accounts.by_cause) - self.baseline.by_cause
            buyer, supplier = (self._over_lanes(change) for change in changes)
            gains = pd.DataFrame({"buyer": buyer, "supplier": supplier, "joint": buyer + supplier})
            gains = gains.mask(gains.abs() <= _NOISE * abs(self.totals(self.baseline)["buyer_cost"]), 0.0)
            tables.append(pd.DataFrame({"discount": discount, "cause": CAUSES}).join(gains))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def _bands(self) -> list[Band]:
        gains = np.array([self.gains(accounts) for accounts in self.committed])
        if self.trade is None:
            return self._bands_of(gains, self._noise, None, None)
        sales, unseen = self.trade.sales.sum(axis=0), self._unseen(self.trade).over_items()
        return self._bands_of(gains, self._noise, sales, unseen)

    def _unseen(self, trade: Trade) -> Unseen:
        """(items, discounts)"""
        by_chance = [CAUSES.index(cause) for cause in ("holding", "shortage")]
        stock_costs = [-accounts.by_cause.buyer[:, by_chance].sum(axis=1) for accounts in self.committed]
        return Unseen(
            np.column_stack([trade.run_off_cost(self.extra_stock(each)) for each in self.committed]),
            np.column_stack([trade.bad_luck(cost) for cost in stock_costs]),
        )

    def _bands_of(
        self, gains: Floats, noise: float, sales: Floats | None, unseen: Unseen | None
    ) -> list[Band]:
        """The buyer's, the supplier's and the joint gain, from (discounts, sides, observations)."""
        buyer, supplier = gains.swapaxes(0, 1)
        return [
            Band.of(self.discounts, _without_noise(observations, noise), self.sample, sales, its)
            for observations, its in ((buyer, unseen), (supplier, None), (buyer + supplier, unseen))
        ]

    def _measured_gains(self) -> tuple[Gain, Gain] | None:
        if (accounts_at := self.accounts_at) is None:
            return None
        buyer, supplier, _ = self._bands
        return (
            lambda discount: buyer.around(self.gains(accounts_at(discount)).buyer),
            lambda discount: supplier.around(self.gains(accounts_at(discount)).supplier),
        )

    def _over_lanes(self, values: Floats) -> Floats:
        return np.asarray(values.sum(axis=0) if self.sample.consecutive else self.sample.weights @ values)

    @property
    def _across(self) -> int:
        """The axis of (lanes, periods) that one observation adds up."""
        return -2 if self.sample.consecutive else -1

    @cached_property
    def _noise(self) -> float:
        return _NOISE * float(np.abs(self.baseline.by_period.buyer).sum(axis=self._across).mean())


def _without_noise(gains: Floats, noise: float) -> Floats:
    return np.where(np.abs(gains) > noise, gains, 0.0)
