"""The behavioural subcircuit of an IBIS buffer."""
