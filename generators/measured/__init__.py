"""A measured part as a stable, passive subcircuit."""
