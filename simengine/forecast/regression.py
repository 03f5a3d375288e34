"""Each item's own regression of demand on its smoothed forecast and its drivers, renewed at each origin."""

import numpy as np

from simengine.arrays import Floats, ratio

_MEMORY = 0.99
_RIDGE = 0.02
# The effects are dropped unless they explain more than this many times what chance would.
_DOUBT = 1.5
_LARGEST_FACTOR = 10


def regressed(demand: Floats, smoothed: Floats, drivers: Floats) -> Floats:
    """`demand` is that of each origin's own period, `smoothed` is (origins, items, ahead), and `drivers`
    has one axis more.

    The smoothed forecast is a regressor too, because it has taken past promotions for a rise in level.
    """
    origins, items, _ = smoothed.shape
    regressors = np.concatenate([smoothed[..., None], drivers], axis=-1)
    count = regressors.shape[-1]
    # The last column is the smoother's error. Means and co-moments are updated as in Welford's method.
    rows = np.concatenate([regressors[:, :, 0], (demand - smoothed[..., 0])[..., None]], axis=-1)
    is_usable = ~np.isnan(demand) & (smoothed[..., 0] > 0)
    seen, centre = np.zeros(items), np.zeros((items, count + 1))
    moments = np.zeros((items, count + 1, count + 1))
    added = np.zeros(smoothed.shape)
    for origin in range(origins):
        slopes = shrunk_slopes(moments, seen)
        added[origin] = (np.nan_to_num(regressors[origin] - centre[:, None, :-1]) * slopes[:, None]).sum(-1)
        seen = _MEMORY * seen + is_usable[origin]
        surprise = np.where(is_usable[origin, :, None], np.nan_to_num(rows[origin] - centre), 0)
        step = ratio(np.ones(1), seen)[:, None]
        centre = centre + step * surprise
        moments = _MEMORY * moments + surprise[:, :, None] * ((1 - step) * surprise)[:, None]
    return np.asarray((smoothed + added).clip(smoothed / _LARGEST_FACTOR, smoothed * _LARGEST_FACTOR))


def shrunk_slopes(moments: Floats, seen: Floats) -> Floats:
    """Ridge regression, shrunk as a whole in the manner of James and Stein.

    `moments` is (regressions, columns, columns), with the outcome last. Each has `seen` observations.
    """
    spread = np.sqrt(np.diagonal(moments, axis1=1, axis2=2))
    correlations = ratio(moments, spread[:, :, None] * spread[:, None])
    among, with_error = correlations[:, :-1, :-1], correlations[:, :-1, -1:]
    slopes = np.linalg.solve(among + _RIDGE * np.eye(among.shape[1]), with_error)
    explained = (slopes * with_error).sum(axis=(1, 2))
    varying = (spread[:, :-1] > 0).sum(axis=1)
    by_chance = ratio(varying * (1 - explained), np.maximum(seen - varying - 1, 0), np.inf)
    kept = np.maximum(1 - _DOUBT * ratio(by_chance, explained, np.inf), 0)
    return np.asarray(kept[:, None] * slopes[..., 0] * ratio(spread[:, -1:], spread[:, :-1]))
