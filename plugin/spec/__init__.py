"""The specs of all kinds share these keys and tables."""
