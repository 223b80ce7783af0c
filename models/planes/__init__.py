"""Flat conductors in three dimensions, by partial elements. Jinno (2020), chapters 5 to 7."""
