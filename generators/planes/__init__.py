"""The forms of a plane."""
