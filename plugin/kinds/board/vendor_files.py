"""A vendor's Touchstone or SPICE file of a part. One with two ends becomes positive R, L and C.

The part is first the model that it would be alone: the fit of its samples, or its circuit.
"""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from modalspice.base.text import read_text
from modalspice.formats.spice.cards import call_fields, read_cards
from modalspice.formats.table import format_of
from modalspice.generators.measured.fitted import Fitted, unmet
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
from modalspice.models.words import engineering, listed
from modalspice.spec.schema import Context

_SAME = 1e-5  # of a frequency

Law = Callable[[Complex], Complex]


def _subcircuits(path: Path, wanted: str | None) -> dict[str, int]:
    """Return the number of pins of the wanted subcircuit, or of each that no other one uses."""
    cards = [call_fields(card.text.lower())[0] for card in read_cards(read_text(path))]
    used = {words[-1] for words in cards if words and words[0].startswith("x")}
    defined = {words[1]: len(words) - 2 for words in cards if words[2:] and words[0] == ".subckt"}
    if wanted is None:
        found = {name: count for name, count in defined.items() if name not in used}
    else:
        found = {name: count for name, count in defined.items() if name == wanted.lower()}
    if not found:
        known = f" Give one of {listed([*defined])}." * bool(defined and wanted)
        raise InputError(f"{path} has no subcircuit{f' {wanted[:60]}' if wanted else ''}.{known}")
    return found


def _subcircuit(path: Path, setting: Context, wanted: str | None, count: int) -> Model:
    """Return the subcircuit with that many pins. Beyond two, they are ports over its node 0."""
    names = [name for name, pins in _subcircuits(path, wanted).items() if pins == count]
    if len(names) != 1:
        advice = f'Choose one, as in model = "{names[0]}".' if names else "Check the file."
        raise InputError(f"{path} has {len(names)} subcircuits with {count} pins. {advice}")
    pins = " ".join(f"p{k + 1}" for k in range(count))
    keys = {
        "kind": "circuit",
        "name": "part",
        "netlist": f'.include "{path.name}"\nX1 {pins} {names[0]}',
    }
    keys |= {"pins": pins, "z0": "1"} if count == 2 else {"pins": f"{pins} ref"}
    return CircuitSpec.parse(keys).to_model(Context(path, setting.per_metre, setting.load))


def _model(path: Path, setting: Context, wanted: str | None, count: int) -> Model:
    if format_of(path) == "spice":
        return _subcircuit(path, setting, wanted, count)
    if wanted:
        raise InputError(f"model picks among subcircuits, and {path} has none. Remove it.")
    return require_model(setting.load(path))


def pin_counts(name: str, setting: Context, wanted: str | None) -> tuple[set[int], bool]:
    """Return how many pins the file's models have, and whether those are ports over a reference."""
    path = setting.path.parent / name
    if format_of(path) == "spice":
        return {*_subcircuits(path, wanted).values()}, False
    model = _model(path, setting, wanted, 0)
    return {len(model.pins if model.kind == "circuit" else model.pin_ports)}, True


def vendor_multiport(
    name: str, setting: Context, fmax: float, wanted: str | None, count: int
) -> tuple[Model, list[str]]:
    """Return the file's model, and its pins for that many pads: its ports', or else all."""
    path = setting.path.parent / name
    model = _model(path, setting, wanted, count)
    pins = [plus for plus, _ in model.pin_ports]
    if count not in (len(pins), len(model.pins)):
        raise InputError(f"pins has {count} pads, and {path} has {len(pins)} ports. Give one each.")
    if isinstance(model, Measured):
        if model.band < fmax * (1 - _SAME):
            warn(f"{path} ends at {engineering(model.band, 'Hz')}, and is extended to fmax.")
        assume(*(f"{path.name}: {caveat}" for caveat in model.caveats))
        model = Fitted.of(model)
    return model, pins if count == len(pins) else list(model.pins)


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


def vendor_part(
    name: str, setting: Context, fmax: float, wanted: str | None = None
) -> tuple[Foster, str]:
    """Return the file's impedance up to twice fmax, and a few words on its fit."""
    path = setting.path.parent / name
    model = _model(path, setting, wanted, 2)
    if isinstance(model, Measured):
        law, hertz = _of_samples(path, model, fmax)
    else:
        law, hertz = _of_circuit(path, model, fmax)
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
