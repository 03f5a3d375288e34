"""Fixed plans against the worst distribution with given means and variances."""
