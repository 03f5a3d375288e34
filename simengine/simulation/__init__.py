"""The SimPy simulator, its ledger and the contract that policies keep."""
