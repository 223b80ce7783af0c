"""Conducted emissions: a steady state, the receiver of CISPR 16-1-1, limits and filters."""
