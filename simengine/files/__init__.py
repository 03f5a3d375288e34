"""Reading histories and scenarios, and writing results."""
