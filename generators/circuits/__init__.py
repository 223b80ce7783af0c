"""Circuits of lumped parts and models, as one flat subcircuit."""
