"""A discount study on the test periods of a history, and the contract that would come after them."""

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.contract import Chooser, Policy, Rule
from simengine.errors import InputError
from simengine.files.stored.manifest import Provenance
from simengine.model.history import Caution, History
from simengine.phrases import counted, listed
from simengine.runs.discounts.bargain import Bargain
from simengine.runs.discounts.deals import FIXED, FLEXIBLE, UNCOMMITTED, ItemDeals, Parties, catalogue_deals
from simengine.runs.discounts.findings import FLEXIBLE_POLICY, Findings, discount_to_sign, discounts_to_try
from simengine.runs.discounts.signing import Coming, coming_contract
from simengine.runs.lineup import one_policy
from simengine.runs.simulating import Assignment, Runnable
from simengine.runs.workers import Workers
from simengine.scoring.books import Supplier
from simengine.scoring.intervals import Sample
from simengine.scoring.negotiation import WIN_WIN, answers
from simengine.scoring.offer import Offer
from simengine.settings.commands import DiscountSettings

_CAUTIOUS = (
    "the committed plan guards against errors that persist; --policy stochastic-plan trusts the forecast, "
    "holds less, and may break even sooner"
)


def on_history(settings: DiscountSettings, supplier: Supplier) -> Findings:
    fixed, (name, policy) = _single(settings.policy), one_policy(settings.baseline)
    bargain, discounts, workers = Bargain.of(settings), discounts_to_try(settings), Workers(settings)
    tested, history = bargain.tested, bargain.tested.history
    uncommitted = bargain.baseline(policy, workers)
    parties = Parties(uncommitted, fixed, _single(FLEXIBLE_POLICY), bargain.commitment, supplier)
    simulated = catalogue_deals(tested, parties, discounts, workers)
    items, (baseline,) = simulated.items, simulated.accounts[UNCOMMITTED]
    sample = Sample.of_periods(tested.test_periods, bargain.renewal.periods, settings.seed)
    offer = Offer(discounts, baseline, simulated.accounts[FIXED], sample, trade=simulated.trade)

    share, coming = discount_to_sign(settings, offer), Coming(None, [], [])
    if share is not None:
        coming = coming_contract(bargain.catalogue, bargain.count, parties, share, workers)
    name, choice = _baseline_name(name, uncommitted, items)
    names, failures = [history.items[item] for item in items], _failures(simulated, history)
    by_item = answers("item", names, baseline.totals["buyer_cost"], offer.by_item())
    wins = (by_item["outcome"] == WIN_WIN).sum()
    labels = {UNCOMMITTED: f"{name}: ", FIXED: "", FLEXIBLE: "flexible: "}
    return Findings(
        heading=history.describe(),
        source=Provenance.of(settings, tested.digest(), history.origin, data=settings.data),
        baseline_policy=name,
        offer=offer,
        flexible=simulated.accounts.get(FLEXIBLE),
        to_sign=coming.to_sign,
        notes=[
            *tested.describe(),
            *bargain.notes(),
            *choice,
            f"both gain at some discount on {wins:,} of {counted(len(items), 'item')}",
            *(labels[kind] + note for kind, notes in simulated.notes.items() for note in sorted(notes)),
            *([] if "policy" in settings.stated else [_CAUTIOUS]),
            *failures,
            *coming.notes,
        ],
        warnings=[
            *tested.all_warnings,
            *(Caution(None, text) for text in failures),
            *bargain.doubts(supplier),
            *bargain.doubts_about_leftovers(items, offer, share or 0),
            *bargain.doubts_about_lost_sales(offer),
            *coming.warnings,
        ],
        items=by_item,
        item_levels=offer.item_levels(names),
        suppliers=_by_supplier(offer, items, tested.listed_terms.suppliers),
    )


def _single(wanted: object) -> Policy | Rule:
    _, policy = one_policy(wanted)
    if isinstance(policy, Chooser):
        raise InputError("on a history the committed plan must be one policy, not a choice among several")
    return policy


def _baseline_name(name: str, uncommitted: Runnable, items: Ints) -> tuple[str, list[str]]:
    """That of the choice, if it is the same for all items; and a note on any choice."""
    if not isinstance(uncommitted, Assignment):
        return name, []
    used, note = set(uncommitted.names(items)), f"without a commitment, {name} {uncommitted.describe(items)}"
    return used.pop() if len(used) == 1 else name, [note]


def _failures(simulated: ItemDeals, history: History) -> list[str]:
    if not simulated.failures:
        return []
    failed = listed([history.items[item] for item in simulated.failures], 3)
    return [f"left out because they failed: {failed} ({next(iter(simulated.failures.values()))})"]


def _by_supplier(offer: Offer, items: Ints, suppliers: dict[int, str]) -> pd.DataFrame | None:
    names, supplier_of_lane = np.unique(
        [suppliers.get(item, "(none)") for item in items], return_inverse=True
    )
    if len(names) < 2:
        return None
    offers = [offer.select(np.flatnonzero(supplier_of_lane == place)) for place in range(len(names))]
    costs = np.array([each.totals(each.baseline)["buyer_cost"] for each in offers])
    return answers("supplier", names.tolist(), costs, (each.negotiation for each in offers))
