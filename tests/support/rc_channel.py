"""A channel whose eye has a closed form: 24 pF between two ports of 50 Ω."""

RC_CHANNEL = '''kind = "circuit"
fmax = "20 GHz"
pins = ["a", "b", "0"]
netlist = """
R1 a b 1m
C1 b 0 24p
"""
'''
