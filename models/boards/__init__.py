"""Routed boards: their copper, their power rails and their signal nets."""
