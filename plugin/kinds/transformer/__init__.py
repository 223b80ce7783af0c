"""A line transformer is one or more windings on a core."""
