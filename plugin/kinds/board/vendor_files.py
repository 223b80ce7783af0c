"""A vendor's Touchstone or SPICE file of a part with two ends, as its impedance."""

import math
from pathlib import Path

import numpy as np

from modalspice.base.text import read_text
from modalspice.formats.spice.cards import assignments, read_cards, words
from modalspice.formats.table import format_of
from modalspice.kinds.circuit.spec import CircuitSpec
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, warn
from modalspice.models.fitting.foster import Foster, fitted_foster
from modalspice.models.measured.measured import Measured
from modalspice.models.model import LEAK, Model
from modalspice.models.waves import impedance
from modalspice.models.words import engineering
from modalspice.spec.schema import Context

_DOUBTFUL = 0.05  # of |Z|


def _subcircuit(path: Path, setting: Context) -> Model:
    """The one with two pins that no other in the file uses."""
    cards = read_cards(read_text(path))
    lines = [(card.keyword, words(assignments(card.text)[0].lower())) for card in cards]
    lines = [(keyword, [word for word in own if word != "params:"]) for keyword, own in lines]
    used = {own[-1] for keyword, own in lines if keyword.startswith("x")}
    names = [
        own[1] for key, own in lines if key == ".subckt" and len(own) == 4 and own[1] not in used
    ]
    if len(names) != 1:
        raise InputError(
            f"{path} has {len(names)} subcircuits with two pins. Give a file with just one."
        )
    netlist = f'.include "{path.name}"\nX1 a b {names[0]}'
    keys = {"kind": "circuit", "name": "part", "pins": "a b", "netlist": netlist, "z0": 1}
    return CircuitSpec.parse(keys).to_model(Context(path, setting.per_metre, setting.load))


def _impedances(path: Path, setting: Context, fmax: float) -> tuple[Real, Complex]:
    model = _subcircuit(path, setting) if format_of(path) == "spice" else setting.load(path)
    if isinstance(model, Measured):
        if not (part := model.as_one_part) or part.ohms.shape[1] != 1 or model.magnitude_only:
            raise InputError(
                f"{path} does not give the impedance and phase of one part with two ends. Name a "
                "measured spec that states its fixture."
            )
        if part.hertz[-1] < fmax / 2:
            warn(f"{path} ends at {engineering(part.hertz[-1], 'Hz')}, and is extended to fmax.")
        used = max(np.searchsorted(part.hertz, 2 * fmax), 10)
        return part.hertz[:used], part.ohms[:used, 0]
    if len(model.pins) != 2:
        raise InputError(f"{path} has {len(model.pins)} pins. A part on a board needs two.")
    hertz = fmax * np.geomspace(1e-6, 2, 200)
    ohms = impedance(model.wave_matrix(2j * math.pi * hertz), model.z0)[:, 0, 0]
    known = np.abs(ohms) < LEAK / 1e3
    return hertz[known], ohms[known]


def vendor_part(name: str, setting: Context, fmax: float) -> tuple[Foster, str]:
    """Return the file's impedance up to twice fmax, and a few words on its fit."""
    path = setting.path.parent / name
    hertz, ohms = _impedances(path, setting, fmax)
    if len(hertz) < 2 or not np.all(ohms):
        raise InputError(f"{path} is an open or a short circuit up to fmax. Check the file.")
    law, error = fitted_foster(hertz, ohms)
    if error > _DOUBTFUL:
        warn(
            f"{path} is fitted only within {error:.0%} of |Z|. Its samples may be noisy or active."
        )
    return law, f"{path.name}, fitted within {error:.1%}"
