"""An IBIS buffer in one corner. It is not linear, so it has no S-parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.ibis.tables import IVCurve, Package, Waveform
from modalspice.models.model import Criterion, Model
from modalspice.models.words import engineering

THRESHOLD = 0.5
"""The volts above vss at which `in` and `enable` switch."""

_ROLES = {
    "pad": "The signal",
    "vcc": "The supply",
    "vss": "The ground",
    "in": f"Drives the pad high above {THRESHOLD} V",
    "enable": f"Turns the driver on above {THRESHOLD} V",
    "pad_n": "The signal's complement",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Buffer(Model):
    """A pull-up and a pull-down that switch, beside clamps and the die's capacitance.

    The capacitance lies to vss, but for `supply_capacitance`. A `differential` buffer is two of
    them, of which the second switches `skew` seconds later.
    """

    kind: ClassVar[str] = "ibis"
    linear: ClassVar[bool] = False

    model_type: str
    corner: str
    supply: float
    capacitance: float
    supply_capacitance: float = 0.0
    pullup: IVCurve | None = None
    pulldown: IVCurve | None = None
    clamps: tuple[IVCurve, ...] = ()
    rising: tuple[Waveform, ...] = ()
    falling: tuple[Waveform, ...] = ()
    has_enable: bool = False
    package: Package | None = None
    differential: bool = False
    skew: float = 0.0
    thresholds: tuple[float, float] | None = None
    remarks: tuple[str, ...] = ()

    @property
    def drives(self) -> bool:
        return bool(self.pullup or self.pulldown)

    @property
    def pins(self) -> tuple[str, ...]:
        present = True, True, True, self.drives, self.has_enable, self.differential
        return tuple(pin for pin, there in zip(_ROLES, present, strict=True) if there)

    @property
    def pin_roles(self) -> dict[str, str]:
        return _ROLES

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return (self.pins,)

    @property
    def pin_ports(self) -> tuple[tuple[str, str], ...]:
        return tuple((pin, "vss") for pin in self.pins if pin.startswith("pad"))

    @property
    def delays(self) -> tuple[float, float]:
        return 0.0, 0.0

    @cached_property
    def edge(self) -> float:
        """The seconds of its sharpest edge; for an input, those that 50 Ω take to charge it."""
        own = max(70 * (self.capacitance + self.supply_capacitance), 1e-11)
        return min((float(table.sharpest) for table in (*self.rising, *self.falling)), default=own)

    @property
    def summary(self) -> str:
        parts = [
            f"{'differential ' * self.differential}{self.model_type} buffer",
            f"{self.corner} corner",
            engineering(self.supply, "V", 4),
            f"C_comp {engineering(self.capacitance + self.supply_capacitance, 'F')}",
            "with its package" if self.package else "without a package",
        ]
        return ", ".join(parts)

    @property
    def basis_of_proof(self) -> str:
        return "the IBIS file's tables and a native integration"

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.remarks

    def criteria(self) -> tuple[Criterion, ...]:
        return ()

    def wave_matrix(self, s: ArrayLike) -> Complex:
        raise InputError(
            f"{self.name} is an IBIS buffer, which is not linear and has no S-parameters. Use "
            "build or check, or include its spec in a deck."
        )

    def currents(self, pad: Real, enabled: bool = True, rail: str | None = None) -> Real:
        """Return the amperes (3, V) into the pull-up, the pull-down and the clamps.

        With a `rail`, only those count that flow on to it.
        """

        def through(curve: IVCurve | None) -> Real:
            return curve.at(pad, self.supply) if curve and rail in (None, curve.rail) else 0 * pad

        state = "driving" if enabled and self.drives else "non-driving"
        clamps = (clamp for clamp in self.clamps if clamp.when in ("all", state))
        pulls = [enabled * through(curve) for curve in (self.pullup, self.pulldown)]
        return np.array([*pulls, sum(map(through, clamps), 0 * pad)])

    def level(self, high: bool, resistance: float, bias: float) -> float:
        """Return the die's steady volts, with a resistance to `bias` volts."""
        pad = np.linspace(-1, 2, 6001) * max(abs(self.supply), abs(bias))
        total = np.array([high, not high, 1]) @ self.currents(pad) + (pad - bias) / resistance
        return float(np.interp(0, np.maximum.accumulate(total), pad))
