"""SPICE text is read here. Nothing in it is ever executed."""
