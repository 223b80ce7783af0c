"""A link around a model: its ports, its signal and its equalisers, and its pulse response."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.errors import InputError
from modalspice.models.model import Model
from modalspice.models.waves import from_decibels
from modalspice.models.words import engineering

SAMPLES = 32
"""In a unit interval."""

LEAD = 8
"""Unit intervals of a pulse response before its pulse starts, for a taper's and data's ringing."""

MAX_INTERVALS = 2**15

_LONGEST_TAIL = 2048  # unit intervals that are followed beyond the delay
_SHORT = 256  # unit intervals of a response that is cheap to solve in a wider band
_SHARP = 0.01  # of the gain: what is left of an edge where the usual band starts to be tapered
_TAIL = 0.002  # of the peak: the sum of the cursors in a response's last half that ends the search
_BLOCKED = 0.02  # of the peak: the sum of all cursors, below which a link passes no DC


@dataclass(frozen=True)
class Link:
    """`rate` symbols a second of `levels` levels, with straight edges of `rise` seconds.

    `swing` is the source's open-circuit volts, peak to peak. `drivers` are the victim's port or
    pair and then the aggressors', from 0. `ctle` is the decibels by which DC is lowered.
    """

    rate: float
    rise: float
    swing: float = 1.0
    levels: int = 2
    drivers: tuple[tuple[int, ...], ...] = ()
    receiver: tuple[int, ...] = ()
    ffe: tuple[float, ...] = (1.0,)
    ctle: float | None = None
    dfe: int = 0

    @property
    def interval(self) -> float:
        return 1 / self.rate

    @property
    def ctle_poles(self) -> tuple[float, float]:
        """In hertz, as in IEEE 802.3 annex 93A. The zero lies at the first times the DC gain."""
        return self.rate / 4, self.rate

    def ctle_gain(self, hertz: Real) -> Complex:
        if self.ctle is None:
            return np.ones(len(hertz), complex)
        first, second = (1j * hertz / pole for pole in self.ctle_poles)
        return (from_decibels(-self.ctle) + first) / ((1 + first) * (1 + second))


def shares(ports: tuple[int, ...]) -> list[tuple[int, float]]:
    """Return each port with its share of a source's voltage. A pair's are ½ and −½."""
    return [(port, (-1) ** k / len(ports)) for k, port in enumerate(ports)]


def _gains(waves: Complex, link: Link) -> Complex:
    """Return the received volts (F, drivers) for 1 V behind z0, with z0 on every other port."""
    volts = (np.eye(waves.shape[-1]) + waves) / 2
    weights = np.zeros((waves.shape[-1], len(link.drivers)))
    for k, driver in enumerate(link.drivers):
        for port, share in shares(driver):
            weights[port, k] = share
    return [1, -1][: len(link.receiver)] @ volts[:, link.receiver] @ weights


def _between_samples(known: Real, gains: Complex, hertz: Real) -> Complex:
    """Interpolate gains (F,) without their delay. Hold the last one, and make the first real."""
    weights = np.abs(gains[1:] * gains[:-1]) + 1e-300
    turns = np.angle(gains[1:] * gains[:-1].conj())
    delay = -(weights @ turns) / (weights @ np.diff(known)) / (2 * np.pi)
    slow = gains * np.exp(2j * np.pi * known * delay)
    if known[0] > 0:
        known, slow = np.r_[0, known], np.r_[math.copysign(abs(slow[0]), slow[0].real), slow]
    smooth = scipy.interpolate.Akima1DInterpolator(known, np.c_[slow.real, slow.imag])
    return smooth(hertz.clip(max=known[-1])) @ [1, 1j] * np.exp(-2j * np.pi * hertz * delay)


def _transfer(model: Model, link: Link, hertz: Real) -> Complex:
    if (known := model.sample_frequencies) is not None:
        gains = _gains(model.at_ports(model.wave_matrix(2j * np.pi * known)), link)
        return np.stack([_between_samples(known, column, hertz) for column in gains.T], axis=1)
    solve = model.band_waves if model.fmax else model.wave_matrix
    parts = batches(len(hertz), len(model.pin_ports))
    return np.concatenate(
        [_gains(model.at_ports(solve(2j * np.pi * hertz[part])), link) for part in parts]
    )


@dataclass(frozen=True, eq=False)
class Pulses:
    """The received `volts` (drivers, intervals, SAMPLES) of one symbol of +1 from each driver.

    `beyond` is the share of the victim's peak that comes from above the model's band. The
    cursors of the response's last half sum to the share `unsettled`. If a link is `blocked` at DC,
    and its droop outlasts the response, only the droop within the response is held.
    """

    volts: Real
    beyond: float = 0.0
    unsettled: float = 0.0
    blocked: bool = False

    def equalised(self, ffe: tuple[float, ...]) -> "Pulses":
        """Return the response to a symbol that is sent through these taps."""
        padded = np.pad(self.volts, ((0, 0), (0, len(ffe) - 1), (0, 0)))
        shifted = [tap * np.roll(padded, k, axis=1) for k, tap in enumerate(ffe)]
        return replace(self, volts=np.sum(shifted, axis=0))

    @property
    def peak(self) -> int:
        """The sample at which the victim's response is largest."""
        return int(np.abs(self.volts[0]).argmax())

    @property
    def settling(self) -> int:
        """The unit intervals after which all that is left of the response is 1 % of its peak."""
        left = np.cumsum(np.abs(self.volts).max(axis=2).sum(axis=0)[::-1])[::-1]
        return int((left > 0.01 * np.abs(self.volts[0]).max()).sum())


