"""Filters that keep ngspice's delay lines from gaining or losing charge.

A T element interpolates its history. With uneven time steps the error has a mean, which adds up
behind a high impedance. So whatever enters the delay lines is multiplied by 1 + B, and whatever
leaves them is divided by it, where

    B = 1/(sT + 1/k + 1/(s·T_bias)).

No response changes, but the mean of the error comes out k times smaller. The last term keeps a
steady bias from being boosted: rounding in a thousand times k volts would cost Newton iterations.
"""

from collections.abc import Sequence

from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.circuits.parts import GROUND

_BOOST = 5000.0  # k
_BIAS = 1e6 * _BOOST  # T_bias/T: a million delays pass before the boost fades


def guard_drift(
    wiring: Wiring, inputs: Sequence[str], outputs: Sequence[str], delay: float, alike: bool = False
) -> None:
    """Filter the summing nodes before delay lines of about `delay` seconds, and those after them.

    With `alike`, only the mean of each list is filtered. That suits the two ends of a line whose
    resistance holds their difference in check, and takes half the states.
    """
    # An input's node holds the boost already, so the band-pass takes its own output off again.
    for nodes, damping, sign in ((inputs, 1 + 1 / _BOOST, 1), (outputs, 1 / _BOOST, -1)):
        for group in [nodes] if alike else [[node] for node in nodes]:
            boost, bias = wiring.nodes("d", 2)
            wiring.add("C", (boost, GROUND), delay * len(group) / LEVEL)
            wiring.add("R", (boost, GROUND), LEVEL / (damping * len(group)))
            wiring.add("C", (bias, GROUND), _BIAS * delay / len(group) / LEVEL)
            wiring.feed(bias, boost, 1)
            wiring.feed(boost, bias, -1)
            for node in group:
                wiring.feed(boost, node, 1)
                wiring.feed(node, boost, sign)
