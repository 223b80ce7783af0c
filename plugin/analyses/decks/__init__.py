"""Running a deck in both engines, and rewriting it for stock ngspice."""
