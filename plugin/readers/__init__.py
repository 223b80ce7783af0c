"""Readers of specs, W-element and CPL models, and SPICE libraries."""
