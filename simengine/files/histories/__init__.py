"""From a table to a demand history: which cells are dates, items and quantities, and which rows count."""