def _top(model: Model, link: Link, count: int) -> float:
    """Return the hertz up to which S is used: wider, where a short link keeps corners sharp."""
    usual = SAMPLES / 2 * link.rate
    most = (model.fmax or math.inf) * (8 if model.sample_frequencies is None else 2)
    if most <= usual or count > _SHORT:
        return min(usual, most)
    low, high = np.abs(_transfer(model, link, np.array([link.rate / 4, usual / 2]))[:, 0])
    sharp = high * min(1, 2 / (math.pi * usual * link.rise)) > _SHARP * low
    return min(most, 4 * usual if sharp else usual)


def pulse_response(model: Model, link: Link) -> Pulses:
    """Transform S to the response to one symbol, over as many intervals as its tail needs.

    The transform is periodic, so what is left of the tail comes round again, and DC is exact.
    But a blocking capacitor's droop would then cancel the pulse within the response, however slow
    it is. It comes round as a level that is there before the pulse too, and that is taken off.
    """
    least = 64 + 3 * model.delays[1] * link.rate
    if least > MAX_INTERVALS:
        raise InputError(
            f"the delay of {engineering(model.delays[1], 's')} holds over "
            f"{MAX_INTERVALS // 3:,} symbols. Use a lower rate or a shorter model."
        )
    count, gains = 2 ** math.ceil(math.log2(least)), None
    top = _top(model, link, count)
    finer = math.ceil(2 * top / link.rate / SAMPLES - 1e-9)
    while True:
        hertz = np.arange(math.floor(top / link.rate * count) + 1) * link.rate / count
        coarse, gains = gains, np.empty((len(hertz), len(link.drivers)), complex)
        if coarse is None:
            gains[:] = _transfer(model, link, hertz)
        else:
            gains[::2], gains[1::2] = coarse, _transfer(model, link, hertz[1::2])
        centre = LEAD * link.interval + (link.interval + link.rise) / 2
        source = np.sinc(hertz * link.interval) * np.sinc(hertz * link.rise) * link.swing / 2
        taper = np.sin(np.pi * np.minimum(1 - hertz / top, 0.5)) ** 2
        shape = source * taper * link.ctle_gain(hertz) * np.exp(-2j * np.pi * hertz * centre)
        spectra = SAMPLES * gains.T * shape
        outside = spectra[0] * (hertz > (model.fmax or math.inf))
        waves = finer * scipy.fft.irfft([*spectra, outside], finer * count * SAMPLES)[:, ::finer]
        volts = waves[:-1].reshape(-1, count, SAMPLES)
        peak = np.abs(volts[0]).max() + 1e-300
        tail = np.abs(volts[:, count // 2 :]).sum(axis=(0, 1)).max()
        if tail <= _TAIL * peak or count >= least + _LONGEST_TAIL / 2:
            blocked = bool(tail > _TAIL * peak and abs(volts[0, :, 0].sum()) < _BLOCKED * peak)
            if blocked:
                volts = volts - volts[:, -count // 16 :].mean(axis=(1, 2), keepdims=True)
            beyond = float(np.abs(waves[-1]).max() / peak)
            return Pulses(volts, beyond, float(tail / peak), blocked)
        count *= 2


def received(pulses: Pulses, patterns: list[Real]) -> Real:
    """Return the waveform of each driver's symbols, from rest. It starts LEAD intervals early."""
    wave = np.zeros((SAMPLES, len(patterns[0]) + pulses.volts.shape[1] - 1), np.float32)
    for pulse, pattern in zip(pulses.volts.astype(np.float32), patterns, strict=True):
        sent = pattern.astype(np.float32)[None]
        for phases in np.split(np.arange(SAMPLES), 4):  # a part at a time, to bound the memory
            wave[phases] += scipy.signal.oaconvolve(sent, pulse.T[phases], axes=1)
    return wave.T.ravel()
