"""What a measured part does at DC, inferred from its lowest samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.fitting.positive import nonnegative_shares
from modalspice.models.measured.lumped import OPEN_OHMS, LumpedPart, Wires
from modalspice.models.measured.noise import impedance_allowance, noise_allowance
from modalspice.models.measured.rail import Rail
from modalspice.models.measured.views import OPEN, SHORT, admittances, lowest_count, views
from modalspice.models.words import engineering

_FEWEST = 6  # samples
_SURE = 0.25  # the share of a resistance that may be in doubt without a warning
_LEAST_OHMS = 1e-3  # for a winding whose resistance the samples do not show
_USUAL_SHARE = 0.4  # of the loss at the first sample, where the skin effect hides that at DC
_SHORT = 1.5  # radians along a wire, beyond which standing waves blur its loss
_LAW = 0.02  # the share of the losses by which their law may be off
_REACTIVE = 0.02  # of |Z|: a smaller term in 1/f is no evidence of a part
_LINE_POWERS = np.array([0.5, 1, 2, 3, 5])  # of f, in a short line's reactance
_MOST_LOW, _LOW_SPAN = 200, 16.0  # the samples, and their ratio of frequencies, that show a 1/f
_SIGNIFICANT = 10.0  # times the doubt
_FAINTEST, _PLAIN = 1e-4, 0.1  # of S: a 1/f that a calibration leaves; one that could not be missed
_REFLECTS = 0.95  # of a wave
_BROAD = 0.25  # of the last frequency: a band that starts higher says nothing of DC
_DEAD_SHORT = 4e-8  # of S: a microhm at 50 Ω, so that a source across it has a solution
_CAPACITIVE = 1.3  # radians
_STEADY = 0.1  # nepers of scatter
_HIGH = 100.0  # times a rail's level
_MOST_SHOWN = 6  # ports
_SETTLED = 0.01  # of S


@dataclass(frozen=True, eq=False)
class DcValue:
    """The real S at DC, or None where it is left to the fit.

    `origin` is stated, sampled, inferred or extrapolated. `ohms` is the resistance of the part or
    of each wire, and inf for an open. `doubt` says why the samples do not settle it. A capacitor
    of more than `hidden` farads in a wire would not show in them. One that does show
    blocks below `corner` hertz.
    """

    waves: Real | None = field(repr=False)
    origin: str
    ohms: tuple[float, ...] = ()
    doubt: str = ""
    hidden: float = math.inf
    corner: float = 0.0


UNKNOWN = DcValue(None, "extrapolated", doubt="its lowest samples do not show what it does there")


def _wired(wires: Wires, ohms: Sequence[float], z0: float) -> Real:
    """Return S of resistors from port to port, with no leak to the reference."""
    waves = np.eye(2 * len(wires))
    for ends, resistance in zip(wires, ohms, strict=True):
        waves[np.ix_(ends, ends)] += 2 * z0 / (resistance + 2 * z0) * np.array([[-1, 1], [1, -1]])
    return waves


def stated_dc(ohms: float, part: LumpedPart | None, wires: Wires, z0: float) -> DcValue:
    """Return the value of a part with this resistance, or of equal windings or wires with it."""
    wires = part.wires if part else wires
    each = (ohms,) * max(len(wires), 1)
    if not part or part.fixture == "series":
        return DcValue(_wired(wires, each, z0), "stated", each)
    ports = len(part.basis)
    return DcValue(2 / (ports + z0 / (ohms + 1e-30)) - np.eye(ports), "stated", each)


def _ohms_text(ohms: float) -> str:
    if ohms > OPEN_OHMS / 10:
        return "open"
    return "a short" if ohms < _LEAST_OHMS / 100 else f"{ohms:.3g} ohm"


def _readings(ohms: Real, ports: Array) -> str:
    read = (f"{_ohms_text(ohms[k])} at p{k + 1}" for k in ports[:_MOST_SHOWN])
    return ", ".join(read) + ", …" * (len(ports) > _MOST_SHOWN)


def port_resistances(waves: Real, z0: float) -> str:
    """Say what an ohmmeter reads at each port, while the others have z0."""
    ohms = z0 * (1 + waves.diagonal()) / (1 - waves.diagonal()).clip(z0 / OPEN_OHMS)
    others = f", with {z0:g} ohm on the other ports" * (len(ohms) > 1)
    return _readings(ohms, np.arange(len(ohms))) + others


def _rail_resistances(rail: Rail, waves: Real) -> str:
    """Say what an ohmmeter reads at a rail's first ports."""
    read = diagonal(views(waves[None], rail.z0))[:, 0].real
    read = np.where(read > OPEN / (2 * len(rail.low)), math.inf, read)
    opened, shorted = (_readings(view, np.flatnonzero(rail.low)) for view in read)
    floats = np.isinf(read[0, rail.low]).all()
    opened = "no path to ref" if floats else f"{opened}, with the other ports open"
    return f"{opened}; {shorted}, with the others shorted"


