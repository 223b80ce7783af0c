"""A plane is a stack of copper sheets, with terminals, vias and lumped parts."""
