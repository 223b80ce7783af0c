"""Subcircuits of routed boards."""
