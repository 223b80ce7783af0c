"""Uniform multiconductor transmission lines."""
