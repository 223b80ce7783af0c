"""Touchstone files of versions 1 and 2, as single-ended S-parameters."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from modalspice.base.text import read_text
from modalspice.formats.touchstone.modes import Pairs, stated_modes
from modalspice.formats.touchstone.names import port_names
from modalspice.formats.touchstone.text import HERTZ, Contents, port_count, read_contents, rows
from modalspice.models.account import assume
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, about, warn
from modalspice.models.model import Model, as_network
from modalspice.models.waves import from_decibels
from modalspice.models.words import engineering

if TYPE_CHECKING:
    import skrf

_LARGEST = 1e6  # of an S entry
_OHMS = (1e-6, 1e9)
_TOP = 1e15  # hertz
_DEFAULTS = {
    "unit": "GHz",
    "parameter": "S-parameters",
    "format": "magnitude and angle",
    "reference": "50 ohm",
}
_ONE_WAY = 0.05  # of the largest entry: more than a calibration leaves between S21 and S12
_COUPLED = 0.01  # of a port's impedance, between two terminals
_HEADING = 400  # characters of a comment that may name the columns
_BY_ROWS = re.compile(r"^(?!.*s21.*s12).*s11.{0,40}s12.{0,40}s21.{0,40}s22")


@dataclass(frozen=True)
class Touchstone:
    """A single-ended network, with the file's own reference and any name at each port.

    `pairs` are the zero-based (plus, minus) ports of a file that was in mixed mode.
    """

    network: skrf.Network
    pairs: Pairs = ()


def read_touchstone(path: Path) -> Touchstone:
    """Read a file. Its network's comments are in lower case."""
    with about(path), np.errstate(all="ignore"):
        contents = read_contents(read_text(path))
        contents.choice("version", "2.0", "2.1", "2", "1.0", "1.1")
        ports = port_count(contents, path.suffix)
        hertz, values = _decoded(contents, ports)
        _account_for_defaults(contents, values)
        ohms = _references(contents, ports)
        basis, references, pairs = stated_modes(contents, ohms)
        waves = _scattering(contents, values, ohms, references)
        sound = (np.abs(waves) < _LARGEST).all(axis=(1, 2)) & (hertz < _TOP)
        if not sound.all():
            raise InputError(
                f"at {engineering(hertz[sound.argmin()], 'Hz')}, an S entry is over {_LARGEST:g} "
                f"or the frequency over {_TOP:g} Hz. Check the unit and the format on the option "
                "line."
            )
    network = as_network(hertz, basis.T @ waves @ basis, ohms, path.stem)
    network.port_names = [*port_names(contents.remarks, ports)] or None
    network.comments = contents.comments
    return Touchstone(network, pairs)


def _decoded(contents: Contents, ports: int) -> tuple[Real, Complex]:
    """Return the frequencies in hertz, and the file's matrices (F, ports, ports)."""
    shape = contents.choice("matrix format", "full", "lower", "upper")
    by_columns = contents.choice("two port data order", "21_12", "12_21") == "21_12" and ports == 2
    found, form = np.array(rows(contents, ports, shape == "full")), contents.options["format"]
    hertz = found[:, 0] * HERTZ[contents.options["unit"]]
    first, second = found[:, 1::2], found[:, 2::2]
    if np.any(np.diff(hertz) <= 0):
        raise InputError("two frequencies are too close to tell apart. Remove one.")
    if form == "ma" and np.mean(first < 0) > 0.25:
        raise contents.resistances.error(
            "the format is MA, but many magnitudes are negative. If they are decibels, write DB "
            "on the option line, or RI if they are real parts."
        )
    size = from_decibels(first) if form == "db" else first
    entries = first + 1j * second if form == "ri" else size * np.exp(1j * np.radians(second))
    if shape == "full":
        matrices = entries.reshape(-1, ports, ports)
        return hertz, matrices.mT if by_columns else matrices
    matrices = np.empty((len(hertz), ports, ports), complex)
    i, j = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    matrices[:, i, j] = matrices[:, j, i] = entries
    return hertz, matrices


def _account_for_defaults(contents: Contents, values: Complex) -> None:
    """Name what the file leaves to the format's defaults, where another choice would matter."""
    referenced = "reference" in contents.keywords or contents.port_impedances
    unsaid = contents.unsaid - ({"reference"} if referenced else set())
    if taken := [words for option, words in _DEFAULTS.items() if option in unsaid]:
        assume(f"The option line leaves out its defaults, which are taken: {', '.join(taken)}.")
    if values.shape[1] != 2 or "two port data order" in contents.keywords:
        return
    if np.abs(values - values.mT).max() > _ONE_WAY * np.abs(values).max():
        if any(_BY_ROWS.search(comment[:_HEADING]) for comment in contents.comments.split("\n")):
            warn(
                "a comment lists S12 before S21, but the format has S21 first, and so it is read. "
                "If the comment is right, add the line [Two-Port Data Order] 12_21."
            )
        elif "number of ports" in contents.keywords:
            assume("The file has no [Two-Port Data Order], so S21 is taken to come before S12.")


