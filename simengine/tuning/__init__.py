"""Choosing a rule's parameters by simulation. This is its front door: see docs/writing-a-policy.md."""

from simengine.tuning.lost_sales import lost_sales_corrections

__all__ = ["lost_sales_corrections"]
