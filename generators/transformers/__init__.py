"""The forms of a winding."""
