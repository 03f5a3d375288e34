"""Plant one-line faults, and count how many the tests catch. See docs/contributing.md."""
