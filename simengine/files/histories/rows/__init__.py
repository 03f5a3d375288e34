"""Which rows are demand."""