def dc_text(dc: DcValue, held: LumpedPart | Rail | Wires, z0: float) -> str:
    """Say the value in ohms, as suits what is `held`. Empty where it is left to the fit."""
    if dc.waves is None:
        return ""
    if isinstance(held, Rail):
        return _rail_resistances(held, dc.waves)
    if not dc.ohms:
        return port_resistances(dc.waves, z0)
    if isinstance(held, LumpedPart) and (held.fixture != "series" or math.isinf(dc.ohms[0])):
        return _ohms_text(dc.ohms[0])
    wires = zip(dc.ohms, held.wires if isinstance(held, LumpedPart) else held, strict=True)
    each = (f"{_ohms_text(ohms)} from p{a + 1} to p{b + 1}" for ohms, (a, b) in wires)
    return f"{', '.join(each)}, and no leak"


def inferred_dc(hertz: Real, waves: Complex, held: LumpedPart | Rail | Wires, z0: float) -> DcValue:
    """Infer the value of a part, of a rail, or of a network with any wires through it."""
    if isinstance(held, LumpedPart):
        return _lumped_dc(held)
    if isinstance(held, Rail):
        return _rail_dc(held)
    if held and (through := _wires_dc(hertz, waves, z0, held)):
        return through
    if _still_rising(hertz, waves):
        return UNKNOWN
    return _reactive_dc(hertz, waves) or _settled_dc(hertz, waves)


def _lumped_dc(part: LumpedPart) -> DcValue:
    """Infer a part's DC value. A choke's windings have the resistance of its best-known mode."""
    modes = zip(part.ohms.T, part.allowance.T, strict=True)
    infer = _from_magnitude if part.magnitude_only else _at_dc
    ohms, doubt = min((infer(part.hertz, *mode) for mode in modes), key=lambda found: found[1])
    why = ""
    if math.isinf(doubt):
        ohms, why = _LEAST_OHMS, "the samples start above its self-resonance"
    elif doubt > _SURE * ohms:
        why = f"the samples show only that it is below {ohms + doubt:.2g} ohm"
        ohms = max(ohms, min(_LEAST_OHMS, doubt))
    return replace(stated_dc(ohms, part, (), part.z0), origin="inferred", doubt=why)


def _from_magnitude(hertz: Real, ohms: Complex, allowance: Real) -> tuple[float, float]:
    """Infer a large resistance from |Z|² = R² + (ωL)², where the phase is too coarse for it."""
    size = np.abs(ohms)
    if np.angle(ohms[0]) < -math.pi / 4:
        return math.inf, 0.0
    square, doubt = _extrapolated(hertz, size**2, 2 * size * (allowance + 0.003 * size))
    return math.sqrt(square), math.sqrt(square + doubt) - math.sqrt(square)


def _at_dc(hertz: Real, ohms: Complex, allowance: Real) -> tuple[float, float]:
    """Return an impedance's value at DC, and how far that may be off."""
    size = np.abs(ohms)
    count = lowest_count(hertz, 3)
    x, limits = hertz[:count] / hertz[0], (allowance + 1e-3 * size)[:count]
    # X = ωL − 1/ωC in series, and B = ωC − 1/ωL in parallel. The roots stand for losses.
    series, series_miss = nonnegative_shares(
        np.c_[-1 / x, x, x**0.5, -(x**-0.9)], ohms.imag[:count], limits
    )
    admittances = 1 / ohms[:count]
    parallel, parallel_miss = nonnegative_shares(
        np.c_[-1 / x, x, x**0.9], admittances.imag, limits / size[:count] ** 2
    )
    blocks = series[0] + series[3] > max(_REACTIVE * size[0], 2 * allowance[0])
    if blocks and ohms[0].imag < 0:
        if parallel[0] * size[0] > 2 * _REACTIVE and parallel_miss < series_miss / 2:
            return 0.0, math.inf
        conductance, doubt = _extrapolated(hertz, (1 / ohms).real, allowance / size**2)
        flat = admittances[0].real > admittances[0].imag / 2 and doubt < _SURE * conductance
        return (1 / conductance, doubt / conductance**2) if flat else (math.inf, 0.0)
    steepens = ohms[count - 1].imag / x[-1] > ohms[0].imag
    if blocks and steepens and series_miss < min(parallel_miss / 2, 1):
        return math.inf, 0.0
    return _extrapolated(hertz, ohms.real, allowance)


