"""Native transients: the wave matrix on a line in the right half plane, inverted by FFT."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real, batches, numeric
from modalspice.models.errors import InputError, require_range
from modalspice.models.model import Model, require_model
from modalspice.models.waves import loaded_voltages

MAX_SAMPLES = 40_000_000

# The transform is periodic, and damping silences the earlier periods. Using only the first
# part of the period keeps the undamping from amplifying the truncation error.
_PERIODS = 4


@dataclass(frozen=True)
class Edge:
    """A step from 0 to 1 that starts at t = 0 and ends at `duration` seconds.

    A `smooth` edge is x − sin(2πx)/2π with x = t/duration; the main lobe of its spectrum ends
    at 2/duration. Otherwise it is the straight ramp of SPICE's PWL.
    """

    duration: float
    smooth: bool = True

    def transform(self, s: Complex) -> Complex:
        """The Laplace transform."""
        x = s * self.duration
        ramp = -np.expm1(-x) / (s * x)
        return ramp / (1 + (x / (2 * math.pi)) ** 2) if self.smooth else ramp

    def at(self, times: Real) -> Real:
        """Return the edge's values at these times, in seconds."""
        x = np.clip(times / self.duration, 0, 1)
        return x - self.smooth * np.sin(2 * math.pi * x) / (2 * math.pi)

    def bandwidth(self, accuracy: float) -> float:
        """Return the hertz that carry the edge to `accuracy`, with a margin for the undamping."""
        cycles = 0.5 * accuracy ** (-1 / 3) if self.smooth else 0.2 / accuracy
        return max(cycles, 4) / self.duration


def step_response(
    model: Model,
    edge: Edge,
    stop: float,
    sources: ArrayLike,
    loads: ArrayLike,
    accuracy: float = 1e-4,
) -> tuple[Real, Real]:
    """Return times (T,) up to `stop`, and port voltages (T, N), from rest.

    Each port ends in its source, `sources[k]` volts times the edge, behind `loads[k]` ohms.
    `accuracy` is a share of the sources' amplitude.
    """
    require_model(model)
    sources, loads = require_drive(edge, stop, sources, loads)
    require_range("The accuracy", accuracy, 1e-12, 0.1)

    def voltages(s: Complex) -> Complex:
        return loaded_voltages(model.at_ports(model.band_waves(s)), model.z0, sources, loads)

    return edge_response(voltages, len(model.ports), edge, stop, accuracy)


def require_drive(
    edge: Edge, stop: float, sources: ArrayLike, loads: ArrayLike
) -> tuple[Real, Real]:
    """Check a transient's arguments, and return the sources and the loads as arrays."""
    if not isinstance(edge, Edge):
        raise InputError("The edge must be an Edge, as in modalspice.Edge(1e-9).")
    require_range("The edge's duration", edge.duration, 1e-18, 1e9, "s")
    require_range("The stop time", stop, 1e-18, 1e9, "s")
    # A reactance that is the same at every frequency would not be causal.
    sources, loads = numeric("The sources", sources, float), numeric("The loads", loads, float)
    if not np.all((np.diag(loads) if loads.ndim == 2 else loads) >= 0):
        raise InputError("The loads must be resistances of 0 or more, with inf for an open port.")
    return sources, loads


def edge_response(
    transfer: Callable[[Complex], Complex],
    ports: int,
    edge: Edge,
    stop: float,
    accuracy: float,
    order: int | None = None,
) -> tuple[Real, Real]:
    """Return times (T,) and values (T, ports), for a transfer function that gives (F, ports).

    `order` is that of the matrices that it works on, if not `ports`.
    """
    period = _PERIODS * max(stop, edge.duration)
    count = math.ceil(edge.bandwidth(accuracy) * period)
    samples = max(4 * count, 4096)
    if samples * ports > MAX_SAMPLES:
        raise InputError(
            f"This waveform needs {samples * ports:,} samples, and the limit is {MAX_SAMPLES:,}. "
            "Stop sooner or use a slower edge."
        )
    samples = scipy.fft.next_fast_len(samples, real=True)
    damping = -math.log(accuracy / 10) / period
    s = damping + 2j * math.pi * np.arange(count) / period
    spectrum = np.empty((count, ports), complex)
    for part in batches(count, order or ports):
        spectrum[part] = transfer(s[part])
    damped = scipy.fft.irfft(spectrum * edge.transform(s)[:, None], samples, axis=0)
    time = np.arange(math.floor(samples * stop / period) + 1) * period / samples
    return time, damped[: len(time)] * (samples / period * np.exp(damping * time))[:, None]
