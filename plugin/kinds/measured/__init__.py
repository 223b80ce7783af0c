"""A measured part comes as a Touchstone file or a table of impedance."""