def _extrapolated(hertz: Real, ohms: Real, allowance: Real) -> tuple[float, float]:
    """Return a resistance at DC, below losses in √f, f and f², and how far it may be off.

    The widest run of samples that this law fits averages the most noise.
    """
    limits = allowance / 3 + 1e-3 * np.abs(ohms) + 1e-30
    found: list[tuple[float, float]] = []
    counts = np.searchsorted(hertz, hertz[0] * 2.0 ** np.arange(1, 8))
    for count in np.unique(counts.clip(_FEWEST, len(hertz))):
        columns = (hertz[:count, None] / hertz[0]) ** np.array([0, 0.5, 1, 2])
        shares, miss = nonnegative_shares(columns, ohms[:count], limits[:count])
        if found and miss > 1.5:
            break
        kept = columns[:, np.r_[True, True, shares[2:] > 0]] / limits[:count, None]
        spread = float(np.linalg.norm(np.linalg.pinv(kept)[0]))
        found.append((float(shares[0]), 2 * max(miss, 0.3) * spread + _LAW * shares[1:].sum()))
    return min(found, key=lambda estimate: estimate[1])


def _wires_dc(hertz: Real, samples: Complex, z0: float, wires: Wires) -> DcValue | None:
    """Infer the wires' resistances, as what remains at DC of the power that they absorb.

    None if that loss is there without the reflection that a resistor in series would give, as in
    an attenuator.
    """
    absorbed = 1 - (np.abs(samples) ** 2).sum(axis=1)
    allowance = 2 * noise_allowance(hertz, samples).max(axis=(1, 2))
    series, shunt = _reactive(samples[0], wires, allowance[0])
    if shunt.any() and not series.all():
        return None
    reactances, faintest = np.transpose(
        [_series_reactance(hertz, samples, *ends) for ends in wires]
    )
    series |= reactances > faintest
    found, bounds = [], []
    for (a, b), blocked in zip(wires, series, strict=True):
        if blocked:
            found.append(math.inf)
            continue
        share = ((absorbed[:, a] + absorbed[:, b]) / 2).clip(-0.5, 0.499)
        # The inverse of 4·R·z0/(R + 2·z0)².
        resistance = 4 * z0 * share / (1 + np.sqrt(1 - 2 * share)) ** 2
        ripple = 0.02 * np.abs(resistance) * (1 - samples[:, b, a].real)
        ohms, doubt = _extrapolated(hertz, resistance, z0 * allowance + 3 * ripple)
        flat = ohms > max(0.04 * z0, 0.8 * resistance[:_FEWEST].mean())
        if flat and samples[:2, a, a].real.mean() < 0.5 * ohms / (ohms + 2 * z0):
            return None
        lowest = max(float(resistance[0]), _LEAST_OHMS)
        long = np.abs(np.unwrap(np.angle(samples[:_FEWEST, b, a]))).max() > _SHORT
        if long or doubt > _SURE * ohms or ohms < _SURE * lowest:
            ohms = max(ohms, _USUAL_SHARE * lowest)
            bounds.append(max(lowest, ohms + doubt))
        found.append(float(ohms))
    why = ""
    if bounds:
        why = f"the samples show only that it is below {max(bounds):.2g} ohm"
        usual = float(np.mean(found, where=~series))  # a guess must not unbalance a pair
        found = [math.inf if blocked else usual for blocked in series]
    hidden, corner = math.inf, float(hertz[0] * (reactances * (reactances > faintest)).max())
    if not series.all():
        hidden = float(1 / (4 * math.pi * hertz[0] * z0 * faintest[~series].max()))
    return DcValue(_wired(wires, found, z0), "inferred", tuple(found), why, hidden, corner)


