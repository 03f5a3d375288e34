"""Slips of data entry: a code typed as the quantity, and a huge entry that was reversed."""

from collections.abc import Callable, Iterator

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.files.reading import Findings
from simengine.model.history import Caution, LeftOut, named_first

# Barcodes and dates such as 20250630 have eight digits or more. A shorter code is not a round number.
_LEAST_ROUND_CODE, _LEAST_CODE, _CODE_OVER_NEXT = 1e7, 1e5, 200
_MOST_CODES_OF_A_RARE_ITEM = 2
_LEAST_REVERSED, _REVERSED_OVER_NEXT, _FEWEST_OTHERS, _MOST_REVERSALS = 10, 4, 5, 3


def may_have_slips(quantity: Floats) -> bool:
    return bool(((quantity >= _LEAST_CODE) | (quantity <= -_LEAST_REVERSED)).any())


def slips(
    item: Ints,
    time: Ints,
    quantity: Floats,
    names: list[str],
    place: Callable[[int], str],
    findings: Findings,
) -> Flags:
    """Which entries are slips. They are named in `findings`."""
    quantity = np.nan_to_num(quantity)
    is_slip = _codes(item, np.abs(quantity))
    codes = np.flatnonzero(is_slip).tolist()
    reversals = list(_reversals(item, time, np.where(is_slip, 0, quantity)))

    def caution(entry: int, fault: str) -> Caution:
        name = names[item[entry]]
        return Caution(name, f"{place(entry)}: the quantity {quantity[entry]:,.15g} of {name!r} {fault}")

    def of_code(entry: int) -> Caution:
        return caution(entry, "looks like a barcode, another code or a date, so it is left out; correct it")

    def of_reversal(pair: tuple[int, int]) -> Caution:
        return caution(
            pair[0], f"is far above its others and is reversed ({place(pair[1])}); both are left out"
        )

    findings.warnings += named_first(codes, of_code, "code")
    findings.warnings += named_first(reversals, of_reversal, "reversal")
    paired = sorted(entry for pair in reversals for entry in pair)
    for reason, entries in [("a code as the quantity", codes), ("a huge entry and its reversal", paired)]:
        if entries:
            findings.left_out.append(LeftOut(reason, len(entries), place(entries[0])))
    is_slip[paired] = True
    return is_slip


def _by_item(item: Ints, sizes: Floats, suspects: Ints) -> Iterator[Ints]:
    """The entries of each suspect item that are not zero, largest first."""
    entries = np.flatnonzero(np.isin(item, suspects) & (sizes > 0))
    entries = entries[np.lexsort((-sizes[entries], item[entries]))]
    if len(entries):
        yield from np.split(entries, np.flatnonzero(np.diff(item[entries])) + 1)


def _codes(item: Ints, sizes: Floats) -> Flags:
    is_code = np.zeros(len(item), dtype=bool)
    is_long = (sizes >= np.where(sizes % 100 == 0, _LEAST_ROUND_CODE, _LEAST_CODE)) & (sizes % 1 == 0)
    largest_in_file = sizes[~is_long].max(initial=0)
    are_rare = is_long.sum() <= 0.1 * np.count_nonzero(sizes)
    for entries in _by_item(item, sizes, item[is_long]):
        ranked, long = sizes[entries], int(is_long[entries].cumprod().sum())
        if long == len(entries) and long <= _MOST_CODES_OF_A_RARE_ITEM and are_rare:
            # It has no other figure, so the file's must stand in.
            ranked = np.append(ranked, largest_in_file)
        most = min(long, max(len(entries) // 2, _MOST_CODES_OF_A_RARE_ITEM * are_rare), len(ranked) - 1)
        gaps = np.flatnonzero(ranked[:most] >= _CODE_OVER_NEXT * ranked[1 : most + 1])
        if len(gaps):
            is_code[entries[: gaps[-1] + 1]] = True
    return is_code


def _reversals(item: Ints, time: Ints, quantity: Floats) -> Iterator[tuple[int, int]]:
    """An item's largest entries, if they cancel in pairs and are far above all the rest."""
    sizes = np.abs(quantity)
    largest = np.zeros(item.max() + 1)
    np.maximum.at(largest, item, sizes)
    is_undoing = (quantity <= -_LEAST_REVERSED) & (sizes == largest[item])
    for entries in _by_item(item, sizes, item[is_undoing]):
        ranked = sizes[entries]
        for count in range(min(2 * _MOST_REVERSALS, len(entries) - _FEWEST_OTHERS) // 2 * 2, 0, -2):
            if ranked[count - 1] >= max(_REVERSED_OVER_NEXT * ranked[count], _LEAST_REVERSED):
                top = entries[:count][np.lexsort((time[entries[:count]], ranked[:count]))]
                made, undone = top[quantity[top] > 0], top[quantity[top] < 0]
                if np.array_equal(sizes[made], sizes[undone]) and (time[made] <= time[undone]).all():
                    yield from zip(made.tolist(), undone.tolist(), strict=True)
                    break
