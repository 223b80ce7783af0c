"""The forms of a line."""
