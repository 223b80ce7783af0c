"""The spec of a line filter: a specification, or its sections."""

import math
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.kinds.line_filter.substrate import SubstrateKeys
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.filters.line_filter import LineFilter
from modalspice.models.filters.response import MAX_ORDER, FilterResponse
from modalspice.models.filters.sections import FilterSection, rod_admittances
from modalspice.models.filters.synthesis import (
    FilterSpecification,
    low_pass_sections,
    rod_sections,
    synthesise,
)
from modalspice.models.words import engineering
from modalspice.spec.forms import Form, takes
from modalspice.spec.schema import Context, Spec, one_of, positive, positives, whole

MAX_SECTIONS = 64

_AIMS = ("response", "order", "ripple", "cutoff", "band", "first", "min_impedance", "max_impedance")
_LISTS = ("impedances", "couplings", "even", "odd")
_QUARTER_WAVES = {"stepped": 3, "stub": 2}  # over the cut-off, where none is given
_STRUCTURES = one_of(
    "stepped",
    "stub",
    "parallel_coupled",
    "interdigital",
    stepped_impedance="stepped",
    coupled="parallel_coupled",
)
_RESPONSES = one_of("maximally_flat", "chebyshev", butterworth="maximally_flat")


@takes(Form("dB", (1e-4, 10), endings=("%",)))
def _ripple(value: object) -> float:
    bare = value.lower().strip().removesuffix("db") if isinstance(value, str) else value
    return require_range("it", quantity(bare, ""), 1e-4, 10, "dB")


