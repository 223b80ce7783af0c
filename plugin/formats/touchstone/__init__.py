"""Touchstone files of versions 1 and 2 are read here."""
