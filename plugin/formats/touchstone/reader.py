"""Touchstone files of versions 1 and 2, as single-ended S-parameters."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from modalspice.base.quantities import NUMBER
from modalspice.base.text import read_text
from modalspice.formats.touchstone.modes import StatedModes, stated_modes
from modalspice.formats.touchstone.text import HERTZ, Contents, port_count, read_contents, rows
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
_PORT_IMPEDANCES = re.compile(rf"(?m)^[ \t]*port impedance((?:(?:[ \t]*(?>{NUMBER}))++[ \t]*\n)+)")


@dataclass(frozen=True)
class Touchstone:
    """A single-ended network, with the file's own reference at each port.

    `pairs` are the zero-based (plus, minus) ports of a file that was in mixed mode. `comments`
    are in lower case.
    """

    network: skrf.Network
    pairs: tuple[tuple[int, int], ...]
    comments: str


def read_touchstone(path: Path) -> Touchstone:
    with about(path), np.errstate(all="ignore"):
        return _read(read_contents(read_text(path)), path)


def _read(contents: Contents, path: Path) -> Touchstone:
    contents.choice("version", "2.0", "2.1", "2", "1.0", "1.1")
    ports = port_count(contents, path.suffix)
    hertz, values = _decoded(contents, ports)
    ohms = _references(contents, ports)
    modes = stated_modes(contents, ohms)
    waves = _scattering(contents, values, ohms, modes)
    sound = (np.abs(waves) < _LARGEST).all(axis=(1, 2)) & (hertz < _TOP)
    if not sound.all():
        raise InputError(
            f"at {engineering(hertz[sound.argmin()], 'Hz')}, an S entry is over {_LARGEST:g} or "
            f"the frequency over {_TOP:g} Hz. Check the unit and the format on the option line."
        )
    network = as_network(hertz, modes.basis.T @ waves @ modes.basis, ohms, path.stem)
    return Touchstone(network, modes.pairs, "\n".join(contents.comments))


def _decoded(contents: Contents, ports: int) -> tuple[Real, Complex]:
    """Return the frequencies in hertz, and the file's matrices (F, ports, ports)."""
    shape = contents.choice("matrix format", "full", "lower", "upper")
    by_columns = contents.choice("two port data order", "21_12", "12_21") == "21_12" and ports == 2
    found, form = np.array(rows(contents, ports, shape == "full")), contents.options["format"]
    hertz = found[:, 0] * HERTZ[contents.options["unit"]]
    first, second = found[:, 1::2], found[:, 2::2]
    if np.any(np.diff(hertz) <= 0):
        raise InputError("two frequencies are too close to tell apart. Remove one.")
    size = from_decibels(first) if form == "db" else first
    entries = first + 1j * second if form == "ri" else size * np.exp(1j * np.radians(second))
    if shape == "full":
        matrices = entries.reshape(-1, ports, ports)
        return hertz, matrices.mT if by_columns else matrices
    matrices = np.empty((len(hertz), ports, ports), complex)
    i, j = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    matrices[:, i, j] = matrices[:, j, i] = entries
    return hertz, matrices


def _references(contents: Contents, ports: int) -> Real:
    line = contents.references
    if not line.words and any("port impedance" in comment for comment in contents.comments):
        return np.full(ports, Model.z0)  # scikit-rf leaves R empty where those comments give it
    ohms = np.array(line.values())
    if len(ohms) != ports and (len(ohms) != 1 or line is not contents.resistances):
        raise line.error(f"there are {len(ohms)} references for {ports} ports. Give one for each.")
    if not np.all((ohms >= _OHMS[0]) & (ohms <= _OHMS[1])):
        raise line.error(f"give each reference in ohms, from {_OHMS[0]:g} to {_OHMS[1]:g}.")
    return np.broadcast_to(ohms, ports).copy()


def _scattering(contents: Contents, values: Complex, ohms: Real, modes: StatedModes) -> Complex:
    """Return S in the file's own order of modes."""
    kind, ports = contents.options["parameter"], len(ohms)
    if kind == "s":
        return _from_port_impedances(contents, values, modes.references)
    if kind in "gh" and ports != 2:
        raise InputError(f"{kind.upper()}-parameters need 2 ports. Export S-parameters.")
    # +1 where the matrix gives a port's voltage, and −1 where it gives its current.
    sign = np.array({"z": [1] * ports, "y": [-1] * ports, "h": [1, -1], "g": [-1, 1]}[kind])
    if contents.choice("version", "1.0", "1.1", "2", "2.0", "2.1").startswith("2"):
        scale = modes.references ** (-sign / 2)  # version 1 is normalised already
        values = scale[:, None] * values * scale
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

    comments = "\n".join(contents.comments) + "\n"
    blocks = [block.split() for block in _PORT_IMPEDANCES.findall(comments)]
    line = contents.references
    if not blocks and line.words:
        return waves
    count, ports = waves.shape[:2]
    if len(blocks) != count or set(map(len, blocks)) not in ({2 * ports}, {2 * ports**2}):
        if not line.words:
            raise line.error("R has no value. Give the reference, as in R 50.")
        warn("the Port Impedance comments do not match the data, and are ignored.")
        return waves
    own = np.array(blocks, float).view(complex)
    own = own if own.shape[1] == ports else own[:, :: ports + 1]
    if np.allclose(own, ohms, rtol=1e-9, atol=0):
        return waves
    if not np.all((own.real >= _OHMS[0]) & (np.abs(own) <= _OHMS[1]) & np.isfinite(waves).all()):
        raise InputError("a Port Impedance has no resistance. Export with renormalised ports.")
    named = re.search(r"uses the (power|pseudo|traveling) definition", comments)
    definition: Any = named[1] if named else "traveling"
    return renormalize_s(waves, own, np.tile(ohms, (count, 1)), "power", definition)
