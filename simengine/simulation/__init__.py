"""The SimPy simulator, the limits that it applies to orders, and its ledger."""
