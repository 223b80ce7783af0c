"""Colours for values of either sign, from ColorBrewer's RdBu (Harrower and Brewer, 2003)."""

_BLUE_TO_RED = "#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"

SIGNED = tuple(zip((0, 0.25, 0.5, 0.75, 1), _BLUE_TO_RED, strict=True))

SIGNED_ROOT = tuple(zip((0, 0.4, 0.5, 0.6, 1), _BLUE_TO_RED, strict=True))
"""The same, but about as the square root of the value, so that weak ones show."""
