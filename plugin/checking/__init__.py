"""The check: ngspice runs the text that the user gets, against the native solution."""
