"""The `emissions` analysis reads a deck or a recorded waveform as a CISPR receiver does."""
