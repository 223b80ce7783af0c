"""A deck with its board: each pad is a node of its own, and the copper lies between them."""
