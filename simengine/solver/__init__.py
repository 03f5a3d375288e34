"""The solver core that all policies share."""
