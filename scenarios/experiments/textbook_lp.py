"""The optimal linear rule by the textbook robust counterpart, as a check on the solver.

This is the LP that Lu and Sturt call (P-A'), with every coefficient active. It is written in demand itself,
has a multiplier for every constraint and period, and shares nothing with `simengine.solver`.
"""

import numpy as np
from scipy import sparse

from simengine.arrays import Flags, Floats
from simengine.model.scenario import Scenario
from simengine.programs.program import Linear, Program

Functions = Linear
"""Affine functions of demand, one after another: each is a constant, then a slope for every period."""


class TextbookLP:
    """For sources with limits and lead times, and a stock with limits or with holding and shortage costs.

    Demand lies in the scenario's box. With `spared`, it is the set of their equation (6) for that k.
    """

    def __init__(self, scenario: Scenario, spared: int | None = None) -> None:
        self.program, self._spared = Program(), spared
        self._periods, terms = scenario.periods, scenario.terms()
        stated = scenario.demand.forecast(scenario.periods).stated_set
        assert stated is not None
        self._low, self._high = (stated.centre - stated.rise)[0], (stated.centre + stated.rise)[0]

        each_period = np.eye(self._periods)
        demand = self._given(constants=np.zeros(self._periods), slopes=each_period)
        stock = self._fixed(np.full(self._periods, scenario.system.stock.initial))
        stock -= self._combined(np.tri(self._periods), demand)
        cost, orders = self._fixed(np.zeros(1)), []
        for place, lead_time in enumerate(scenario.system.lead_times):
            made = self._rules(sees=np.tri(self._periods, k=-1, dtype=bool))
            self._keep_within(made, np.zeros(self._periods), terms.capacity[0, :, place])
            in_all = self._combined(np.ones((1, self._periods)), made)
            self._keep_below(in_all, terms.cumulative_maximum[0, -1:, place])
            stock += self._combined(np.tri(self._periods, k=-lead_time), made)
            cost += self._combined(terms.unit_cost[:, :, place], made)
            orders.append(made)
        self._keep_within(stock, terms.minimum[0], terms.maximum[0])
        if terms.holding_cost.any() or terms.shortage_cost.any():
            cost += self._stock_cost(stock, terms.holding_cost[0], terms.shortage_cost[0])
        self.orders = Linear.stack(orders)
        self.worst_case_cost = self._largest(cost)

    def _given(self, constants: Floats, slopes: Floats) -> Functions:
        entries = np.column_stack([constants, slopes]).ravel()
        return Linear.of(entries, len(entries))

    def _fixed(self, constants: Floats) -> Functions:
        return self._given(constants, np.zeros((len(constants), self._periods)))

    def _rules(self, sees: Flags) -> Functions:
        """For each row of `sees`, a function that is free to use those periods' demands."""
        is_free = np.column_stack([np.ones(len(sees), dtype=bool), sees]).ravel()
        return self.program.free(int(is_free.sum())).summed(np.flatnonzero(is_free), len(is_free))

    def _combined(self, weights: Floats, functions: Functions) -> Functions:
        return functions.mapped(sparse.kron(sparse.csr_array(weights), sparse.eye_array(self._periods + 1)))

    def _stock_cost(self, stock: Functions, holding: Floats, shortage: Floats) -> Functions:
        charged = self._rules(sees=np.tri(self._periods, dtype=bool))
        for price in (holding, -shortage):
            self._keep_below(self._combined(np.diag(price), stock) - charged, np.zeros(self._periods))
        return self._combined(np.ones((1, self._periods)), charged)

    def _keep_within(self, functions: Functions, lower: Floats, upper: Floats) -> None:
        self._keep_below(-functions, -lower)
        self._keep_below(functions, upper)

    def _keep_below(self, functions: Functions, limits: Floats) -> None:
        is_limited = np.isfinite(limits)
        if is_limited.any():
            limited = functions[np.repeat(is_limited, self._periods + 1)]
            self.program.require(self._largest(limited), upper=limits[is_limited])

    def _largest(self, functions: Functions) -> Linear:
        """Each function's maximum over the set, by LP duality."""
        count = len(functions) // (self._periods + 1)
        is_slope = np.tile(np.arange(self._periods + 1) > 0, count)
        largest, slopes = functions[~is_slope], functions[is_slope]
        function, period = np.divmod(np.arange(len(slopes)), self._periods)
        if self._spared is not None:
            width, price = self._high - self._low, self.program.variables(count)
            slopes -= price[function] / width[period]
            largest += price * (self._periods - self._spared + (self._low / width).sum())
        up, down = self.program.variables(len(slopes)), self.program.variables(len(slopes))
        self.program.equal(up - down - slopes)
        at_the_ends: Linear = up * self._high[period] - down * self._low[period]
        return largest + at_the_ends.summed(function, count)
