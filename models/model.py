"""What every kind of model offers to the generators, the check and the report."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.account import distinct
from modalspice.models.arrays import Complex, Real, numeric
from modalspice.models.errors import InputError, require_range
from modalspice.models.shown import Shown
from modalspice.models.waves import between_pins, incidence_of

if TYPE_CHECKING:
    import skrf

MAX_FREQUENCIES = 100_001
MAX_S_ENTRIES = 30_000_000
_MOST_STRAY = 10e-12
LEAK = 1e9
"""Ohms between groups of pins that are otherwise isolated, so that none floats."""

INPUT_LEAK = 1e12
"""Ohms across an input, so that an unused one has an operating point."""

SILENCE = 1e-12
"""The volts of response to 1 V on an input that count as none."""

RELATIVE_ERROR = 0.05
"""The share of its own size by which an S entry may err, on top of the model's floor."""


@dataclass(frozen=True)
class Criterion:
    """A quantity far from z0, such as a DC resistance, whose error S-parameters would hide.

    `misfit` takes the native and the other wave matrices, (F, N, N) on frequencies within
    `band`, and returns errors (F, n, n) as multiples of what `limit` allows. Entry [i, j]
    belongs to `labels` i and j, or else to those pins. `points` over the band suffice to judge it.
    """

    name: str
    limit: str
    band: tuple[float, float]
    misfit: Callable[[Complex, Complex], Real]
    labels: tuple[str, ...] = ()
    points: int = 31


class Result(NamedTuple):
    """A figure that a designer wants: a number in SI units or None, or a list or dict of them.

    A dict with a `column` may be shown under that heading, in a table with a row for each entry.
    In one of `ranges`, each list of two numbers runs from the first to the second. A `minor` one
    tells of the method more than of the design, and is shown on request.
    """

    key: str
    label: str
    value: Any
    unit: str
    column: str = ""
    ranges: bool = False
    minor: bool = False


class Finding(NamedTuple):
    """A line of a verdict, in words. `holds` is None where there was nothing to judge."""

    holds: bool | None
    text: str


def together(*findings: Finding | None) -> Finding | None:
    """Return one line for several targets, with any that are missed first."""
    given = sorted(filter(None, findings), key=lambda one: one.holds is not False)
    judged = [one.holds for one in given if one.holds is not None]
    text = " ".join(one.text for one in given)
    return Finding(all(judged) if judged else None, text) if given else None


class Reading(NamedTuple):
    """A figure of the native solution, held against a second solution of the user's source.

    Both engines agree on whatever was misread, so only such a row can show it. `misfit` is the
    difference as a multiple of the `limit`.
    """

    name: str
    limit: str
    misfit: float
    where: str


def complex_frequencies(s: ArrayLike) -> Complex:
    values = numeric("The frequencies", s, complex).ravel()
    if not np.all(np.abs(values) < 1e20):
        raise InputError("Frequencies must be finite, and below 1e20 rad/s.")
    return values


def as_network(hertz: Real, waves: Complex, z0: float | Real, name: str) -> skrf.Network:
    """Return a scikit-rf network. `z0` is one reference, or one for each port."""
    import skrf

    frequency = skrf.Frequency.from_f(hertz, unit="Hz")
    return skrf.Network(frequency=frequency, s=waves, z0=np.full(waves.shape[:2], z0), name=name)


