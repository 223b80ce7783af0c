"""Overshoot, ring and settling, read from a waveform on uneven time points."""
