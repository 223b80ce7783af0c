"""Figures of loss and balance in decibels: CISPR 17, ITU-T G.117, and conversion.

Fujishiro (2013), section 3.4, Table 5.2-1, (5.2-13) and (6.2-5).
"""

import math
from itertools import permutations, product

import numpy as np
import scipy
import scipy.constants

from modalspice.models.arrays import Complex, Real
from modalspice.models.modal.bases import PortLayout
from modalspice.models.waves import decibels, renormalised

CISPR_ENDS = {"": (50.0, 50.0), "_0.1_100": (0.1, 100.0), "_100_0.1": (100.0, 0.1)}
SPACING = 1e-3


def _loss(wanted: Complex, given: Complex | float = 1.0) -> Real:
    return decibels(np.asarray(given)) - decibels(wanted)


def _one_mode(waves: Complex, pattern: Real, others: float) -> Complex:
    """Return the two-port of one pattern of the wires. Other modes are open (1) or shorted (−1)."""
    modes = np.r_[[pattern / np.linalg.norm(pattern)], scipy.linalg.null_space([pattern]).T]
    change = np.stack([np.kron(end, row) for row in modes for end in np.eye(2)])
    modal = change @ waves @ change.T
    # A mode that floats, as at DC, is not excited either.
    inner = np.linalg.pinv(others * np.eye(len(change) - 2) - modal[:, 2:, 2:], 1e-13)
    return modal[:, :2, :2] + modal[:, :2, 2:] @ inner @ modal[:, 2:, :2]


def insertion_losses(waves: Complex, z0: float) -> dict[str, Real]:
    """Return CISPR 17's asymmetrical and symmetrical losses from S (F, 2n, 2n)."""
    wires = waves.shape[-1] // 2
    tests = {"asymmetrical": (_one_mode(waves, np.ones(wires), -1), z0 / wires)}
    if wires > 1:
        tests["symmetrical"] = _one_mode(waves, np.eye(wires)[0] - np.eye(wires)[1], 1), 2 * z0
    return {
        name + suffix: _loss(
            renormalised(mode, level, np.array(ends))[:, 1, 0],
            2 * math.sqrt(math.prod(ends)) / sum(ends),
        )
        for suffix, ends in CISPR_ENDS.items()
        for name, (mode, level) in tests.items()
    }


def _g117(layout: PortLayout, modal: Complex, hertz: Real, spacing: float) -> dict[str, Real]:
    def entry(modes: str, end: int) -> Complex:
        row, column = layout.ports.index((modes[0], end)), layout.ports.index((modes[1], 1))
        # G.117 compares voltages, and the ends may differ in their references.
        return modal[:, row, column] * math.sqrt(levels[end - 1] / levels[0])

    levels, last = layout.impedances, min(2, len(layout.groups))
    driven = 1 + entry("dd", 1)
    figures = {
        "LCL": _loss(entry("dc", 1)),
        "TCL": _loss(entry("cd", 1), 2 * driven),
        "LIL": _loss(1 - entry("cc", 1), 2),
        "TRL": _loss(entry("dd", 1)),
    }
    if last == 2:
        figures |= {
            "LCTL": _loss(entry("dc", 2)),
            "TCTL": _loss(entry("cd", 2), 2 * driven),
            "LTL": _loss(entry("cc", 2), 2),
            "TTL": _loss(entry("dd", 2), driven),
        }
    differential = entry("dd", 2) if last == 2 else 1 - entry("dd", 1)
    loop = 2 * math.pi * hertz * spacing / scipy.constants.c
    return figures | {"radiation": -_loss(2 * entry("cd", last), differential * loop)}


def modal_figures(
    layout: PortLayout, modal: Complex, hertz: Real, spacing: float
) -> dict[str, Real]:
    """Return by name every entry of S as a gain, and the layout's losses, in decibels."""
    count, letters = len(layout.ports), layout.modes.letters
    gains = decibels(modal)
    figures = {layout.entry_name(i, j): gains[:, i, j] for i, j in product(range(count), repeat=2)}
    for (into, given), end in product(permutations(letters, 2), range(1, len(layout.groups) + 1)):
        rows = [k for k, (letter, _) in enumerate(layout.ports) if letter == into]
        converted = modal[:, rows, layout.ports.index((given, end))]
        figures[f"P{into}{given}{end}"] = _loss(np.linalg.norm(converted, axis=1))
    if layout.basis == "mixed":
        figures |= _g117(layout, modal, hertz, spacing)
        if len(layout.groups) == 1 and layout.singles:
            figures["CMRR"] = _loss(modal[:, 1, 2], modal[:, 0, 2])
    if len(layout.groups) > 1:
        figures |= insertion_losses(layout.two_ends(layout.to_wires(modal), 50.0), 50.0)
    return figures
