"""IBIS files, as plain data."""
