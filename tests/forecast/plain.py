"""The built-in forecast stated again, one number at a time, as an oracle for the array code.

It shares no code and no constants with the product. What the product keeps as a running sum is here summed
afresh over the whole past.
"""

from itertools import product
from math import ceil, exp, inf, log, sqrt
from statistics import fmean

# The speed of the level, that of the trend, and the silent periods counted before a first sale.
SMOOTHERS = [(0.02, 0, 2), (0.06, 0, 2), (0.15, 0, 2), (0.35, 0, 0), (0.7, 0, 0), (0.25, 0.1, 0)]


def faded(values, memory):
    """The last value counts in full."""
    return sum(memory**age * value for age, value in enumerate(reversed(values)))


def season_pairs(sales, length, records):
    """For each period, its sales and the centred average; zeros unless it was on sale all that season."""
    pairs, sales = [], [max(sold, 0) for sold in sales]
    for period, sold in enumerate(sales):
        start = max(period - length // 2, 0)
        window = sales[start : start + length]
        counts = len(window) == length and any(sales[: start + max(length // 6, 1)])
        pairs.append((sold, fmean(window)) if counts and period + ceil(length / 2) <= records else (0, 0))
    return pairs


def season_indices(pairs, length, priors, doubt):
    memory = 0.95 if length == 7 else 0.75
    indices = []
    for period, (_, average) in enumerate(pairs):
        sales, averages = zip(*pairs[period % length : period + 1 : length], strict=True)
        weight = faded(averages, memory) + doubt * average
        seen = faded(sales, memory) + doubt * average * priors[period]
        indices.append(seen / weight if weight else priors[period])
    return indices


def smoothed_indices(pairs, priors):
    """A year of weeks: the catalogue's indices, bent by the item's sales in the four weeks to each side."""
    indices = []
    for period, prior in enumerate(priors):
        seen = expected = 0
        for nearby in range(max(period - 4, 0), min(period + 5, len(pairs))):
            same_week, closeness = range(nearby % 52, nearby + 1, 52), 5 - abs(nearby - period)
            doubt = pairs[nearby][1]
            seen += closeness * (faded([pairs[week][0] for week in same_week], 0.75) + doubt)
            usual = [pairs[week][1] * priors[week] for week in same_week]
            expected += closeness * (faded(usual, 0.75) + doubt)
        indices.append(prior * seen / expected if expected else prior)
    return indices


def catalogue_indices(catalogue, lengths, length):
    by_item = [season_pairs(sales, length, end) for sales, end in zip(catalogue, lengths, strict=True)]
    pairs = [
        (sum(sold / sqrt(mean) for sold, mean in period if mean), sum(sqrt(mean) for _, mean in period))
        for period in zip(*by_item, strict=True)
    ]
    return season_indices(pairs, length, [1] * len(pairs), doubt=0.01)


def index_at(pattern, length, origin, target):
    """That of the latest period of the same phase whose moving averages had all ended by `origin`."""
    indices, reach = pattern
    for period in range(target - length, -1, -length):
        if max(period + reach - length // 2, 0) + length <= origin:
            return indices[period]
    return 1


class Smoother:
    def __init__(self, sales, pattern, length, speed, trend_speed, silence):
        self.pattern, self.length = pattern, length
        self.launch = next((period for period, sold in enumerate(sales) if sold > 0), len(sales))
        self.states = [(0, 0)] * (self.launch + 1)
        for period in range(self.launch, len(sales)):
            (level, trend), index = self.states[period], index_at(pattern, length, period, period)
            age = period - self.launch + 1
            surprise = (sales[period] - (level + 0.9 * trend) * index) / max(index, 1)
            gain = max(speed, 1 / (age + min(silence, self.launch)))
            learned = speed * trend_speed * surprise if age >= 4 else 0
            self.states.append((max(level + 0.9 * trend + gain * surprise, 0), 0.9 * trend + learned))

    def level(self, origin):
        return self.states[origin][0]

    def forecast(self, origin, step):
        level, trend = self.states[origin]
        damped = 0.9 * (1 - 0.9 ** (step + 1)) / (1 - 0.9)
        return (level + damped * trend) * index_at(self.pattern, self.length, origin, origin + step)


class Item:
    def __init__(self, sales, shared, length, cover):
        self.cover = cover
        # Each is its indices, and the periods to each side that they draw on.
        patterns = [([1] * len(sales), 0)]
        if shared:
            pairs = season_pairs(sales, length, len(sales))
            own = [season_indices(pairs, length, shared, doubt) for doubt in (2, 0.1)]
            patterns += [(indices, 0) for indices in (shared, *own)]
            if length == 52:
                patterns.append((smoothed_indices(pairs, shared), 4))
        self.smoothers = [
            Smoother(sales, pattern, length, *row) for pattern, row in product(patterns, SMOOTHERS)
        ]
        origins = range(len(sales) + 1)
        self.actual = [sum(sales[origin : origin + cover]) for origin in origins]
        self.totals = [
            [sum(smoother.forecast(origin, step) for step in range(cover)) for smoother in self.smoothers]
            for origin in origins
        ]
        self.losses = [self.relative_losses(origin) for origin in origins]

    def judged(self, origin):
        """The origins after the first sale whose intervals have ended."""
        return range(self.smoothers[0].launch + 1, origin - self.cover + 1)

    def relative_losses(self, origin):
        losses = [
            faded([(self.totals[made][place] - self.actual[made]) ** 2 for made in self.judged(origin)], 0.97)
            for place in range(len(self.smoothers))
        ]
        mean = fmean(losses)
        return [log((loss / mean if mean else 1) + 0.001) for loss in losses]

    def weights(self, origin, pooled):
        trust = faded([1] * len(self.judged(origin)), 0.97) / 4 / sqrt(self.cover)
        weights = [
            exp(-trust * own - 8 * all_) for own, all_ in zip(self.losses[origin], pooled, strict=True)
        ]
        return [weight / sum(weights) for weight in weights]

    def blend(self, origin, pooled, horizon):
        weighted = list(zip(self.weights(origin, pooled), self.smoothers, strict=True))
        return [max(sum(w * s.forecast(origin, step) for w, s in weighted), 0) for step in range(horizon)]

    def blended_total(self, origin, pooled):
        weighted = zip(self.weights(origin, pooled), self.totals[origin], strict=True)
        return max(sum(weight * total for weight, total in weighted), 0)

    def errors(self, origin, predictions):
        return [(predictions[made], self.actual[made]) for made in self.judged(origin)]


def error_sums(errors, memory, caps=None):
    """The count, squares and size of some (forecast, actual) pairs."""
    squares = [(forecast - actual) ** 2 for forecast, actual in errors]
    return (
        faded([1] * len(errors), memory),
        faded(list(map(min, squares, caps)) if caps else squares, memory),
        faded([(0.75 * forecast + 0.25 * max(actual, 0)) ** 1.4 for forecast, actual in errors], memory),
    )


def own_variance(errors, caps, total):
    own = 0
    for sums in (error_sums(errors, 0.85, caps), error_sums(errors, 0.98)) if errors else ():
        count, squares, size = sums
        scaled = squares / size * total**1.4 if size else 0
        own += (0.7 * scaled + 0.3 * min(squares / count, 4 * scaled)) / 2
    return own


def caps_of(errors):
    """From the sixth error on, the short memory counts one as at most two of the sds known before it."""
    caps = []
    for seen, (forecast, _) in enumerate(errors):
        variance = own_variance(errors[:seen], caps, forecast) if seen >= 5 else 0
        caps.append(4 * variance or inf)
    return caps


def taylor_variance(errors_by_item, total):
    sums = [error_sums(errors, 0.98) for errors in errors_by_item]
    points = [(log(size / n) / 1.4, log(squares / n)) for n, squares, size in sums if squares > 1e-15]
    if not points:
        return (total / 2) ** 2
    mean_x, mean_y = map(fmean, zip(*points, strict=True))
    covariation = sum((x - mean_x) * (y - mean_y) for x, y in points)
    slope = (covariation + 1.4) / (sum((x - mean_x) ** 2 for x, _ in points) + 1)
    return exp(mean_y) * (total / exp(mean_x)) ** min(max(slope, 1), 2)


def period_sds(errors, means, cover, pooled_variance):
    total = sum(means[:cover])
    own = own_variance(errors, caps_of(errors), total)
    evidence = error_sums(errors, 0.98)[0] ** 2 / (4 * cover)
    variance = (evidence * own + 2 * pooled_variance) / (evidence + 2)
    shares = [min((mean * cover / total) ** 1.4, 25) if total else 1 for mean in means]
    return [sqrt(variance * share / sum(shares[:cover])) for share in shares]


def pooled_losses(items, lengths, origin):
    votes = [
        (sqrt(item.smoothers[1].level(origin)), item.losses[origin])
        for item, end in zip(items, lengths, strict=True)
        if item.judged(origin) and origin <= end
    ]
    total = sum(vote for vote, _ in votes) or 1
    places, trust = range(len(items[0].smoothers)), (sum(vote > 0 for vote, _ in votes) / 60) ** 0.25
    return [trust * sum(vote * losses[place] for vote, losses in votes) / total for place in places]


def drift(items, lengths, predictions, origin):
    error = expected = noise = 0
    for item, end, predicted in zip(items, lengths, predictions, strict=True):
        for made in item.judged(min(origin, end)):
            ended = made + item.cover
            fading = 0.97 ** (origin - ended)
            size = sqrt(predicted[made] + item.smoothers[0].level(ended))
            miss = (item.actual[made] - predicted[made]) / size
            error += fading * miss
            expected += fading * predicted[made] / size
            noise += fading * miss**2
    chance = 2 * items[0].cover * noise
    if error**2 <= chance:
        return 1
    return min(max(1 + (error - chance / error) / expected, 0.5), 1.5)


def forecast(catalogue, lengths, length, cover, horizon):
    """Means and sds by origin, item and period ahead, from origin 0 on."""
    shared = catalogue_indices(catalogue, lengths, length) if length > 1 else None
    items = [Item(sales, shared, length, cover) for sales in catalogue]
    origins = range(len(catalogue[0]) + 1)

    # The catalogue is judged by what each item would forecast without it.
    alone = [[item.blended_total(t, [0] * len(item.smoothers)) for t in origins] for item in items]
    drifts = [drift(items, lengths, alone, t) for t in origins]
    pooled = [pooled_losses(items, lengths, t) for t in origins]
    final = [[drifts[t] * item.blended_total(t, pooled[t]) for t in origins] for item in items]

    means = [
        [[drifts[t] * mean for mean in item.blend(t, pooled[t], horizon)] for item in items] for t in origins
    ]
    sds = []
    for t in origins:
        voters = [
            item.errors(t, own) for item, own, end in zip(items, alone, lengths, strict=True) if t <= end
        ]
        sds.append(
            [
                period_sds(item.errors(t, own), mean, cover, taylor_variance(voters, sum(mean[:cover])))
                for item, own, mean in zip(items, final, means[t], strict=True)
            ]
        )
    return means, sds
