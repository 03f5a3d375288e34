import numpy as np
import pytest

from simengine import InputError
from simengine.files.stored.scenario import read_scenario, read_system
from simengine.model.flows import Flows
from simengine.model.joint_sets import Pooled, Product
from simengine.model.network import Network
from simengine.model.uncertainty import Box, Budget, Slopes, UncertaintySet
from simengine.programs.backends import minimise
from simengine.programs.program import Linear, Program

# A plant, its depot, the depot's two stores, and a shop that buys for itself.
TREES = Network.named(["a", "depot", "plant", "b", "shop"], ["depot", "plant", None, "depot", None])


def test_sums_follow_the_trees():
    values = np.array([1.0, 10, 100, 2, 7])
    assert TREES.echelon(values).tolist() == [1, 13, 113, 2, 7]
    assert TREES.from_top(values).tolist() == [111, 110, 100, 112, 7]
    assert [tree.tolist() for tree in TREES.trees()] == [[2, 1, 0, 3], [4]]


def test_a_depot_ships_only_at_reviews():
    # The plant's 3 periods become 4, and the depot's 1 becomes 2.
    assert TREES.end_to_end(np.array([1.0, 1, 3, 0, 5]), review_period=2) == 4 + 2 + 1


def test_a_surplus_is_stranded_beyond_what_sells_until_an_order_could_come():
    position = TREES.echelon(np.array([[100.0], [0], [0], [5], [100]]))
    mean = np.array([[3.0], [0], [0], [4], [1]]).repeat(8, axis=1)
    stranded = Flows(TREES, np.array([1.0, 2, 4, 1, 1]), 1, mean).stranded(position, spare=np.full(5, 4.0))
    # Store a can use 10, and sells 3 in each of the depot's 2 periods, or of the plant's 6.
    assert stranded.ravel().tolist() == [0, 100 - 16, 100 - 28, 0, 0]


@pytest.mark.parametrize("shape", [Pooled(2.5, (1.5, 2.0)), Product((Box(), Budget(1.5)))])
def test_a_joint_sets_support_extreme_point_and_members_agree(shape):
    direction = np.array([5.0, -4, 3, 1, -2, 0.5])
    expected = 5 + 0.5 * 4 + 2 if isinstance(shape, Pooled) else 12 + 2 + 0.5 * 1
    program = Program()
    support = shape.support(program, Slopes.full(1, 6, Linear.of(direction, 6)))
    assert minimise(program, support)[0] == pytest.approx(expected)
    for point in (shape.extreme(direction), UncertaintySet.extreme(shape, direction)):
        assert point @ direction == pytest.approx(expected)
        assert shape.contains(np.array([point, point + 0.1 * np.eye(6)[5]])).tolist() == [True, False]


def location(name, more=""):
    return f'[[location]]\nname = "{name}"\n{more}\n'


SHOP = location("shop", 'supplied_by = "depot"\ndemand = { mean = 5, sd = 1 }')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            SHOP + location("depot", 'supplied_by = "shop"'),
            "cycle: 'shop' is supplied by 'depot' is supplied",
        ),
        (SHOP + location("depots"), "'depot', which is no location.*Did you mean 'depots'"),
        (SHOP + 2 * location("depot"), "two locations are called 'depot'"),
        (location("depot"), "no location has a demand"),
        (SHOP + location("depot", "initial = -1"), r"\[\[location\]\] 2 initial is negative"),
        (SHOP + location("depot", "holding_cost = [1, 2]"), "location 'depot': holding_cost has 2 entries"),
        (SHOP + location("depot", "lead_time = 1") + "[[source]]\nlead_time = 2", "its lead_time differs"),
        (SHOP + location("depot") + "[stock]\ninitial = 1", "go into each location"),
        (
            SHOP + location("depot", "demand = { men = 1 }"),
            r"\[\[location\]\] 2 \[demand\] unknown key 'men'",
        ),
    ],
)
def test_a_wrong_network_is_refused_with_its_cause(tmp_path, text, message):
    (path := tmp_path / "net.toml").write_text(f"periods = 3\n{text}")
    with pytest.raises(InputError, match=message):
        read_scenario(path)


def test_a_historys_system_takes_no_locations(tmp_path):
    (path := tmp_path / "net.toml").write_text(SHOP)
    with pytest.raises(InputError, match="--locations"):
        read_system(path)
