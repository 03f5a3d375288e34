"""Which items share a supplier's terms or a budget, and whether their costs can bear that."""

import difflib
from dataclasses import replace

import numpy as np

from simengine.arrays import Flags, Ints
from simengine.errors import InputError
from simengine.files.items.matching import find_names
from simengine.files.items.suppliers import SupplierRows
from simengine.files.lexicon.words import name_key, squeezed
from simengine.files.reading import Findings
from simengine.model.history import Caution, History
from simengine.model.holdings import ItemTerms
from simengine.model.suppliers import UNLISTED, Suppliers
from simengine.model.system import System
from simengine.phrases import counted, listed
from simengine.runs.item_terms import ItemFigures, first_known
from simengine.runs.placed_terms import buys_outside
from simengine.runs.systems import GeneralTerms
from simengine.settings.groups import SharedLimits

_NEAR, _SHORTEST_STEM = 0.85, 4


def refuse_obligations(shared: SharedLimits, system: System) -> None:
    if shared.budget is not None and any(source.surcharges for source in system.sources):
        raise InputError("--budget counts units at their list price; leave the surcharges out of the system")
    for option in shared.values():
        for name, source in zip(system.source_names, system.sources, strict=True):
            for key in ("floor", "cumulative_minimum"):
                if np.any(getattr(source, key)):
                    raise InputError(
                        f"{option.flag} may cut an order, which the {key} of the system's {name!r} forbids; "
                        "leave one of them out"
                    )


def with_suppliers(
    rows: SupplierRows, history: History, terms: ItemTerms, table: ItemTerms, system: System
) -> tuple[Suppliers, ItemTerms, Findings]:
    """The terms gain the suppliers' lead times, except where `table`, the item table, has its own."""
    found, buyers = rows.findings, np.flatnonzero(buys_outside(history)).tolist()
    named = {item: name for item in buyers if (name := terms.suppliers.get(item, system.sources[0].name))}
    if not terms.suppliers.keys() & set(buyers) and len(rows.names) == 1:
        named = dict.fromkeys(buyers, rows.names[0])
        found.notes.append(f"{rows.source}: no item has a supplier, so {rows.names[0]!r} supplies them all")
    row_of = _rows_of(list(dict.fromkeys(named.values())), terms.supplier_codes, rows)
    of_item = np.full(len(history.items), UNLISTED)
    of_item[list(named)] = [row_of[name] for name in named.values()]
    _report_matches(rows, row_of, [history.items[item] for item in buyers if item not in named])

    names = list(rows.names)
    for name, row in row_of.items():
        # The items' spelling is kept, unless it is only a code.
        if row != UNLISTED and name_key(name) != name_key(rows.codes[row]):
            names[row] = name
    suppliers = Suppliers(
        names=tuple(names),
        order_cost=first_known(rows.figures["order_cost"], 0.0),
        minimum_value=first_known(rows.figures["minimum_value"], 0.0),
        capacity=first_known(rows.figures["capacity"], np.inf),
        of_item=of_item,
    )
    supplied = {item: names[of_item[item]] for item in named if of_item[item] != UNLISTED}
    terms = replace(terms, suppliers=terms.suppliers | supplied)
    return suppliers, _with_lead_times(terms, table, rows, of_item, history), found


def _rows_of(names: list[str], codes: dict[str, str], rows: SupplierRows) -> dict[str, int]:
    """Either file may have the name, the code or both."""
    found = np.full(len(names), UNLISTED)
    for own in (names, [codes.get(squeezed(name), "") for name in names]):
        for theirs in (rows.names, rows.codes):
            by_key = {name_key(name): row for row, name in enumerate(theirs) if name}
            found = np.where(found == UNLISTED, [by_key.get(name_key(name), UNLISTED) for name in own], found)
            found = np.where(found == UNLISTED, find_names(own, theirs), found)
    return dict(zip(names, found.astype(int).tolist(), strict=True))