@dataclass(frozen=True, kw_only=True, eq=False)
class Device(Shown, ABC):
    """Whatever a source describes: it has a name, pins and an account, and can be built."""

    kind: ClassVar[str]  # as a spec names it
    target_name: ClassVar[str] = "Target"  # what `against_target` judges, in a word or two
    page_writer = "analyses.pages:page_of_model"

    name: str = "model"
    description: str = ""
    fmax: float | None = None
    """The top of the band in which its subcircuit must hold, in hertz."""
    tolerance: float = 0.005
    """The error that its subcircuit may have in any S entry."""
    assumed: tuple[str, ...] = field(default=(), repr=False)  # while its source was read

    def __post_init__(self) -> None:
        self._keep_number("tolerance", 1e-9, 0.5)
        if self.fmax is not None:
            self._keep_number("fmax", 1e-3, 1e13, "Hz")

    def _keep_number(self, key: str, low: float, high: float, unit: str = "") -> None:
        object.__setattr__(self, key, require_range(key, getattr(self, key), low, high, unit))

    @property
    @abstractmethod
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """The isolated groups of pins. In a linear model, the last of each is its reference."""

    @property
    @abstractmethod
    def ports(self) -> tuple[tuple[str, str], ...]:
        """The user's view: (plus, minus) pin names."""

    @property
    @abstractmethod
    def summary(self) -> str:
        """A few figures by which a user can tell that the source was read as they meant it."""

    @property
    @abstractmethod
    def pin_roles(self) -> dict[str, str]:
        """What each pin is for, in words."""

    @property
    def pins(self) -> tuple[str, ...]:
        """Pin names in subcircuit order."""
        return tuple(pin for group in self.groups for pin in group)

    @property
    def band(self) -> float:
        """fmax, for work that cannot go on without it."""
        if self.fmax is None:
            raise InputError("fmax is missing. Give the top of the band, as in fmax=1e9.")
        return self.fmax

    @property
    def basis_of_proof(self) -> str:
        """What a check holds ngspice against, as words in a sentence."""
        return "the native solution"

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences on what limits a check's verdict, such as noise in measured samples."""
        return ()

    @property
    def slow_caveats(self) -> tuple[str, ...]:
        """Those that take a second solution, which only a check spends."""
        return ()

    @property
    def assumptions(self) -> list[str]:
        """What reading its source took for granted or warned of, and its caveats."""
        return distinct([*self.assumed, *self.caveats])

    @property
    def against_target(self) -> Finding | None:
        """Whether the design meets the target that its spec sets, if it sets one."""
        return None

    @property
    def target_met(self) -> bool | None:
        """Whether the design meets its spec's target, or None without one."""
        return self.against_target.holds if self.against_target else None


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Device):
    """An immutable linear structure with named pins and a native wave matrix."""

    two_ended: ClassVar[bool] = False  # its ports are the near end's wires, then the far end's
    mains: ClassVar[bool] = False  # three wires are three phases
    default_floor: ClassVar[float | None] = None  # None for the tolerance

    floor: float | None = None
    """The error that a small S entry may have, on top of 5 % of its size."""
    z0: float = 50.0
    """The reference impedance of S, in ohms."""
    stray: float | None = None
    """The farads between a line's two references."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_number("z0", 1e-3, 1e6, "ohm")
        if self.floor is not None:
            self._keep_number("floor", 1e-15, 1.0)
        if self.stray is not None:
            self._keep_number("stray", 0.0, 1e-6, "F")

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that every model takes."""
        return {key.name: getattr(self, key.name) for key in fields(Model)}

    @property
    @abstractmethod
    def delays(self) -> tuple[float, float]:
        """The shortest and the longest time, in seconds, that a wave takes to cross."""

    @abstractmethod
    def wave_matrix(self, s: ArrayLike) -> Complex:
        """Return S at z0, (F, N, N), for complex frequencies s in rad/s.

        Rows follow `pin_ports`.
        """

    def band_waves(self, s: Complex) -> Complex:
        """Return S, accurate up to fmax. Above it, a slow solver may give any causal, passive S."""
        return self.wave_matrix(s)

    @abstractmethod
    def criteria(self) -> tuple[Criterion, ...]:
        """Return the quantities far from z0 that a subcircuit must get right."""

    def second_readings(self) -> tuple[Reading, ...]:
        """Return the rows of a check that take a second solution, and no run of ngspice."""
        return ()

    @property
    def accuracy(self) -> str:
        """How closely a subcircuit must agree, in words."""
        return f"{self.tolerance:g} in S"

    @property
    def sample_frequencies(self) -> Real | None:
        """The only hertz at which measured data are known, or None for a model that is solved."""
        return None

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """The (plus, minus) ports, counted from 0, that the source names as differential pairs."""
        return ()

    @property
    def unexcited(self) -> Model:
        """The model without its inputs, such as a line without its incident field."""
        return self

    @property
    def inputs(self) -> int:
        """How many of the last `pin_ports` draw no current, and stand outside passivity."""
        return 0

    @property
    def latency(self) -> float:
        """The seconds that an input takes to reach all of the structure."""
        return 0.0

    @property
    def ringing(self) -> float:
        """The seconds for which a wave stays, which set how sharp its resonances are."""
        return self.delays[1]

    @property
    def resonances(self) -> tuple[float, ...]:
        """Hertz at which the response is so sharp that a check should not rely on its grid."""
        return ()

    @property
    def pin_ports(self) -> tuple[tuple[str, str], ...]:
        """Every pin against the reference of its group."""
        return tuple((pin, group[-1]) for group in self.groups for pin in group[:-1])

    @property
    def ports(self) -> tuple[tuple[str, str], ...]:
        """The user's view: (plus, minus) pin names in S-matrix order."""
        return self.pin_ports[: len(self.pin_ports) - self.inputs]

    @property
    def pin_roles(self) -> dict[str, str]:
        roles = dict.fromkeys(self.pins, "Left open in the ports' S")
        roles |= {minus: "Reference" for _, minus in (*self.pin_ports, *self.ports)}
        for plus, minus in self.pin_ports[len(self.pin_ports) - self.inputs :]:
            roles[plus] = f"Input, against {minus}"
        return roles | {a: f"Port {k}, against {b}" for k, (a, b) in enumerate(self.ports, 1)}

    @property
    def port_incidence(self) -> Real:
        """(pins, ports): each port's voltage in those of `pin_ports`."""
        return incidence_of([plus for plus, _ in self.pin_ports], self.ports)

    def at_ports(self, waves: Complex) -> Complex:
        """Return S of `ports`, from the wave matrix. Other pins are open."""
        count = len(self.pin_ports) - self.inputs
        if self.ports == self.pin_ports[:count]:
            return waves[..., :count, :count]
        return between_pins(waves, self.port_incidence)

    @property
    def stray_capacitance(self) -> float:
        """The farads between a line's two references, which hold a floating end steady in ngspice.

        Unless `stray` gives them, they pass the tolerance's share of a port's current at fmax.
        """
        if not self.two_ended or len(self.groups) < 2:
            return 0.0
        slight = self.tolerance / (2 * math.pi * self.band * self.z0)
        return min(slight, _MOST_STRAY) if self.stray is None else self.stray

    @property
    def small_term_floor(self) -> float:
        return self.floor or self.default_floor or self.tolerance

    def small_term_limit(self, native: Complex) -> Real:
        """Return the error that each S entry may have, by its own size."""
        return RELATIVE_ERROR * np.abs(native) + self.small_term_floor

    def allowed_error(self, native: Complex) -> Real:
        """Return the tighter of the tolerance and the limit on small terms."""
        return np.minimum(self.tolerance, self.small_term_limit(native))

    @property
    def most_frequencies(self) -> int:
        return min(MAX_FREQUENCIES, MAX_S_ENTRIES // len(self.pin_ports) ** 2)

    def require_frequency_count(self, count: int) -> None:
        """Refuse a sweep that would not fit in memory, before anything is allocated."""
        if not 1 <= count <= self.most_frequencies:
            raise InputError(
                f"{count:,} frequencies were asked for, but the limit for {len(self.ports)} ports "
                f"is 1 to {self.most_frequencies:,}. Ask for fewer."
            )

    def port_waves(self, s: Complex) -> Complex:
        """Return S of the `ports`, as `network` gives it."""
        return self.at_ports(self.wave_matrix(s))

    def network(self, frequency: ArrayLike | skrf.Frequency) -> skrf.Network:
        """Return the native S-parameters as a scikit-rf network. Frequencies are in hertz."""
        hertz = np.atleast_1d(numeric("The frequencies", getattr(frequency, "f", frequency), float))
        self.require_frequency_count(hertz.size)
        ordered = hertz.ndim == 1 and hertz[0] >= 0 and np.all(np.diff(hertz) > 0)
        if not (ordered and np.isfinite(hertz[-1])):
            raise InputError("Frequencies must be a rising list of finite hertz, from 0 up.")
        network = as_network(hertz, self.port_waves(2j * math.pi * hertz), self.z0, self.name)
        network.port_names = [plus for plus, _ in self.ports]
        return network


def require_device(given: object) -> Device:
    if not isinstance(given, Device):
        raise InputError(f"A {type(given).__name__} is not a model. Get one from modalspice.load.")
    return given


def require_model(given: object) -> Model:
    """Return a linear model, and refuse anything else."""
    if not isinstance(device := require_device(given), Model):
        raise InputError(
            f"{device.name} is an IBIS buffer, which is not linear and has no S-parameters. Use "
            "build or check, or include its spec in a deck."
        )
    return device
