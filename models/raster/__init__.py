"""A second solution of some copper on square pixels, which shares nothing with the others."""
