"""A table of impedance over frequency, from an analyser or from a datasheet's curve."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modalspice.base.table import Table, read_table
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, about
from modalspice.models.measured.bode import inferred_phase
from modalspice.models.waves import from_decibels

_COLUMNS = {  # a column is the first of these that its name fits
    "frequency": r"freq|hz\b|^f\b",
    "phase": r"phase|angle|theta|[θφ∠]|°(?! ?[cf]\b)|\bphi\b|\bdeg|\brad|\barg",
    "X": r"^\|?xs?\b|react|imag|\bim\b|\bz_?im\b|z''",
    "R": r"^\|?rs?\b|resist|real|\bre\b|\bz_?re\b|esr|z'",
    "|Z|": r"^\|?z|imped|\bmag|\babs|\bmod",
}
_OTHERS = r"([lc][sp]?|q|d|index|no)\b|induct|capacit|temp"  # what a meter shows besides
_HELP = "Head them frequency, and |Z| with or without phase, or R and X."
_OHMS = re.compile(r"(?<![A-Za-z])(dB|[kKMmμu]?) ?(?:Ω|(?i:ohms?))(?![a-z])|(?<![A-Za-z])(dB)\b")
_LEAST_ROWS = 8
_CLEAR = math.radians(15)  # a phase that no one could take for zero


@dataclass(frozen=True, eq=False)
class ImpedanceTable:
    hertz: Real
    ohms: Complex
    magnitude_only: bool


def read_impedance_table(path: Path) -> ImpedanceTable:
    with about(path):
        table = read_table(path, 2)
        columns = _columns(table)
        hertz, first = np.unique(table.hertz(columns["frequency"]), return_index=True)
        if len(hertz) < len(table.rows):
            line = table.rows[np.setdiff1d(np.arange(len(table.rows)), first)[0]][0]
            raise InputError(f"line {line}: this frequency is there twice. Keep one row.")
        if hertz[0] < 0 or np.count_nonzero(hertz) < _LEAST_ROWS:
            raise InputError(f"give at least {_LEAST_ROWS} frequencies, none of them negative.")
        hertz, first = hertz[hertz > 0], first[hertz > 0]
        values = {key: _ohms(table, k)[first] for key, k in columns.items() if key[0] in "RX|"}
        both = "R" in values and "X" in values
        sizes = np.hypot(values["R"], values["X"]) if both else values["|Z|"]
        if not np.all((sizes > 1e-9) & (sizes < 1e10)):
            line = table.rows[first[np.argmin((sizes > 1e-9) & (sizes < 1e10))]][0]
            raise InputError(f"line {line}: give |Z| from 1e-9 to 1e10 ohm, or head it dBΩ.")
        likely = inferred_phase(hertz, sizes)
        if "phase" in columns and not both:
            given = table.column(columns["phase"])[first]
            phase = _radians(given, table.names[columns["phase"]], likely)
            return ImpedanceTable(hertz, sizes * np.exp(1j * phase), False)
        if "R" not in values:
            return ImpedanceTable(hertz, sizes * np.exp(1j * likely), True)
        reactance = values.get("X", np.sqrt((sizes**2 - values["R"] ** 2).clip(0)))
        if not both or (reactance.min() >= 0 and likely.min() < -2 * _CLEAR):
            reactance = np.copysign(reactance, likely)  # a datasheet draws |X|
        return ImpedanceTable(hertz, values["R"] + 1j * reactance, False)


def _columns(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    for k, name in enumerate(table.names):
        key = next((key for key, pattern in _COLUMNS.items() if re.search(pattern, name)), None)
        if key and found.setdefault(key, k) != k:
            raise InputError(
                f"the columns {table.names[found[key]]!r} and {name!r} both seem to hold {key}. "
                "Keep one."
            )
    others = {k for k, name in enumerate(table.names) if re.match(_OTHERS, name)}
    unknown = set(table.filled) - set(found.values()) - others
    whole = ("R" in found and "X" in found) or (
        "|Z|" in found and ("phase" in found or not unknown)
    )
    if "frequency" not in found or not (whole or ("|Z|" in found and "R" in found)):
        named = ", ".join(repr(name[:30]) for name in table.names[:6]) or "without a header"
        raise InputError(f"the columns {named} cannot be told apart. {_HELP}")
    return found


def _ohms(table: Table, index: int) -> Real:
    """Return a column in ohms. Its heading may give the unit, where mΩ and MΩ differ by case."""
    unit = _OHMS.search(table.headings[index]) if table.headings else None
    prefix = (unit[1] or unit[2] or "") if unit else ""
    if prefix == "dB":
        return from_decibels(table.column(index).clip(max=400))
    return table.column(index, "ohm", "" if table.has_units(index) else f"{prefix}ohm")


def _radians(given: Real, name: str, likely: Real) -> Real:
    """Return a phase in radians. The slope of |Z| tells whether it was given in degrees."""
    misses = [
        np.mean(np.abs(np.angle(np.exp(1j * (given * k - likely))))) for k in (1, math.pi / 180)
    ]
    small = np.abs(given).max() <= 2 * math.pi
    in_radians = small and np.abs(likely).max() > _CLEAR and misses[0] < misses[1] / 2
    if re.search("deg|°", name) and in_radians:
        raise InputError(
            f"the column {name!r} seems to be in radians: it stays within "
            f"±{np.abs(given).max():.3g}, where the slope of |Z| calls for "
            f"{math.degrees(np.abs(likely).max()):.0f} degrees. Head it phase (rad)."
        )
    if "rad" in name and not small:
        raise InputError(f"the column {name!r} seems to be in degrees. Head it phase (deg).")
    return given if in_radians or "rad" in name else np.radians(given)
