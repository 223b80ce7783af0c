"""A vendor's Touchstone or SPICE file of a part with two ends, as positive R, L and C.

The part is first the model that it would be alone: the fit of its samples, or its circuit.
"""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from modalspice.base.text import read_text
from modalspice.formats.spice.cards import call_fields, read_cards
from modalspice.formats.table import format_of
from modalspice.generators.measured.fitted import unmet
from modalspice.generators.measured.forms import measured_fit
from modalspice.kinds.circuit.spec import CircuitSpec
from modalspice.models.account import assume
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, warn
from modalspice.models.fitting.foster import DOUBTFUL, Foster, fitted_foster
from modalspice.models.fitting.positive import error_scales
from modalspice.models.measured.lumped import part_impedances
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.views import OPEN
from modalspice.models.model import LEAK, Model, require_model
from modalspice.models.words import engineering
from modalspice.spec.schema import Context

Law = Callable[[Complex], Complex]


def _subcircuit(path: Path, setting: Context) -> Model:
    """Return the subcircuit with two pins that no other in the file uses."""
    cards = [call_fields(card.text.lower())[0] for card in read_cards(read_text(path))]
    used = {words[-1] for words in cards if words and words[0].startswith("x")}
    defined = [words[1] for words in cards if len(words) == 4 and words[0] == ".subckt"]
    names = [name for name in defined if name not in used]
    if len(names) != 1:
        raise InputError(
            f"{path} has {len(names)} subcircuits with two pins. Give a file with just one."
        )
    netlist = f'.include "{path.name}"\nX1 a b {names[0]}'
    keys = {"kind": "circuit", "name": "part", "pins": "a b", "netlist": netlist, "z0": 1}
    return CircuitSpec.parse(keys).to_model(Context(path, setting.per_metre, setting.load))


def _of_samples(path: Path, model: Measured, fmax: float) -> tuple[Law, Real]:
    """Return the impedance of the samples' fit, and their frequencies up to twice fmax."""
    if not (part := model.as_one_part) or part.ohms.shape[1] != 1:
        raise InputError(
            f"{path} does not give the impedance of one part with two ends. Name a measured spec "
            "that states its fixture."
        )
    if part.hertz[-1] < fmax / 2:
        warn(f"{path} ends at {engineering(part.hertz[-1], 'Hz')}, and is extended to fmax.")
    fit = measured_fit(model, "auto")
    if not fit.holds:
        warn(unmet(model, fit))
    assume(*(f"{path.name}: {caveat}" for caveat in model.caveats))

    def law(s: Complex) -> Complex:
        return part.impedances(fit.waves(s / (2 * math.pi * model.band), model.z0))[:, 0]

    return law, part.hertz[: max(np.searchsorted(part.hertz, 2 * fmax), 10)]


def _of_circuit(path: Path, model: Model, fmax: float) -> tuple[Law, Real]:
    """Return the circuit's impedance, and frequencies up to twice fmax at which it conducts."""
    if len(model.pins) != 2:
        raise InputError(f"{path} has {len(model.pins)} pins. A part on a board needs two.")

    def law(s: Complex) -> Complex:
        return part_impedances("reflection", model.wave_matrix(s), model.z0)[:, 0]

    hertz = fmax * np.geomspace(1e-6, 2, 200)
    ohms = np.abs(law(2j * math.pi * hertz))
    if np.count_nonzero(ohms < OPEN) < 2 or not ohms.all():
        raise InputError(f"{path} is an open or a short circuit up to fmax. Check the file.")
    return law, hertz[ohms < OPEN]


def vendor_part(name: str, setting: Context, fmax: float) -> tuple[Foster, str]:
    """Return the file's impedance up to twice fmax, and a few words on its fit."""
    path = setting.path.parent / name
    model = _subcircuit(path, setting) if format_of(path) == "spice" else setting.load(path)
    if isinstance(model, Measured):
        law, hertz = _of_samples(path, model, fmax)
    else:
        law, hertz = _of_circuit(path, require_model(model), fmax)
    s = 2j * math.pi * hertz
    network = fitted_foster(law, s[0].imag, s[-1].imag)
    found, alone = network(s), law(s)
    error = np.abs(found / alone - 1).max()
    loss_error = (np.abs(found.real - alone.real) / error_scales(alone)[: len(s)]).max()
    if error > DOUBTFUL:
        warn(
            f"positive R, L and C follow {path} only within {error:.0%} of |Z|. Lower fmax, or "
            "place the part in a circuit beside this model."
        )
    if network.elastance and (leak := abs(law(0 * s[:1])[0])) < LEAK / 10:
        assume(f"{path.name}: Its leak of {engineering(leak, 'Ω')} is left out.")
    return network, f"{path.name}, within {error:.1%} of its |Z| and {loss_error:.1%} of its ESR"
