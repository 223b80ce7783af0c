"""Filters that keep ngspice's delay lines from gaining or losing charge.

A T element interpolates its history. With uneven time steps the error has a mean, which adds up
behind a high impedance. So whatever enters the delay lines is multiplied by 1 + B, and whatever
leaves them is divided by it, where T is about their delay and

    B = 1/(1/k + sT) · s·T_bias/(1 + s·T_bias).

No response changes, but the mean of the error comes out k times smaller. The second factor keeps
a steady bias from being boosted, since rounding in k kilovolts would cost Newton iterations.
"""

from collections.abc import Sequence

import numpy as np

from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.circuits.parts import GROUND

_BOOST = 5000.0  # k
_BIAS = 1e7  # T_bias/T
_LIFT = 30.0  # scales a state's equation, so that ngspice takes its 1/k as a pivot at DC
# Keeps a boosted voltage within ngspice's pivot threshold of 1e-3. It would otherwise choose, at
# the start of an AC sweep, a pivot that vanishes at a half-wave resonance.
_ATTENUATION = 300.0


def boost(wiring: Wiring, nodes: Sequence[str], delay: float) -> None:
    """Multiply the sum on each node by 1 + B."""
    for node in nodes:
        extra, bias = _band_pass(wiring, node, delay, damping=1 + 1 / _BOOST)
        wiring.feed(bias, extra, -1)  # the node holds the boost already, so both states take it off
        wiring.feed(node, extra, 1)


def restore(wiring: Wiring, nodes: Sequence[str], delay: float) -> list[str]:
    """Divide the sum on each node by 1 + B. Return nodes that hold what was taken off."""
    extras = [_band_pass(wiring, node, delay, damping=1 / _BOOST)[0] for node in nodes]
    for node, extra in zip(nodes, extras, strict=True):
        wiring.feed(node, extra, -1)
    return extras


def _band_pass(
    wiring: Wiring, signal: str, delay: float, damping: float, gain: float = 1.0
) -> tuple[str, str]:
    """Return two states: (gain·signal − bias)/(damping + sT), and the bias."""
    extra, bias = wiring.nodes("d", 2)
    wiring.add("C", (extra, GROUND), _LIFT * delay / LEVEL)
    wiring.add("C", (bias, GROUND), _BIAS * delay / LEVEL)
    wiring.mix([extra, bias], [signal, bias], np.outer([_LIFT, 1], [gain, -1]))
    wiring.feed(extra, extra, -_LIFT * damping)
    return extra, bias


def driven_ends(
    wiring: Wiring, nodes: Sequence[str], delay: float | None
) -> tuple[list[str], list[str], float]:
    """Drive `nodes` by voltages. With a `delay`, the network behind them cannot drift.

    Returns the summing nodes of those voltages, meters, and the factor that turns what they read
    into the currents that enter the network.
    """
    scale = _ATTENUATION if delay else 1.0
    pairs = [wiring.imposed("u", node, GROUND, 1 / scale) for node in nodes]
    voltages, meters = ([pair[k] for pair in pairs] for k in (0, 1))
    if delay:
        boost(wiring, voltages, delay)
        for node, meter in zip(nodes, meters, strict=True):
            extra, _ = _band_pass(wiring, meter, delay, 1 / _BOOST, scale)
            wiring.feed(node, extra, -1 / scale)
    return voltages, meters, -scale
