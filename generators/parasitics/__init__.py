"""The subcircuit of the copper between the pads of a circuit."""
