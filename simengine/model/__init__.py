"""Frozen, validated descriptions of a stock point and its demand."""
