"""Echelon base-stock levels for chains and trees."""
