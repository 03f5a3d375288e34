"""The files that simengine writes, and reads back."""