def _series_reactance(hertz: Real, samples: Complex, a: int, b: int) -> tuple[float, float]:
    """Return a capacitor's X/(2·z0) in a wire at the first sample, and the least that would show.

    Reflection over transmission is half of what lies in series, less half of what lies across. A
    line of any impedance and loss makes that rise from DC, and only a capacitor makes it fall.
    """
    turned = np.abs(np.unwrap(np.angle(samples[:_MOST_LOW, b, a])))
    count = int(np.logical_and.accumulate(turned < _SHORT).sum())
    count = min(count, max(int(np.searchsorted(hertz, _LOW_SPAN * hertz[0])), 2 * _FEWEST))
    if count < len(_LINE_POWERS) + _FEWEST // 2 + 1:
        return 0.0, _PLAIN
    low, x = samples[:count], hertz[:count, None] / hertz[0]
    ratio = ((low[:, a, a] + low[:, b, b]) / (low[:, a, b] + low[:, b, a])).imag
    through = low[:, b, a]
    sinh, powers = 1 / through - through, (x / x[-1]) ** _LINE_POWERS
    laws = powers, np.c_[sinh.real, sinh.imag, powers[:, [0, 1, 3]]]

    def estimate(law: Real, start: int) -> tuple[float, float]:
        columns = np.c_[-1 / x, law][start:]
        solver = np.linalg.pinv(columns)
        left = ratio[start:] - columns @ (solver @ ratio[start:])
        noise = np.linalg.norm(left) / math.sqrt(len(left) - columns.shape[1])
        return float(solver[0] @ ratio[start:]), float(noise * np.linalg.norm(solver[0]))

    law = min(laws, key=lambda law: estimate(law, 0)[1])
    (whole, doubt), (rest, _) = estimate(law, 0), estimate(law, 1)  # one sample is no proof
    steady = abs(rest - whole) < _SURE * whole
    faintest = min(max(_SIGNIFICANT * doubt, _FAINTEST, 0 if steady else 2 * whole), _PLAIN)
    return whole * steady, faintest


def _reactive(lowest: Complex, wires: Wires, allowance: float) -> tuple[Array, Array]:
    """Return the wires with a capacitor in series, and those with an inductor to the reference.

    A line that is still short shows only the opposite of each.
    """
    near, far = np.transpose(wires)
    back, through = (lowest[near, near] + lowest[far, far]) / 2, lowest[far, near]
    short, least = np.abs(np.angle(through)) < 1, max(2 * allowance, _SETTLED / 2)
    return short & ((back - through).imag < -least), short & ((back + through).imag > least)


def _still_rising(hertz: Real, samples: Complex) -> bool:
    """Tell whether a transmission grows towards DC, as a filter's does above its corner."""
    count = lowest_count(hertz)
    x, sizes = np.log(hertz[:count] / hertz[0]), np.abs(samples[:count]) + 1e-300
    steady = np.median(np.abs(np.diff(np.log(sizes), 2, axis=0)), axis=0) < _STEADY
    rises = np.log(sizes[0] / sizes[-1]) > x[-1] / 2
    return bool(np.any(rises & steady & ~np.eye(samples.shape[1], dtype=bool)))


def _reactive_dc(hertz: Real, samples: Complex) -> DcValue | None:
    """Infer DC where every mode is heading for an open or a short, as a filter's do.

    Such a mode reflects nearly all, with a phase that runs evenly to 0 or π.
    """
    x, low = hertz[:_FEWEST] / hertz[0], samples[:_FEWEST]
    if hertz[0] > _BROAD * hertz[-1]:
        return None
    modes = np.linalg.eigh((low[0] + low[0].T).real)[1]
    reflections = diagonal(modes.T @ low @ modes)
    signs = np.sign(reflections[0].real)
    phases = np.unwrap(np.angle(reflections * signs), axis=0)
    at_dc = np.linalg.lstsq(np.c_[x**0, x, x**3], phases)[0][0]
    # The phase of an inductor or a capacitor falls. One that rises is past a resonance.
    falls = (phases[-1] < phases[0].clip(max=0)) & (np.abs(at_dc) < _SETTLED - phases[0] / 10)
    if np.abs(reflections[0]).min() < _REFLECTS or np.abs(phases[0]).max() > 1 or not falls.all():
        return None
    # A short keeps the resistance that it shows, and an open does not leak.
    sizes = np.linalg.lstsq(np.c_[x**0, x**2], np.abs(reflections))[0][0]
    sizes = np.maximum(sizes, np.abs(reflections[0])).clip(max=1 - _DEAD_SHORT)
    return DcValue(modes * np.where(signs > 0, 1, -sizes) @ modes.T, "inferred")


