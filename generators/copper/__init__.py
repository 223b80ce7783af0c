"""The reduced subcircuit of a plane or a rail."""
