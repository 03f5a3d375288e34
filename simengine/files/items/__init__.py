"""Tables with a row for each item of a history."""
