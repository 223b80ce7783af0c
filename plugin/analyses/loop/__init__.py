"""The inductance and resistance of a loop on a board, with no deck."""
