"""A table of Z, Y or S over frequency, from an analyser or from a datasheet's curve."""

import math
import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from modalspice.base.quantities import quantity
from modalspice.base.table import Table, read_table
from modalspice.formats.impedance_headings import MAGNITUDE, METER, METER_UNITS, REAL
from modalspice.formats.impedance_values import ALIKE, HELP, Sweep
from modalspice.formats.touchstone.reader import Touchstone
from modalspice.models.account import assume
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, about
from modalspice.models.measured.bode import inferred_phase
from modalspice.models.model import Model, as_network
from modalspice.models.words import engineering

_REFERENCE = re.compile(
    r"(?i)\b(?:z0|zo|z_?ref|(?:ref(?:erence|\.)?|system|port) (?:impedance|resistance|z)|"
    r"(?:re)?normali[sz]ed to)(?: ?[(\[]\w+[)\]])?[ :=]*(?:is |of )?"
    r"(-?\d[\d.,e+]* ?(?:k?ohms?|k?Ω)?)"
)


@dataclass(frozen=True, eq=False)
class ImpedanceTable:
    """A two-pin part's impedance above 0 Hz, and its resistance at DC if a row gives that."""

    hertz: Real
    ohms: Complex
    magnitude_only: bool
    dc_ohms: float | None = None


def _equivalent(sweep: Sweep, name: str) -> Complex | None:
    """Return Z from one inductance, capacitance or Xp, if a column gives the loss beside it."""
    shunted = sweep.has(METER, "Rp") or sweep.has("Y", REAL)
    parallel = name[1:] == "p" or (not name[1:] and shunted)
    losses = [("Y", REAL), (METER, "Rp")] if parallel else [("Z", REAL)]
    key = next((key for key in [*losses, (METER, "D"), (METER, "Q")] if sweep.has(*key)), None)
    if key is None:
        return None
    if not name[1:]:
        assume(f"{name} was taken to be in {'parallel' if parallel else 'series'} with the loss.")
    omega, value, loss = 2 * math.pi * sweep.hertz, sweep.read(METER, name), sweep.read(*key)
    reactance = {"L": omega * value, "C": -1 / (omega * value), "X": value}[name[0]]
    stored = -1 / reactance if parallel else reactance
    lost = {"Rp": 1 / loss, "D": abs(stored * loss), "Q": abs(stored / loss)}.get(key[1], loss)
    return 1 / (lost + 1j * stored) if parallel else lost + 1j * stored


def _from_meter(sweep: Sweep) -> Complex | None:
    """Return Z from an LCR meter's equivalents. Each of those must tell of the whole part."""
    names = [name for name in METER_UNITS if name[0] in "LCX" and sweep.has(METER, name)]
    found = [ohms for name in names if (ohms := _equivalent(sweep, name)) is not None]
    if not found:
        return None
    others = [np.abs(ohms) for ohms in found[1:]]
    others += [sweep.read("Z", MAGNITUDE)] if sweep.has("Z", MAGNITUDE) else []
    if any(np.median(np.abs(sizes / np.abs(found[0]) - 1)) > ALIKE for sizes in others):
        raise InputError(
            f"the columns disagree on the impedance, so {' or '.join(names)} is not the whole "
            "part's equivalent. Check their units, or keep only Z with its phase, or R and X."
        )
    return found[0]


def _reference(table: Table, z0: float | None) -> float:
    """Return the reference of S: that above the header, or else the spec's, or else 50 Ω."""
    titles = "\n".join(" ".join(cells[:20]) for cells in table.titles)
    if stated := "".join(_REFERENCE.findall(titles)[-1:]):
        with about("the reference impedance above the header"):
            z0 = quantity(stated, "ohm")
    if z0 is not None and not 1e-3 <= z0 <= 1e6:
        raise InputError(f"the reference impedance is {z0:g} ohm. Give 0.001 to 1e6.")
    z0, other = z0 or Model.z0, "" if stated else ". Set z0 if it has another"
    assume(f"The table's S has the reference {engineering(z0, 'Ω')}{other}.")
    return z0


def _matrix(sweep: Sweep, z0: float | None) -> Touchstone | None:
    """Return S of several ports. S11 with S21 is a two-port measured one way."""
    for letter in "SZY":
        entries = {w for w, _ in sweep.index if w[0] == letter and w[1:] and sweep.is_whole(w)}
        ports = max((int(digit) for entry in entries for digit in entry[1:]), default=0)
        if ports < 2 or len(entries) < 2:
            continue
        matrices = np.zeros((len(sweep.hertz), ports, ports), complex)
        for i, j in product(range(ports), repeat=2):
            own, mirrored = f"{letter}{i + 1}{j + 1}", f"{letter}{j + 1}{i + 1}"
            if entries == {"S11", "S21"} and j:
                continue
            if own not in entries and mirrored not in entries:
                raise InputError(f"no two columns hold {own}. Add them, or keep one entry only.")
            assume("" if own in entries else f"{own} is not given, and was taken as {mirrored}.")
            matrices[:, i, j] = sweep.whole(own if own in entries else mirrored)
        if letter == "S":
            waves, z0 = matrices, _reference(sweep.table, z0)
        else:
            z0, one = z0 or Model.z0, np.eye(ports)
            scaled, sign = (matrices / z0, 1) if letter == "Z" else (matrices * z0, -1)
            waves = sign * np.linalg.pinv(scaled + one) @ (scaled - one)
        return Touchstone(as_network(sweep.hertz, waves, z0, ""))
    return None


