"""Transmission-line transformers and hybrids. Kunieda (1978), chapters 4 to 6."""
