"""Rational functions are fitted to samples, and made passive, here."""
