"""The impedance between the pins of nets that couple, and how closely a netlist must hold it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.parasitics.branches import Branches

LOWEST = 1e3
"""The hertz under which copper is its resistance at DC and one inductance."""

# The shares of the resistance and of the reactance by which each of those may err. Where the
# reactance rules, the resistance is only the damping, and the field solution has it no closer.
_AT_DC, _OF_Z, _OF_LOSS, _LOSS_OF_REACTANCE, _REACTANCE_OF_LOSS = 0.01, 0.02, 0.15, 5e-4, 2e-3
_FLOOR = 2e-6  # ohms
LIMITS = "1 %", "2 % of |Z|, and 15 %", "2 %"
"""Those on the resistance at DC, on the resistance above it and on the reactance, in words."""

_POLES = 3  # in a decade. A law of resistors and inductors then errs by under 0.01 %
_BEYOND, _HIGHEST = 30, 1e9  # times fmax, and the least hertz, up to which the poles reach


@dataclass(frozen=True, eq=False)
class Impedance:
    """Z(s) = resistance + s·inductance + Σ residue·s/(s + rate), between `branches`.

    Those join the model's pins at `places`. The `residues` (rates, k, k) are of the first k
    branches. The `quiet` ones carry too little current for their own impedance to matter.
    """

    places: Array
    branches: Branches
    quiet: Array
    resistance: Real
    inductance: Real
    rates: Real = field(default_factory=lambda: np.zeros(0))
    residues: Real = field(default_factory=lambda: np.zeros((0, 0, 0)))

    def __call__(self, s: Complex) -> Complex:
        """Return Z (F, branches, branches)."""
        found, count = self.resistance + s[:, None, None] * self.inductance, self.residues.shape[1]
        cells = s[:, None] / (s[:, None] + self.rates)
        found[:, :count, :count] += np.tensordot(cells, self.residues, 1)
        return found

    @property
    def ends(self) -> Array:
        """The model's pins (branches, 2) at which each branch's current enters and leaves."""
        return self.places[self.branches.ends]


def in_cells(rise: Callable[[Complex], Complex], fmax: float) -> tuple[Real, Real, Real]:
    """Return the inductance, the rates and the residues of a law that is 0 at DC."""
    low, high = math.log10(min(LOWEST, fmax) / 3), math.log10(max(_BEYOND * fmax, _HIGHEST))
    rates = 2 * math.pi * np.logspace(low, high, math.ceil(_POLES * (high - low)))
    s = 2j * math.pi * np.logspace(low - 1, high, 3 * len(rates) // 2 + _POLES)
    henries = rise(s) / s[:, None, None]
    basis = np.c_[np.ones(len(s)), rates / (s[:, None] + rates)]
    values = henries.reshape(len(s), -1)
    found = np.linalg.lstsq(np.r_[basis.real, basis.imag], np.r_[values.real, values.imag], 1e-7)
    terms = found[0].reshape(-1, *henries.shape[1:])
    return terms[0], rates, rates[:, None, None] * terms[1:]


def band_of(fmax: float, per_decade: float) -> Real:
    """Return the hertz at which a netlist is held against the solution."""
    low = min(LOWEST, fmax / 10)
    return np.geomspace(low, fmax, math.ceil(per_decade * math.log10(fmax / low)) + 1)


def allowed_errors(true: Complex, is_dc: bool = False) -> tuple[Real, Real]:
    """Return the matrices that bound the errors in the real and in the imaginary part of Z.

    For any currents i and j, |i·error·j| may be √(i·allowed·i × j·allowed·j). So a small loop is
    held as closely as a large one, though its impedance is a difference of partial ones.
    """
    ohms, reactance, floor = true.real, true.imag, _FLOOR * np.eye(true.shape[-1])
    of_size = (_AT_DC if is_dc else _OF_Z) * (ohms + reactance) + floor
    of_loss = _OF_LOSS * ohms + _LOSS_OF_REACTANCE * reactance + floor
    both = of_size if is_dc else np.linalg.inv(np.linalg.inv(of_size) + np.linalg.inv(of_loss))
    return both, _OF_Z * reactance + _REACTANCE_OF_LOSS * ohms + floor


def scales(allowed: Real, driven: Array) -> tuple[Real, Real]:
    """Return the matrices by which `left @ error[:, driven] @ right` is a multiple of its limit."""
    left = np.linalg.inv(np.linalg.cholesky(allowed))
    return left, np.linalg.inv(np.linalg.cholesky(allowed[..., driven[:, None], driven])).mT
