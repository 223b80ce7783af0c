"""The parasitics of parts by their package: rough, typical values for where none are given."""

import math
import re
from typing import NamedTuple

from modalspice.models.boards.laws import Foster, Tank
from modalspice.models.boards.layout import Footprint


class Size(NamedTuple):
    """A chip's code in inches, the metres between its pads' centres, and its own inductance."""

    code: str
    pitch: float
    henries: float


SIZES = (
    Size("01005", 0.5e-3, 0.15e-9),
    Size("0201", 0.64e-3, 0.25e-9),
    Size("0402", 0.96e-3, 0.35e-9),
    Size("0603", 1.55e-3, 0.45e-9),
    Size("0805", 1.9e-3, 0.5e-9),
    Size("1206", 2.95e-3, 0.8e-9),
    Size("1210", 2.96e-3, 0.7e-9),
    Size("1812", 4.1e-3, 0.9e-9),
    Size("2220", 5.1e-3, 1.0e-9),
)
_REVERSED = re.compile(r"(?<!\d)(0204|0306|0508|0612)(?!\d)")
_LEADS = 5e-9  # henries
_BEAD_HERTZ = 100e6  # where makers state a bead's impedance


def _has_leads(part: Footprint) -> bool:
    return any(len(pad.shapes) > 1 for pad in part.pads)


def chip(part: Footprint) -> Size:
    """The size that the pads' pitch suggests, unless the package's name gives one that fits it.

    Names alone mislead: 0603 is also the metric code of an 0201.
    """
    if reverse := _REVERSED.search(part.package):
        return Size(reverse[1], 0.0, 0.12e-9)
    pitch = max(math.dist(part.pads[0].at, pad.at) for pad in part.pads) + 1e-9
    named = re.findall(r"\d+", part.package)
    fitting = [size for size in SIZES if size.code in named and 0.7 < pitch / size.pitch < 1.5]
    return min(fitting or SIZES, key=lambda size: abs(math.log(pitch / size.pitch)))


def capacitor(part: Footprint, farads: float) -> tuple[Foster, str]:
    """With the ESR and ESL of its package, and that package in a few words."""
    name = part.package.lower()
    if re.search(r"tant|eia-|pol(?!y)", name):
        kind, ohms, henries = "tantalum", 1.5 * (farads / 10e-6) ** -0.6, 2e-9
    elif re.search(r"^cp_|elec", name):
        kind, ohms, henries = "electrolytic", 0.4 * (farads / 100e-6) ** -0.6, 4e-9
    else:
        size = chip(part)
        kind, henries = f"ceramic {size.code}", size.henries
        ohms = min(max(0.025 * (farads / 100e-9) ** -0.4, 2e-3), 0.5)
    if _has_leads(part):
        kind, henries = f"{kind.split()[0]} with leads", _LEADS
    return Foster(min(ohms, 10.0), henries, 1 / farads), kind


def resistor(part: Footprint, ohms: float) -> tuple[Foster, str]:
    """A link of 0 Ω has 10 mΩ."""
    size = chip(part)
    henries, kind = (_LEADS, "with leads") if _has_leads(part) else (size.henries, size.code)
    return Foster(ohms or 10e-3, henries), f"resistor {kind}"


def bead(ohms: float) -> tuple[Foster, str]:
    """A resistor beside an inductor, with this |Z| at 100 MHz and a corner at 50 MHz."""
    resistance = ohms * math.sqrt(1.25)
    tank = Tank(resistance, resistance / (math.pi * _BEAD_HERTZ))
    return Foster(0.05 * (ohms / 100) ** 0.7, tanks=(tank,)), "ferrite bead"


def inductor(henries: float) -> tuple[Foster, str]:
    """With the winding's resistance and capacitance of a small power inductor."""
    farads = 3e-12
    tank = Tank(5 * math.sqrt(henries / farads), henries, farads)
    return Foster(0.05 * (henries / 1e-6) ** 0.7, tanks=(tank,)), "inductor"
