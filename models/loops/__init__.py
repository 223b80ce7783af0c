"""A loop of current through a board's copper and parts."""
