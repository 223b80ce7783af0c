"""A circuit joins lumped parts, lines and other specs in a SPICE netlist."""
