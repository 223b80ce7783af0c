"""Whole SPICE decks. Nothing here executes anything."""
