"""Groups of port permutations, their modes, and the multisection of symmetric circuits."""
