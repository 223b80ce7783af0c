"""The copper between the pads of a circuit. It has no spec: a deck and its board give it."""
