"""What a location can ship of what those below it ask."""

from collections.abc import Sequence

import numpy as np

from simengine.arrays import Floats, ratio
from simengine.model.network import Layout
from simengine.simulation.stock_point import StockPoint

_NOISE = 1e-9


def shared_out(
    layout: Layout, points: Sequence[StockPoint], tier: list[int], wanted: Floats, period: int
) -> Floats:
    """(locations, paths): what a tier gets of the transfers that it `wanted`.

    A shortage is shared in proportion to the requests, rounded down to whole lots. What that leaves goes, a
    lot each, to those whom the rounding cost most. The rest of a request lapses.
    """
    network = layout.network
    available = np.maximum(layout.by_path([point.on_hand for point in points]), 0)
    demanded = network.of_children(wanted)
    is_short = demanded > available * (1 + _NOISE)
    if not is_short.any():
        return wanted
    share = wanted * network.of_parent(np.where(is_short, ratio(available, demanded), 1.0))

    def in_lots(asked: Floats, most: Floats) -> Floats:
        fitting = np.zeros(asked.shape)
        for number in tier:
            own, limit = (layout.lanes(values, number)[:, None] for values in (asked, most))
            fitting[layout.locations[number]] = (
                points[number].desk.accept(own, period, limit).reshape(-1, layout.paths)
            )
        return fitting

    given = in_lots(wanted, share)
    if np.array_equal(given, share):
        return given
    is_whole = layout.by_path([np.full(1, float(point.system.whole_units)) for point in points])
    next_lot = in_lots(given + np.maximum(is_whole, 1e-6 * wanted), wanted) - given
    left = available - network.of_children(given)
    return given + network.first_that_fit(next_lot, ratio(share - given, next_lot), left)
