"""A mains filter is a cascade of chokes and capacitors on one to four wires."""