def _settled_dc(hertz: Real, samples: Complex) -> DcValue:
    """Infer DC where S has come to rest at the lowest samples, as a splitter's or a load's has."""
    x, low = hertz[:_FEWEST] / hertz[0], samples[:_FEWEST].reshape(_FEWEST, -1)
    if x[-1] < 1.5:
        return UNKNOWN
    rising = np.linalg.lstsq(np.c_[1 / x, x, x**2], low.imag)[0]
    real = np.linalg.lstsq(np.c_[x**0, x, x**2], low.real)[0][0]
    if max(np.abs(rising[0]).max(), np.abs(real - low[0].real).max()) > _SETTLED:
        return UNKNOWN
    waves = real.reshape(samples.shape[1:])
    values, modes = np.linalg.eigh((waves + waves.T) / 2)
    # A mode that is open as far as the samples show does not leak.
    slack = noise_allowance(hertz, samples)[0].max() + np.abs(real - low[0].real).max()
    values = np.where(values > 1 - min(slack + 1e-4, _SETTLED), 1, values.clip(-1))
    return DcValue(modes * values @ modes.T, "inferred")


def _rail_dc(rail: Rail) -> DcValue:
    """Infer a rail's DC value: a net that is a capacitance is open, and all else resists."""
    count = lowest_count(rail.hertz, 3)
    hertz, unit = rail.hertz[:count], np.eye(len(rail.low))
    siemens = admittances(rail.waves[:count], rail.level)
    conducts, to_ref = [], np.zeros(siemens.shape, complex)
    for net in rail.nets:
        own = siemens[:, net][:, :, net].sum(axis=2)
        is_open = _floats(hertz, 1 / (own.sum(axis=1) + 1 / OPEN_OHMS), rail.level)
        to_ref[:, net, net] = own * is_open
        conducts.append(unit[:, net] @ scipy.linalg.helmert(len(net), full=not is_open).T)
    modes, why, first = np.hstack(conducts), "", engineering(hertz[0], "Hz")
    if len(rail.nets) > 1:
        why = f"an inductor that is far past its resonance at {first} would pass for an open"
    if not modes.size:
        return DcValue(unit, "inferred", doubt=why)
    # The capacitors may lie within the net, as in a T, or at its ports, as in a pi.
    ways = (_resistances(hertz, modes.T @ each @ modes) for each in (siemens, siemens - to_ref))
    axes, values, doubts, lowest = min(ways, key=lambda way: float((way[2] / way[1]).max()))
    if np.any(np.abs(lowest.imag) > lowest.real):
        why = f"it is still reactive at {first}, so a capacitor would pass for a conductor"
    elif np.any(doubts > _SURE * values):
        why = f"its resistances are still in doubt at {first}"
    reflections, axes = (values - rail.z0) / (values + rail.z0), modes @ axes
    return DcValue(unit - modes @ modes.T + axes * reflections @ axes.T, "inferred", doubt=why)


def _floats(hertz: Real, ohms: Complex, level: float) -> bool:
    """Tell whether a net is open at DC, by its impedance with all its ports tied together."""
    allowance, size = impedance_allowance(hertz, ohms[:, None])[:, 0], np.median(np.abs(ohms))
    lost = size > _HIGH * level and np.median(allowance / np.abs(ohms)) > 1
    plain = lost or size > OPEN or np.median(np.angle(ohms)) < -_CAPACITIVE
    return bool(plain or math.isinf(sum(_at_dc(hertz, ohms, allowance))))


def _resistances(hertz: Real, siemens: Complex) -> tuple[Real, Real, Real, Complex]:
    """Return the axes of a resistance matrix, its values at DC, their doubts, and the first Z."""
    ohms = np.linalg.inv(siemens + siemens.mT + np.eye(siemens.shape[-1]) / OPEN_OHMS) * 2
    axes = np.linalg.eigh(ohms[0].real)[1]
    along = diagonal(axes.T @ ohms @ axes)
    modes = zip(along.real.T, impedance_allowance(hertz, along).T, strict=True)
    values, doubts = np.transpose([_extrapolated(hertz, *mode) for mode in modes])
    lowest = along[0]
    doubts = np.maximum(doubts, np.abs(lowest.real - values))
    values = np.maximum(values, _USUAL_SHARE * lowest.real).clip(SHORT)
    # Past a resonance the real part says nothing of the resistance.
    past = lowest.imag < -np.abs(lowest.real)
    return axes, np.where(past, _LEAST_OHMS, values), np.where(past, OPEN, doubts), lowest
