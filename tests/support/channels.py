"""A backplane in closed form, and the eye of a bit stream through any four-port."""

import numpy as np
import scipy.signal

from support.measured import two_port

RATE = 10e9
_OVERSAMPLED = 32
_RISE = 0.3  # of a bit


def backplane(hertz, delay=3e-9, ohms=3.0):
    """A pair from ports 1, 2 to 3, 4: two cards and a board, with a via stub at each joint.

    Each wire has `ohms` at DC, the skin effect, and a causal dielectric.
    """
    s = 2j * np.pi * np.maximum(hertz, 1e-3)

    def line(seconds, impedance):
        series = s * seconds * impedance + seconds / delay * (ohms + 6e-4 * np.sqrt(s / np.pi))
        dielectric = 1 + 0.005 * np.log((1e13 + s) / (1e4 + s))
        shunt = s * seconds / impedance * dielectric / 1.04
        angle, z = np.sqrt(series) * np.sqrt(shunt), np.sqrt(series) / np.sqrt(shunt)
        cosh, sinh = np.cosh(angle), np.sinh(angle)
        return np.array([[cosh, z * sinh], [sinh / z, cosh]]).transpose(2, 0, 1)

    def mode(impedance, slower):
        via = np.array([[s**0, 0 * s], [s * 0.12e-12 / (1 + s * 0.3e-12), s**0]]).transpose(2, 0, 1)
        card, board = (line(share * delay * slower, impedance) for share in (0.15, 0.7))
        chain = card @ via @ board @ via @ card
        return two_port(*chain.reshape(-1, 4).T)

    modes = np.array([[1, 1], [1, -1]]) / 2**0.5
    blocks = np.array([mode(56, 1.01), mode(47, 0.99)])
    return np.einsum("am,mfij,bm->fiajb", modes, blocks, modes).reshape(-1, 4, 4)


def bits(count):
    """PRBS7, as levels of ±1."""
    return np.resize(2.0 * scipy.signal.max_len_seq(7)[0] - 1, count)


def differential(waves, near=(0, 1), far=(2, 3)):
    return np.einsum("i,fij,j->f", [1, -1], waves[:, far][:, :, near], [1, -1]) / 2


def _corners(levels):
    starts = np.arange(len(levels)) / RATE
    return np.c_[starts, starts + _RISE / RATE].ravel(), np.c_[
        np.r_[0, levels[:-1]], levels
    ].ravel()


def convolved(hertz, through, levels, seconds):
    """The differential output, by FFT from an even grid that starts at DC."""
    times = np.arange(round(seconds * RATE * _OVERSAMPLED)) / (RATE * _OVERSAMPLED)
    impulse = np.fft.irfft(through, round(RATE * _OVERSAMPLED / hertz[1]))
    return times, np.convolve(np.interp(times, *_corners(levels)), impulse)[: len(times)]


def eye_cards(library, name, levels, order="a b c d"):
    """The pair a, b is driven, and c, d is loaded. `order` gives them by the pins."""
    points = "\n+ ".join(f"{t!r} {v!r}" for t, v in np.transpose(_corners(levels)).tolist())
    return [
        library,
        f"V1 s 0 pwl({points})",
        "E1 t 0 s 0 -1",
        *("R1 s a 50", "R2 t b 50", "R3 c 0 50", "R4 d 0 50"),
        f"X1 {order} 0 {name}",
        ".save c d",
    ]


def eye_height(times, volts, levels, delay):
    """The widest vertical opening within a bit's time of `delay`. Negative if it is shut."""
    sent = np.flatnonzero(np.arange(len(levels)) >= 20)

    def opening(offset):
        seen = np.interp(sent / RATE + delay + offset, times, volts)
        return seen[levels[sent] > 0].min() - seen[levels[sent] < 0].max()

    return max(map(opening, np.linspace(-0.5, 2, 81) / RATE))
