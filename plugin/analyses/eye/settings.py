"""From what the user asks of an eye to a link around a model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from modalspice.base.quantities import NUMBER, quantity
from modalspice.formats.networks import GivenGroups, parse_groups
from modalspice.models.account import assume
from modalspice.models.errors import InputError, about, require_range, require_whole
from modalspice.models.eye.link import Link
from modalspice.models.eye.opening import EyeMask
from modalspice.models.eye.patterns import POLYNOMIALS
from modalspice.models.modal.bases import groups_text
from modalspice.models.model import Model
from modalspice.models.words import engineering
from modalspice.spec.schema import quantity_within

MAX_BITS = 2_000_000
MAX_TAPS = 64
MAX_AGGRESSORS = 63

_RISE = 0.2  # of a unit interval, by default
_USUAL_BITS = 2**15 - 1

Number = float | str


@dataclass(frozen=True)
class Settings:
    """The options of `eye`, as they were given."""

    rate: Number
    swing: Number | None = None
    rise: Number | None = None
    groups: GivenGroups = None
    aggressors: GivenGroups = None
    pattern: str | None = None
    bits: int | None = None
    pam4: bool = False
    ffe: str | Sequence[float] | None = None
    ctle: Number | None = None
    dfe: int = 0
    mask: str | Sequence[float] | None = None

    @property
    def wants_best_ffe(self) -> bool:
        return isinstance(self.ffe, str) and self.ffe.strip().lower() == "auto"


def read_rate(given: Number) -> float:
    """Read symbols a second: 10G, 10e9, "10 Gb/s", "26.5 GBd" or "800 MT/s"."""
    unit = r"(?:b(?:it)?s?(?:/s|ps)?|bd|baud|t/s|sym/s|hz)?"
    found = re.fullmatch(rf"\s*({NUMBER})\s*(meg|[kmgt]?)\s*{unit}\s*", str(given), re.I)
    with about("rate"):
        if not found:
            raise InputError(f"{str(given)[:40]!r} is not a rate such as 10G or 800 Mb/s.")
        power = 3 * " kmgt".index(found[2][:1].lower() or " ")
        return require_range("it", float(f"{float(found[1]) * 10**power:.12g}"), 1, 1e13, "Bd")


def _words(given: str | Sequence[object]) -> list[object]:
    return [*re.split(r"[,;]", given.strip("[]() "))] if isinstance(given, str) else [*given]


def _ffe(settings: Settings) -> tuple[float, ...]:
    if settings.ffe is None or settings.wants_best_ffe:
        return (1.0,)
    with about("ffe"):
        taps = [quantity(word, "") for word in _words(settings.ffe)]
        if not 1 <= len(taps) <= MAX_TAPS or not any(taps):
            raise InputError(f"give auto, or 1 to {MAX_TAPS} taps such as -0.1,0.7,-0.2.")
    total = max(1.0, sum(map(abs, taps)))  # a driver has no more than its swing
    if total > 1 + 1e-9:
        assume(f"The FFE's taps are divided by {total:.3g}, so that they stay within the swing.")
    return tuple(tap / total for tap in taps)


def read_mask(given: str | Sequence[float] | None, interval: float) -> EyeMask | None:
    """Read WIDTH,HEIGHT and perhaps the flat top's width. A width is in UI, or has its unit."""
    if given is None:
        return None

    def intervals(word: object) -> float:
        text = re.sub(r"(?i)\s*ui\s*$", "", str(word)).strip()
        share = quantity(text, "s") / interval if text.endswith("s") else quantity(text, "")
        return require_range("a width", share, 0, 1, "UI")

    with about("mask"):
        if len(words := _words(given)) not in (2, 3):
            raise InputError("write WIDTH,HEIGHT or WIDTH,HEIGHT,FLAT, as in 0.4UI,100mV.")
        mask = EyeMask(
            intervals(words[0]), quantity_within(words[1], "V", 0, 1e6), *map(intervals, words[2:])
        )
        if mask.flat > mask.width:
            raise InputError("its flat top is wider than the whole. Make it narrower.")
    return mask


