"""From a history to means and error spreads, using the past alone."""
