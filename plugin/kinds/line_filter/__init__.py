"""A line filter is made of stubs, steps or coupled lines."""
