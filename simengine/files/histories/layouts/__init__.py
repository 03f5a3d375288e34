"""The shapes of table, each read into records."""
