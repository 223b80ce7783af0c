"""Mains filters, their equivalents, and what unbalances them."""
