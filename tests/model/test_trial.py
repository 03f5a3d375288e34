import numpy as np
import pytest

from scenarios import Normal
from simengine import Source, System
from simengine.model.trial import Luck, Trial, opening_pipeline
from tests.support import scenario

LATE = Source(
    lead_time=[1, 2, 5], lead_time_probabilities=[0.5, 0.3, 0.2], outage_probability=0.2, outage_length=4
)


def test_lead_times_and_outages_follow_their_laws_and_not_each_other():
    luck = Luck.draw(System(sources=(Source(), LATE)), 400, 0, range(150))
    assert (luck.delays[0], luck.outages[0]) == (None, None)
    delays, down = luck.delays[1], luck.outages[1]
    assert [(delays == delay).mean() for delay in (1, 2, 5)] == pytest.approx([0.5, 0.3, 0.2], abs=0.01)
    assert down[:, 1:][~down[:, :-1]].mean() == pytest.approx(0.2, abs=0.01)
    assert down[:, 1:][down[:, :-1]].mean() == pytest.approx(1 - 1 / 4, abs=0.01)
    assert down[:, 0].mean() == pytest.approx(0.2, abs=0.08)
    assert down[delays == 5].mean() == pytest.approx(down.mean(), abs=0.02)


def test_a_lanes_luck_depends_on_its_key_and_the_seed_alone():
    system = System(sources=(LATE,))
    together, alone = Luck.draw(system, 30, 3, [5, 8]).select(np.array([1])), Luck.draw(system, 30, 3, [8])
    assert np.array_equal(together.delays, alone.delays)
    assert np.array_equal(together.outages, alone.outages)
    assert not np.array_equal(Luck.draw(system, 30, 4, [8]).delays, alone.delays)


def test_the_sources_open_orders_add_up():
    system = System(sources=(Source(on_order=[1, 2]), Source(on_order=[10, 0, 30])))
    assert opening_pipeline(system).tolist() == [[11, 2, 30]]


def test_a_scenario_has_no_past():
    trial = Trial.of(scenario(3, Normal(mean=[1, 2, 3]), initial=4), np.arange(6.0).reshape(2, 3))
    chosen = trial.select(np.array([1]))
    assert (chosen.past_demand.shape, chosen.opening_stock.tolist()) == ((1, 0), [4])
    assert (chosen.demand.tolist(), chosen.forecast(1, 3).mean.tolist()) == ([[3, 4, 5]], [[2, 3]])