def _report_matches(rows: SupplierRows, row_of: dict[str, int], without_supplier: list[str]) -> None:
    found, source, used = rows.findings, rows.source, set(row_of.values())
    if not row_of:
        raise InputError(f"{source}: no item has a supplier; give each its own in a column of --item-table")
    unlisted = [name for name, row in row_of.items() if row == UNLISTED]
    idle = [name for row, name in enumerate(rows.names) if row not in used]
    if len(unlisted) == len(row_of):
        raise InputError(
            f"{source}: none of its suppliers, such as {idle[0]!r}, is that of an item, such as "
            f"{unlisted[0]!r}; use the same names"
        )
    if idle:
        found.warn(f"{source}: no item is bought from {listed(idle)}, so those terms are not used")
    for name in unlisted[:200]:
        if near := next((other for other in idle[:200] if _are_near(name_key(name), name_key(other))), None):
            found.warn(
                f"{source}: {name!r} is not listed, but {near!r} is; if they are one, write them alike"
            )
    if unlisted:
        found.notes.append(
            f"{source}: no shared terms hold for the suppliers that it lacks: {listed(unlisted)}"
        )
    if without_supplier:
        items = counted(len(without_supplier), "item")
        found.notes.append(
            f"{source}: no shared terms hold for {items} with no supplier: {listed(without_supplier, 3)}"
        )


def _are_near(name: str, other: str) -> bool:
    """Such as Acme and Acme Ltd, or a slip of the hand. Codes that differ in a digit are not."""
    shorter, longer = sorted((name, other), key=len)
    if [*filter(str.isdecimal, name)] != [*filter(str.isdecimal, other)]:
        return False
    is_stem = len(shorter) >= _SHORTEST_STEM and shorter in longer
    return is_stem or difflib.SequenceMatcher(None, name, other).ratio() >= _NEAR


def _with_lead_times(
    terms: ItemTerms, table: ItemTerms, rows: SupplierRows, of_item: Ints, history: History
) -> ItemTerms:
    shared = np.append(rows.figures["lead_time"], np.nan)[of_item]
    if np.isnan(shared).all():
        return terms
    own = table.figures.get("lead_time", shared)
    if differing := _names(history, np.abs(own - shared) > 1e-6):
        rows.findings.notes.append(
            f"{rows.source}: the item table has another lead time for {counted(len(differing), 'item')}, "
            f"which is taken: {listed(differing, 3)}"
        )
    lead_time = first_known(first_known(own, shared), terms.figures.get("lead_time", np.nan))
    return replace(terms, figures=terms.figures | {"lead_time": lead_time})


def check_costs(
    history: History,
    figures: ItemFigures,
    general: GeneralTerms,
    suppliers: Suppliers | None,
    budget: float | None,
) -> list[Caution]:
    """Real money must not be set against a cost that was only assumed."""
    warnings = []
    if budget is not None:
        warnings += _check_prices(history, figures, buys_outside(history), "--budget")
    if suppliers is None:
        return warnings
    has_minimum = np.append(suppliers.minimum_value > 0, False)[suppliers.of_item]
    warnings += _check_prices(history, figures, has_minimum, "a supplier's minimum value")
    has_order_cost = np.append(suppliers.order_cost > 0, False)[suppliers.of_item]
    lacking = _names(history, has_order_cost & np.isnan(figures.departures.get("holding_cost", np.nan)))
    if lacking and "holding_cost" in general.assumed:
        text = (
            f"a supplier's order cost is weighed against a holding cost that is only assumed for "
            f"{counted(len(lacking), 'item')}, so orders may be too rare or too frequent; give "
            "--holding-cost, such as 25%/year"
        )
        warnings.append(Caution(None, text))
    return warnings


def _check_prices(history: History, figures: ItemFigures, is_limited: Flags, limit: str) -> list[Caution]:
    lacking = _names(history, is_limited & ~(figures.price > 0))
    if not lacking:
        return []
    remedy = "give a unit_cost in --item-table, or --unit-cost"
    if len(lacking) == is_limited.sum():
        raise InputError(f"{limit} needs real unit costs, and none of its items has one; {remedy}")
    text = (
        f"{limit} counts {counted(len(lacking), 'item')} at a unit cost that is only assumed, or 0: "
        f"{listed(lacking, 3)}; {remedy}"
    )
    return [Caution(None, text)]


def _names(history: History, items: Flags) -> list[str]:
    return [history.items[item] for item in np.flatnonzero(items)]
