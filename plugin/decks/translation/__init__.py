"""A deck's cards are translated from its dialect into those that any stock ngspice reads alike.

Both engines read the result, and `convert` writes it. A card that needs no change is left as it is.
"""