class FilterSpec(Spec):
    structure: Annotated[str, _STRUCTURES]
    """How the filter is built. Stepped lines and open stubs make a low-pass, and parallel-coupled
    pairs and interdigital rods a band-pass."""
    response: Annotated[str | None, _RESPONSES] = None
    """The shape of the pass band. A Chebyshev response needs a `ripple`. The default is maximally
    flat, which is 3 dB down at the edges."""
    order: Annotated[int | None, whole(1, MAX_ORDER)] = None
    """The order of the response."""
    ripple: Annotated[float | None, BeforeValidator(_ripple)] = None
    """The ripple in the pass band of a Chebyshev response."""
    cutoff: Annotated[float | None, positive("Hz")] = None
    """The edge of a low-pass filter's pass band."""
    band: Annotated[list[float] | None, positives("Hz", 2)] = None
    """The edges of a band-pass filter's pass band, as [lower, upper]."""
    quarter_wave: Annotated[float | None, positive("Hz")] = None
    """The frequency at which a section of length 1 is a quarter wave. By default a low-pass
    filter's is chosen to suit `min_impedance` and `max_impedance`."""
    lengths: Annotated[list[float] | None, positives("", MAX_SECTIONS)] = None
    """The sections' relative lengths, if they are unequal. By default each is 1."""
    first: Annotated[str | None, one_of("high", "low")] = None
    """Whether a stepped filter's first line has a high or a low impedance. The default is high,
    unless low suits the bounds better."""
    min_impedance: Annotated[float, positive("ohm")] = 0.0
    """The lowest impedance that a section may have. The default is no bound."""
    max_impedance: Annotated[float, positive("ohm")] = math.inf
    """The highest impedance that a section may have. The default is no bound."""
    velocity_factor: Annotated[float, positive("")] = 1.0
    """The lines' velocity as a share of light's. It only sets the lengths that are printed."""
    substrate: SubstrateKeys | None = None
    """The board that the filter is made on. With it, the filter gets real widths and gaps, and has
    loss."""

    impedances: Annotated[list[float] | None, positives("ohm", MAX_SECTIONS)] = None
    """The impedance of each line, stub or rod, for a filter whose sections are given. It needs
    `quarter_wave`."""
    couplings: Annotated[list[float] | None, positives("", MAX_SECTIONS)] = None
    """The coupling factor between each two neighbouring rods, for an interdigital filter whose
    sections are given."""
    even: Annotated[list[float] | None, positives("ohm", MAX_SECTIONS)] = None
    """The even-mode impedance of each pair, for a parallel-coupled filter whose sections are
    given."""
    odd: Annotated[list[float] | None, positives("ohm", MAX_SECTIONS)] = None
    """The odd-mode impedance of each pair, for a parallel-coupled filter whose sections are
    given."""

    def _only(self, *keys: str) -> None:
        """Refuse the keys that depend on the structure, but for these."""
        varying = "cutoff", "band", "quarter_wave", "lengths", "first", *_LISTS
        self.refuse(f"to this {self.structure} filter", *(k for k in varying if k not in keys))

    def _low_pass(self, ripple: float | None) -> FilterResponse:
        stepped = self.structure == "stepped"
        self._only("cutoff", "quarter_wave", *["lengths", "first"] * stepped)
        order = self.order or len(self.lengths or ())
        if not (self.cutoff and order):
            raise InputError("a low-pass needs a cutoff and an order. Add what is missing.")
        if order == 1 and not stepped:
            raise InputError("a stub filter has a stub and a line at least. Use order 2 or more.")
        lengths = self.lengths or [1.0] * order
        if len(lengths) != order or order > MAX_ORDER:
            raise InputError(
                f"there are {len(lengths)} lengths. Give one for each order, {MAX_ORDER} at most."
            )
        require_range(
            "The longest of lengths over the shortest", max(lengths) / min(lengths), 1, 20
        )
        usual = _QUARTER_WAVES[self.structure] * self.cutoff * max(lengths)
        stubs = 0 if stepped else (order + 1) // 2
        response = FilterResponse(
            self.cutoff, self.quarter_wave or usual, tuple(lengths[stubs:]), stubs, ripple
        )
        if self.cutoff >= response.top:
            raise InputError(
                f"the cutoff, {engineering(self.cutoff, 'Hz', 4)}, is not below the longest line's "
                f"quarter-wave frequency, {engineering(response.top, 'Hz', 4)}, where the stop "
                "band is deepest. Raise quarter_wave."
            )
        require_range(
            "cutoff over the quarter-wave frequency", self.cutoff / response.top, 0.005, 0.995
        )
        return response

    def _band_pass(self, ripple: float | None) -> FilterResponse:
        self._only("band")
        if not (self.order and self.band and len(self.band) == 2):
            raise InputError("a band-pass needs an order, and band = [lower edge, upper edge].")
        low, high = sorted(self.band)
        require_range(
            "The band's width over its centre", 2 * (high - low) / (high + low), 0.002, 1.9
        )
        return FilterResponse(
            low, (low + high) / 2, (1.0,) * (self.order - 1), 1, ripple, band_pass=True
        )

    def _synthesised(self) -> tuple[FilterResponse, list[FilterSection]]:
        if (self.response == "chebyshev") != (self.ripple is not None):
            raise InputError('a ripple goes with response = "chebyshev". Give both, or neither.')
        if self.min_impedance >= self.max_impedance:
            raise InputError("min_impedance must be less than max_impedance.")
        low_pass = self.structure in _QUARTER_WAVES
        response = (self._low_pass if low_pass else self._band_pass)(self.ripple)
        require_range("z0", self.z0, 1e-3, 1e6, "ohm")
        bounds = self.min_impedance, self.max_impedance
        wanted = FilterSpecification(self.structure, response, self.z0, bounds, self.first)
        return synthesise(wanted, any_length=self.quarter_wave is None)

    def _given(self) -> list[FilterSection]:
        self.refuse("where the sections are given", *_AIMS)
        hertz, ohms = self.quarter_wave, self.impedances or []
        if hertz is None:
            raise InputError(
                "quarter_wave is missing. Give that frequency of a section of length 1."
            )
        if self.structure == "interdigital":
            self._only("quarter_wave", "impedances", "couplings")
            if len(ohms) < 2 or len(self.couplings or ()) != len(ohms) - 1:
                raise InputError("give two impedances or more, and a coupling between each two.")
            rods = rod_sections(ohms, self.couplings or (), hertz)
            if (to_ground := rod_admittances(rods).sum(axis=1)).min() <= 0:
                raise InputError(
                    f"couplings: rod {np.argmin(to_ground) + 1} would have a negative capacitance "
                    "to ground. Couple it less."
                )
            return rods
        coupled = self.structure == "parallel_coupled"
        self._only("quarter_wave", "lengths", *(("even", "odd") if coupled else ["impedances"]))
        even, odd = self.even or [], self.odd or []
        lengths = self.lengths or [1.0] * len(ohms or even)
        if not lengths or {len(lengths)} != ({len(even), len(odd)} if coupled else {len(ohms)}):
            raise InputError("give each list one entry for each section.")
        if not coupled:
            if self.structure == "stub" and len(ohms) < 2:
                raise InputError("give a stub and a line at least.")
            return low_pass_sections(self.structure, ohms, lengths, hertz)
        pairs = list(zip(even, odd, strict=True))
        for k, (high, low) in enumerate(pairs, 1):
            if high <= low:
                raise InputError(
                    f"section {k}: even is {high:g} ohm, and must exceed odd, {low:g} ohm."
                )
        return [
            FilterSection("coupled", pair, hertz / length)
            for pair, length in zip(pairs, lengths, strict=True)
        ]

    def to_model(self, setting: Context) -> LineFilter:
        given = self.model_fields_set & {"impedances", "even", "odd"}
        target, sections = (None, self._given()) if given else self._synthesised()
        edge = float(target.across_band(1)) if target else 0
        if edge > (self.fmax or math.inf):
            warn(f"the pass band ends at {engineering(edge, 'Hz')}, above fmax. Raise fmax.")
        factor = require_range("velocity_factor", self.velocity_factor, 0.01, 1)
        ideal = LineFilter.joined(
            sections, target=target, velocity_factor=factor, **self.settings()
        )
        if self.substrate is None:
            self.if_missing("velocity_factor", "The lengths are those of lines in air")
            return ideal
        self.refuse("beside a substrate, which sets the lengths", "velocity_factor")
        with about("substrate"):
            return self.substrate.real(ideal)
