"""A line's S-parameters from the telegrapher's equations, in as many digits as it takes."""

import mpmath as mp
import numpy as np


def immittances(line, s):
    """Z and Y per metre, from the documented formulas."""
    r, inductance, g, c, rs, gd = (
        mp.matrix(getattr(line, key).tolist()) for key in ("R", "L", "G", "C", "Rs", "Gd")
    )

    def debye(s):
        return mp.log((2 * mp.pi * 10**12 + s) / (2 * mp.pi * 10**3 + s))

    at_ref = debye(2j * mp.pi * line.fref)
    k = gd / (-2 * mp.pi * at_ref.imag)
    return r + rs * mp.sqrt(s / mp.pi) + s * inductance, g + s * (c + k * (debye(s) - at_ref.real))


def wave_matrix(line, s):
    n = line.conductors
    with mp.workdps(120):
        z, y = immittances(line, mp.mpc(s))
        system = mp.zeros(2 * n)
        system[:n, n:], system[n:, :n] = -z / line.z0, -y * line.z0
        chain = mp.expm(system * line.length)
        volts, amps = mp.zeros(2 * n), mp.zeros(2 * n)
        volts[:n, :n] = amps[:n, n:] = mp.eye(n)
        volts[n:, :], amps[n:, :] = chain[:n, :], -chain[n:, :]
        return np.array(((volts - amps) * (volts + amps) ** -1).tolist(), dtype=complex)