def _references(contents: Contents, ports: int) -> Real:
    line = contents.references
    if not line.words and "port impedance" in contents.comments:
        return np.full(ports, Model.z0)  # scikit-rf leaves R empty where those comments give it
    ohms = np.array(line.values())
    if len(ohms) != ports and (len(ohms) != 1 or line is not contents.resistances):
        raise line.error(f"there are {len(ohms)} references for {ports} ports. Give one for each.")
    if not np.all((ohms >= _OHMS[0]) & (ohms <= _OHMS[1])):
        raise line.error(f"give each reference in ohms, from {_OHMS[0]:g} to {_OHMS[1]:g}.")
    return np.broadcast_to(ohms, ports).copy()


def _scattering(contents: Contents, values: Complex, ohms: Real, references: Real) -> Complex:
    """Return S in the file's own order of modes, which have those `references`."""
    kind, ports = contents.options["parameter"], len(ohms)
    if kind == "s":
        return _from_port_impedances(contents, values, references)
    if kind in "gh" and ports != 2:
        raise InputError(f"{kind.upper()}-parameters need 2 ports. Export S-parameters.")
    # +1 where the matrix gives a port's voltage, and −1 where it gives its current.
    sign = np.array({"z": [1] * ports, "y": [-1] * ports, "h": [1, -1], "g": [-1, 1]}[kind])
    if contents.choice("version", "1.0", "1.1", "2", "2.0", "2.1").startswith("2"):
        scale = references ** (-sign / 2)  # version 1 is normalised already
        values = scale[:, None] * values * scale
    elif np.any(ohms != 1):
        if "version" not in contents.keywords and "number of ports" in contents.keywords:
            raise InputError(
                f"{kind.upper()}-parameters are normalised in version 1 and not in version 2, and "
                "the file does not say which it is. Start it with [Version] 2.0 or [Version] 1.0."
            )
        assume(
            f"The {kind.upper()}-parameters are taken as normalised to {ohms[0]:g} ohm, as in all "
            "files of version 1. If they are not, write R 1 on the option line."
        )
    unit = np.eye(ports)
    try:
        return sign[:, None] * np.linalg.solve(values + unit, values - unit)
    except np.linalg.LinAlgError:
        raise InputError("these values have no S-parameters. Check the option line.") from None


def _from_port_impedances(contents: Contents, waves: Complex, ohms: Real) -> Complex:
    """Renormalise S from the references that HFSS notes in comments for each frequency.

    Its waves are travelling waves. scikit-rf writes the same comments, and names its own waves.
    """
    from skrf.network import renormalize_s

    comments, blocks = contents.comments, contents.port_impedances
    line, (count, ports) = contents.references, waves.shape[:2]
    if not line.words and not blocks:
        raise line.error("R has no value. Give the reference, as in R 50.")
    if not blocks and "data is not renormalized" in comments:
        said = "a comment says that the data are not renormalised, and no Port Impedance follows"
        if "reference" in contents.unsaid - {*contents.keywords}:
            raise InputError(f"{said}. Export with renormalised ports, or give R, as in R 50.")
        warn(f"{said}. They are read at {ohms[0]:g} ohm, as the file also says.")
    if not blocks:
        return waves
    sizes = set(map(len, blocks))
    own = np.zeros((0, ports), complex)
    if sizes in ({2 * ports}, {2 * ports**2}):
        own = _terminals_alone(np.array(blocks, float).view(complex), ports)
    if len(own) and np.allclose(own, ohms, rtol=1e-9, atol=0):
        return waves
    if len(own) not in (1, count):
        raise InputError(
            f"there are {len(blocks):,} Port Impedance comments for {count:,} frequencies, and "
            f"each needs {2 * ports} numbers. Export with renormalised ports, or remove them if "
            "the option line's R holds."
        )
    if not np.all((own.real >= _OHMS[0]) & (np.abs(own) <= _OHMS[1]) & np.isfinite(waves).all()):
        raise InputError("a Port Impedance has no resistance. Export with renormalised ports.")
    named = re.search(r"uses the (power|pseudo|traveling) definition", comments)
    definition: Any = named[1] if named else "traveling"
    assume(
        "The samples are taken to be at the references in the Port Impedance comments"
        + ", in travelling waves as HFSS has them" * bool(not named and own.imag.any())
        + f", and are brought to {ohms[0]:g} ohm."
    )
    given, wanted = (np.broadcast_to(each, (count, ports)).copy() for each in (own, ohms))
    return renormalize_s(waves, given, wanted, "power", definition)


def _terminals_alone(own: Complex, ports: int) -> Complex:
    """Return each port's impedance (F, N). For terminals, HFSS lists a whole matrix."""
    if own.shape[1] == ports:
        return own
    alone, mutual = own[:, :: ports + 1], own.reshape(-1, ports, ports) * (1 - np.eye(ports))
    if np.any(np.abs(mutual) > _COUPLED * np.abs(alone)[:, None]):
        raise InputError(
            "the Port Impedance comments couple the terminals, so the ports have no references "
            "of their own. Export with renormalised ports."
        )
    return alone