def read_pattern(settings: Settings) -> tuple[int, int]:
    """Return the order of the PRBS, and how many symbols of it are measured."""
    digits = re.sub(r"(?i)^\s*prbs[\s_-]*|q?\s*$", "", str(settings.pattern or 7))
    if digits not in map(str, POLYNOMIALS):
        known = ", ".join(f"prbs{order}" for order in POLYNOMIALS)
        raise InputError(f"There is no pattern {str(settings.pattern)[:40]!r}. Use {known}.")
    order = int(digits)
    usual = min(max(2**order - 1, 508 if settings.aggressors else 127), _USUAL_BITS)
    bits = usual if settings.bits is None else settings.bits
    return order, require_whole("bits", bits, 32, MAX_BITS)


def receiver_link(settings: Settings) -> Link:
    """Return what a waveform's eye needs: the rate, the levels, and the receiver's equalisers."""
    rate = read_rate(settings.rate)
    with about("ctle"):
        ctle = None if settings.ctle is None else abs(quantity_within(settings.ctle, "dB", -40, 40))
    dfe = require_whole("dfe", settings.dfe, 0, MAX_TAPS)
    return Link(rate, _RISE / rate, levels=4 if settings.pam4 else 2, ctle=ctle, dfe=dfe)


def _usual_ends(model: Model, rate: float) -> tuple[tuple[int, ...], ...]:
    """Return the first pair or port, and that which gets the most of its signal."""
    count, known = len(model.ports), model.sample_frequencies
    if count == 1:
        raise InputError("an eye takes two ports or more, and the model has one.")
    if count == 2 or (model.two_ended and not model.pairs):
        return (0,), (count // 2,)
    hertz = rate * np.array([0.01, 0.1])
    if known is not None:
        hertz = known[known.searchsorted(hertz).clip(max=len(known) - 1)]
    sizes = np.abs(model.at_ports(model.wave_matrix(2j * np.pi * hertz))).sum(axis=0)
    first, *others = model.pairs if len(model.pairs) > 1 else [(k,) for k in range(count)]
    return first, max(others, key=lambda ports: sizes[np.ix_(ports, first)].sum())


def _ports(model: Model, link: Link, settings: Settings) -> Link:
    count, given = len(model.ports), settings.groups
    ends = _usual_ends(model, link.rate) if given is None else parse_groups(given)
    if str(settings.aggressors).lower() == "all" and model.two_ended:
        free = [port for port in range(count // 2) if port not in sum(ends, ())]
        size = len(ends[0])
        others = tuple(tuple(free[k : k + size]) for k in range(0, len(free) - size + 1, size))
    else:
        with about("aggressors"):
            others = parse_groups(settings.aggressors) if settings.aggressors else ()
    named = [port for group in (*ends, *others) for port in group]
    if len(ends) != 2 or max(map(len, (*ends, *others))) > 2 or len(others) > MAX_AGGRESSORS:
        raise InputError(
            "--groups is the driven port or pair and then the receiving one, as in 1:2 or 1,3:2,4. "
            f"--aggressors are up to {MAX_AGGRESSORS} further driven ones, as in 5,7:9,11."
        )
    if len(set(named) & set(range(count))) < len(named):
        raise InputError(
            f"the ports {groups_text((*ends, *others))} must all differ, and lie from 1 to {count}."
        )
    return replace(link, drivers=(ends[0], *others), receiver=ends[1])


def link_for(model: Model, settings: Settings) -> Link:
    """Settle the ports and the source, and refuse a rate that the model cannot carry."""
    link, band = receiver_link(settings), model.fmax or np.inf
    if link.rate / 2 > band * (1 + 1e-9):
        remedy = "data that reach it" if model.sample_frequencies is not None else "--fmax"
        raise InputError(
            f"a rate of {engineering(link.rate, 'Bd')} is beyond the model's band: it needs at "
            f"least {engineering(link.rate / 2, 'Hz')}, and fmax is {engineering(band, 'Hz')}. "
            f"Lower the rate, or widen the band with {remedy}."
        )
    if model.sample_frequencies is not None and len(model.sample_frequencies) < 4:
        raise InputError("a pulse response takes four frequencies or more. Measure more of them.")
    with about("swing"):
        swing = 1.0 if settings.swing is None else quantity_within(settings.swing, "V", 1e-9, 1e6)
    rise = min(max(link.rise, 1 / band), link.interval)
    if settings.rise is not None:
        with about("rise"):
            rise = quantity_within(settings.rise, "s", 1e-4 / link.rate, 1.000001 / link.rate)
    return _ports(model, replace(link, swing=swing, rise=rise, ffe=_ffe(settings)), settings)
