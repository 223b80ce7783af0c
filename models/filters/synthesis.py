"""From a specification to sections that lie within the impedances one can make."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, warn
from modalspice.models.filters import commensurate, unequal
from modalspice.models.filters.line_filter import CLOSE, LineFilter
from modalspice.models.filters.response import FilterResponse
from modalspice.models.filters.sections import FilterSection, impedance_range, rod_admittances

TOO_FAR = 1.0
"""Decibels off the target in the pass band that give a refusal."""

_SHALLOW = 20.0  # decibels
_ANGLES = np.arange(5, 86, 2.5)  # degrees at the cut-off, for a length that is left free
_LEVELS = sorted(np.geomspace(0.1, 10, 401).tolist(), key=lambda level: abs(math.log(level)))

Sections = list[FilterSection]


@dataclass(frozen=True)
class FilterSpecification:
    """What a filter must do. `first` is "high", "low" or None, for a stepped one's first line."""

    structure: str
    response: FilterResponse
    z0: float
    bounds: tuple[float, float] = (0.0, math.inf)
    first: str | None = None

    def excess(self, sections: Sections) -> float:
        """Return the factor by which the worst impedance lies outside the bounds; 1 within them."""
        low, high = impedance_range(sections)
        return max(self.bounds[0] / low, high / self.bounds[1], 1 + 1e-9) - 1e-9

    @property
    def bounds_text(self) -> str:
        low, high = self.bounds
        limits = [f"min_impedance = {low:g} ohm"] * (low > 0)
        return " and ".join(limits + [f"max_impedance = {high:g} ohm"] * math.isfinite(high))


def _needs(sections: Sections) -> str:
    return "{:.4g} to {:.4g} ohm".format(*impedance_range(sections))


def low_pass_sections(
    structure: str, impedances: Sequence[float], lengths: Sequence[float], quarter_wave: float
) -> Sections:
    kinds = ("stub", "line") if structure == "stub" else ("line", "line")
    return [
        FilterSection(kinds[k % 2], (float(ohms),), quarter_wave / length)
        for k, (ohms, length) in enumerate(zip(impedances, lengths, strict=True))
    ]


def _deviation(wanted: FilterSpecification, sections: Sections) -> tuple[float, float]:
    return LineFilter.joined(sections, z0=wanted.z0, target=wanted.response).deviations()


def _low_pass(wanted: FilterSpecification) -> Sections:
    """Return the design that comes nearest to the bounds."""
    response = wanted.response

    def sections(values: Real, lengths: Sequence[float] = response.lengths) -> Sections:
        ohms = (wanted.z0 * values).tolist()
        return low_pass_sections(wanted.structure, ohms, lengths, response.quarter_wave)

    if wanted.structure == "stub":
        return sections(1 / commensurate.admittances(response), [1.0] * response.order)
    high = unequal.stepped(response)
    duals = [high] * (wanted.first != "low") + [1 / high] * (wanted.first != "high")
    free = min(duals, key=lambda values: wanted.excess(sections(values)))
    if not 1 < wanted.excess(sections(free)) < 1.5:
        return sections(free)
    # A bound that is only just missed may cost next to nothing.
    low, top = np.clip(np.array(wanted.bounds) / wanted.z0, *unequal.WIDEST).tolist()
    held = sections(unequal.polished(response, free, (low, top))[0])
    slack = np.subtract(_deviation(wanted, held), _deviation(wanted, sections(free)))
    return held if slack.max() <= CLOSE / 2 else sections(free)


def _other_lengths(wanted: FilterSpecification) -> Iterator[FilterSpecification]:
    """Yield the specification with longer or shorter lines, the nearest first."""
    response = wanted.response
    present = 90 * response.edge / response.top
    for angle in sorted(_ANGLES.tolist(), key=lambda angle: abs(angle - present)):
        quarter_wave = float(f"{response.quarter_wave * present / angle:.3g}")
        yield replace(wanted, response=replace(response, quarter_wave=quarter_wave))