def _from_wave(sweep: Sweep, entry: str, fixture: str | None, z0: float | None) -> Complex:
    """Return a part's impedance from one entry of S, with the part alone in its fixture."""
    through = entry[1] != entry[2]
    if not fixture:
        assume(f"{entry} is the reflection of the part alone. If it had two ports, set fixture.")
    wave, z0 = sweep.whole(entry), _reference(sweep.table, z0)
    if fixture == "series":
        wave = 1 - wave if through else wave
        return 2 * z0 * wave / (1 - wave)
    if fixture == "shunt":
        wave = wave if through else 1 + wave
        return z0 / 2 * wave / (1 - wave)
    return z0 * (1 + wave) / (1 - wave)


def _impedance(sweep: Sweep, fixture: str | None, z0: float | None) -> Complex | None:
    """Return Z from the columns that give it best. None means that only |Z| is known."""
    whole = sorted({w for w, _ in sweep.index if sweep.is_whole(w)})
    waves = [entry for entry in whole if entry[0] == "S"]
    through = [w for w, _ in sweep.index if w[0] == "S" and w[1] != w[2]]
    if fixture in ("series", "shunt"):
        if waves:  # a Z beside it is the port's, not the part's
            return _from_wave(sweep, waves[0], fixture, z0)
        if "Z21" not in whole:
            assume(f"The table gives the part's own impedance, so fixture = {fixture} is not used.")
    elif through and not (fixture == "reflection" and set(whole) - set(through)):
        raise InputError(
            f"{through[0]} gives the impedance only if it is known where the part was. Set fixture "
            "to series or shunt, as in --set fixture=shunt."
        )
    for entry in ("Z", "Z11", "Y", "Y11", *["Z21"] * (fixture == "shunt")):
        if entry in whole:
            return sweep.whole(entry) ** (1 if entry[0] == "Z" else -1)
    if waves:
        return _from_wave(sweep, waves[0], fixture, z0)
    if sweep.has("Z", MAGNITUDE, REAL) and not any(sweep.has(METER, n) for n in ("Ls", "Cs")):
        sizes, real = sweep.sizes(sweep.read("Z", MAGNITUDE), "Z"), sweep.read("Z", REAL)
        if np.median(real / sizes) > 1 + ALIKE:
            raise InputError("the resistance is larger than |Z|. Check the units of both.")
        assume("The reactance has no sign, so the slope of |Z| gave it one.")
        reactance = np.sqrt((sizes**2 - real**2).clip(0))
        return real + 1j * np.copysign(reactance, inferred_phase(sweep.hertz, sizes))
    return _from_meter(sweep)


def _from_magnitude(sweep: Sweep) -> Complex:
    for whole in ("Z", "Z11", "Y", "Y11"):
        if sweep.has(whole, MAGNITUDE):
            sizes = sweep.sizes(sweep.read(whole, MAGNITUDE), whole[0])
            sizes = sizes if whole[0] == "Z" else 1 / sizes
            assume("The table has no phase, so that follows from |Z| by Bode's relation.")
            return sizes * np.exp(1j * inferred_phase(sweep.hertz, sizes))
    named = ", ".join(repr(str(sweep.table.headings[k])) for k in list(sweep.meanings)[:6])
    raise InputError(
        f"the columns {named or 'here'} do not give an impedance. S needs its phase. {HELP}"
    )


def _at_dc(sweep: Sweep) -> float | None:
    """Return the resistance in the row at 0 Hz, if there is one that gives it."""
    if not sweep.at_dc.rows:
        return None
    for key in (("Z", REAL), ("Z", MAGNITUDE)):
        k = sweep.index.get(key, -1)
        if k in sweep.used and re.match(r"\+?\d", sweep.at_dc.cells(k)[0]):
            return float(sweep.at_dc.column(k, "ohm", sweep.meanings[k].unit)[0]) or None
    assume("The table's row at 0 Hz is not used. Give the resistance there as dc.")
    return None


def read_impedance_table(
    path: Path, fixture: str | None = None, z0: float | None = None
) -> ImpedanceTable | Touchstone:
    """Read a table. `fixture` and `z0` say how any S in it was measured."""
    with about(path), np.errstate(all="ignore"):
        table = read_table(path, 2)
        if not table.has_header:
            raise InputError(f"the columns have no names. {HELP}")
        sweep = Sweep(table)
        if matrix := _matrix(sweep, z0):
            assume("The table's row at 0 Hz is not used." * len(sweep.at_dc.rows))
            sweep.account_for_the_rest()
            return matrix
        given = _impedance(sweep, fixture, z0)
        ohms = _from_magnitude(sweep) if given is None else given
        sweep.sizes(np.abs(ohms), "Z")
        sweep.account_for_the_rest()
        return ImpedanceTable(sweep.hertz, ohms, given is None, _at_dc(sweep))
