"""Boards of long microstrips for decks, and the closed forms of those lines."""

import numpy as np
import skrf

from support.boards import board, probe, track, zone

WIDTH, HEIGHT, ER, FOIL = 0.4, 0.2, 4.0, 0.035


def strip(net, near, far, y=0.0, length=100):
    """A track between two parts, each with its ground pad beneath it."""
    ends = (probe(name, x, y, net, (WIDTH, WIDTH)) for name, x in ((near, 0), (far, length)))
    return "\n".join([track(net, "F.Cu", WIDTH, (0, y), (length, y)), *ends])


def over_ground(*items, length=100, loss=0.001):
    plane = zone("GND", "B.Cu", (-5, -10, length + 5, 10))
    return board(plane, *items, gaps=(HEIGHT,), er=ER, loss=loss, copper=FOIL)


def microstrip(length=0.1):
    """Hammerstad and Jensen's impedance and delay, by scikit-rf."""
    sizes = {"w": 1e-3 * WIDTH, "h": 1e-3 * HEIGHT, "t": 1e-3 * FOIL}
    line = skrf.media.MLine(skrf.Frequency(1, 1, 1, "GHz"), **sizes, ep_r=ER, tand=0, rough=0)
    return line.z0_characteristic.real.item(), length * line.beta.item() / (2e9 * np.pi)


def bounced(time, drive, impedance, delay, source, load):
    """The far end of a lossless line, as the sum of its echoes."""
    near, far = ((ohms - impedance) / (ohms + impedance) for ohms in (source, load))
    first = impedance / (source + impedance) * (1 + far)
    return sum(first * (near * far) ** k * drive(time - (2 * k + 1) * delay) for k in range(30))
