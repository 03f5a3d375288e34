"""The optimal policy of a problem that stays the same, by value iteration."""
