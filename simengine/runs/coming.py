"""Whether the drivers are known for as long as today's orders must last."""

import numpy as np

from simengine.arrays import Ints
from simengine.model.history import Caution
from simengine.phrases import counted, listed
from simengine.runs.catalogue import Catalogue


def missing_values(catalogue: Catalogue, planned: Ints) -> list[Caution]:
    history, drivers = catalogue.history, catalogue.history.drivers
    items = np.setdiff1d(planned, list(catalogue.listed_terms.stopped))
    if drivers is None or not len(items):
        return []
    covered_until = history.now + catalogue.figures.lead_time[items] + catalogue.system.review_period
    ends = np.ceil(covered_until.round(6)).astype(np.int64)
    periods = np.arange(history.periods, ends.max())
    warnings = []
    for name, values in zip(drivers.names, drivers.values, strict=True):
        given = values[items, history.periods : ends.max()]
        is_missing = periods < ends[:, None]
        is_missing[:, : given.shape[1]] &= np.isnan(given)
        lacking = [history.items[item] for item in items[is_missing.any(axis=1)]]
        if not lacking:
            continue
        first, last = (history.calendar.name_of(int(at)) for at in periods[is_missing.any(axis=0)][[0, -1]])
        when = f"for {first}" if first == last else f"from {first} to {last}"
        whose = (
            "" if len(lacking) == len(items) else f" for {counted(len(lacking), 'item')} ({listed(lacking)})"
        )
        text = (
            f"the coming values of the driver {name!r} are missing{whose} {when}, which today's order must "
            "cover, so the forecast does without them; give them with --drivers, or in rows with no quantity"
        )
        warnings.append(Caution(lacking[0] if len(lacking) == 1 else None, text))
    return warnings
