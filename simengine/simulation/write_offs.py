"""What a buyer expects of stock that is written off at set times, such as the ends of contracts."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Floats, ratio, read_only
from simengine.contract import State
from simengine.model.demand import Forecast
from simengine.model.distributions import NormalFamily
from simengine.model.terms import Terms
from simengine.model.total_demand import ShiftedGamma
from simengine.model.trial import Trial

_SUREST = 1 - 1e-6


@dataclass(frozen=True)
class WriteOffs:
    """In one window. Those that today's order can still change are a cost, and earlier ones a lost supply."""

    shares: Floats
    """(periods,): of the stock on hand at each close."""
    terms: Terms
    forecast: Forecast

    def priced(self) -> Terms:
        """What is written off has to be bought again, so it is dearer to hold."""
        terms = self.terms
        can_be_changed = np.arange(terms.periods) >= min(terms.system.lead_times)
        loss = self.shares * can_be_changed * terms.unit_cost[..., 0]
        return replace(terms, holding_cost=terms.holding_cost + loss)

    def before_delivery(self, stock: Floats, due: Floats) -> tuple[Floats, Forecast]:
        """`due` less what will be written off before the main source delivers, and the doubt that remains.

        A write-off absorbs the errors of earlier periods, unless they leave a backlog. Stock is taken to be
        normally distributed.
        """
        system, forecast = self.terms.system, self.forecast
        lead_time = system.lead_times[0]
        closes = np.flatnonzero(self.shares[:lead_time])
        if not len(closes):
            return due, forecast
        lanes = max(len(stock), len(due), len(forecast.mean))
        due = np.pad(due, ((0, 0), (0, max(lead_time + 1 - due.shape[1], 0)))) + np.zeros((lanes, 1))
        sd = forecast.sd + np.zeros((lanes, 1))
        for close in closes:
            until, share = slice(close + 1), self.shares[close]
            closing = stock + due[:, until].sum(axis=1) - forecast.mean[:, until].sum(axis=1)
            spread = np.sqrt((sd[:, until] ** 2).sum(axis=1))
            on_hand, absorbed = np.maximum(closing, 0), np.ones(lanes)
            if not system.stock.lost_sales:
                on_hand = NormalFamily().loss(closing, spread, np.zeros(lanes))
                absorbed = ratio(on_hand, 2 * on_hand - closing, otherwise=1.0)
            lost = share * on_hand
            due[:, close + 1] -= lost.round() if system.whole_units else lost
            # A faster source can still answer to those errors.
            if min(system.lead_times) > close:
                sd[:, until] *= 1 - share * absorbed[:, None]
        return due, replace(forecast, sd=sd)

    def highest_position(self) -> Floats:
        """(lanes,): beyond this, a unit that is ordered now loses more in the next write-off than it saves.

        It saves at most the shortage cost of every period until then, or of one lost sale.
        """
        terms, system = self.terms, self.terms.system
        arrival = system.lead_times[0]
        closes = arrival + np.flatnonzero(self.shares[arrival:])
        if not len(closes):
            return np.full(1, np.inf)
        close = int(closes[0])
        saving = terms.shortage_cost[:, close] * (1 if system.stock.lost_sales else close + 1 - arrival)
        loss = terms.holding_cost[:, close] + self.shares[close] * terms.unit_cost[:, close, 0]
        service = ratio(saving, saving + loss, otherwise=1.0).clip(1 - _SUREST, _SUREST)
        mean, sd = self.forecast.totals(0, close + 1, 1)
        return ShiftedGamma(mean[:, 0], sd[:, 0]).quantile(service)


def foreseeing(state: State, trial: Trial, planned: Floats) -> State:
    """Net of the coming write-offs, so that any rule allows for them. `planned` has the open orders."""
    assert trial.write_offs is not None
    period, stop = state.period, min(state.period + state.problem.periods, trial.terms.periods)
    terms = trial.terms.window(period, stop)
    coming = WriteOffs(trial.write_offs[period:stop], terms, trial.forecast(period, stop))
    due, forecast = coming.before_delivery(state.stock, planned)
    lost = planned - due
    on_order = read_only(state.on_order - lost.sum(axis=1))
    state = replace(state, on_order=on_order, due=read_only(state.due - lost))
    if trial.is_committed:
        return state
    room = replace(coming, forecast=forecast).highest_position() - state.position
    room = room.round() if terms.system.whole_units else room
    # The smallest lot may be worth ordering though its last unit is not.
    most = np.where(room > 0, np.maximum(room, terms.smallest_order[:, 0, 0]), 0)
    capacity = state.capacity.copy()
    capacity[:, 0] = np.minimum(capacity[:, 0], np.maximum(most, terms.forced_order[:, 0, 0]))
    return replace(state, capacity=read_only(capacity))
