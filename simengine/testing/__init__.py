"""Properties that any policy should have, checked by Hypothesis on small random systems.

Each check takes what `backtest` takes as a policy, and raises `AssertionError` with the smallest failing case
that it finds. Checks are seeded, so a failure comes back on every run.
"""

from simengine.testing.cases import FEATURES, Case, cases
from simengine.testing.networks import NetworkCase, networks
from simengine.testing.properties import (
    CHECKS,
    check_conservation,
    check_guarantee,
    check_lane_independence,
    check_limits,
    check_no_foresight,
    check_open_orders,
    check_policy,
    check_requests,
    check_scaling,
)

__all__ = [
    "CHECKS", "FEATURES", "Case", "NetworkCase", "cases", "check_conservation", "check_guarantee",
    "check_lane_independence", "check_limits", "check_no_foresight", "check_open_orders", "check_policy",
    "check_requests", "check_scaling", "networks",
]  # fmt: skip
