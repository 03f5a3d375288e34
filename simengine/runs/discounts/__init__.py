"""The runs of a discount study, from a scenario or a history to its findings."""
