"""Dynamic programmes on the inventory position."""
