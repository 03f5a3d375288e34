"""From bytes to a table of cells, and from cells to numbers and dates. Nothing here knows what an item is."""
