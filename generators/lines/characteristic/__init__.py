"""A lossy line by the method of characteristics: delay lines between fitted filters.

Everything here works in a constant real basis of modes, scaled to 1 Ω, with totals over the
length, and with time in units of the mean delay.
"""
