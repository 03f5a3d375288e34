"""Which columns are the date, the item and the quantity, and what they say."""