def _bounded_low_pass(
    wanted: FilterSpecification, any_length: bool
) -> tuple[FilterResponse, Sections]:
    found = _low_pass(wanted)
    if wanted.excess(found) == 1:
        return wanted.response, found
    remedy = "No other length meets them either. Widen them, or change the order or the ripple."
    for other in _other_lengths(wanted):
        trial = _low_pass(other)
        if wanted.excess(trial) == 1 and _deviation(other, trial)[0] <= TOO_FAR:
            if any_length:
                if (depth := other.response.loss(np.array([other.response.top]))[0]) < _SHALLOW:
                    warn(f"within {wanted.bounds_text}, the stop band is only {depth:.1f} dB deep.")
                return other.response, trial
            remedy = f"Set quarter_wave = {other.response.quarter_wave:g}, or leave it out."
            break
    raise InputError(f"this response needs {_needs(found)}, outside {wanted.bounds_text}. {remedy}")


def _coupled(couplings: Real, level: float, z0: float, quarter_wave: float) -> Sections | None:
    """Return pairs whose mean impedance is z0 at the ports, and level·z0 between."""
    means = z0 * np.r_[1, [level] * (len(couplings) - 2), 1]
    meshes = np.r_[0, means] + np.r_[means, 0]
    mutual = couplings * np.sqrt(meshes[:-1] * meshes[1:])
    if any(mutual >= means):
        return None
    pairs = zip((means + mutual).tolist(), (means - mutual).tolist(), strict=True)
    return [FilterSection("coupled", pair, quarter_wave) for pair in pairs]


def rod_sections(
    impedances: Sequence[float], couplings: Sequence[float], quarter_wave: float
) -> Sections:
    rods = zip(impedances, [*couplings, 0.0], strict=True)
    return [FilterSection("rod", (ohms,), quarter_wave, coupling) for ohms, coupling in rods]


def _interdigital(couplings: Real, level: float, z0: float, quarter_wave: float) -> Sections | None:
    """Return rods of z0 at the ports and level·z0 between, if each has capacitance to ground."""
    ohms = [z0, *[level * z0] * (len(couplings) - 1), z0]
    rods = rod_sections(ohms, couplings.tolist(), quarter_wave)
    return rods if rod_admittances(rods).sum(axis=1).min() > 0 else None


def _band_pass(wanted: FilterSpecification) -> Sections:
    """Design a band-pass, with inner impedances as near to z0 as can be made."""
    couplings = commensurate.couplings(wanted.response)
    make = _interdigital if wanted.structure == "interdigital" else _coupled
    keys = wanted.z0, wanted.response.quarter_wave
    candidates = []
    # A design at the very limit would need a gap of nothing, so those come last.
    for margin, level in product((1.25, 1.05, 1.001), _LEVELS):
        if make(couplings * margin, level, *keys) and (found := make(couplings, level, *keys)):
            if wanted.excess(found) == 1:
                return found
            candidates.append(found)
    if not candidates:
        raise InputError(
            f"the band is too wide for this structure: it needs couplings up to "
            f"{couplings.max():.3g}, which no lines over a ground have. Narrow the band."
        )
    raise InputError(
        f"this response needs {_needs(min(candidates, key=wanted.excess))}, outside "
        f"{wanted.bounds_text}. Allow that, or narrow the band."
    )


def synthesise(
    wanted: FilterSpecification, any_length: bool = False
) -> tuple[FilterResponse, Sections]:
    """Return the target and the sections. With `any_length`, lengths may change to fit bounds."""
    if wanted.response.band_pass:
        return wanted.response, _band_pass(wanted)
    response, sections = _bounded_low_pass(wanted, any_length)
    passing, _ = _deviation(replace(wanted, response=response), sections)
    problem = (
        f"lines of these lengths come no closer than {passing:.2g} dB to the response in its pass "
        "band. Make the lengths more alike, or raise quarter_wave."
    )
    if passing > TOO_FAR:
        raise InputError(problem)
    if passing > CLOSE:
        warn(problem)
    return response, sections
