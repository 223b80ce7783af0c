"""The Python interface. Each command is a thin call of it."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.checking.result import Check, Progress
from modalspice.generators.subcircuit import Subcircuit, identifier
from modalspice.kinds.sources import read_model, read_network
from modalspice.kinds.table import generate, kind_of
from modalspice.models.account import accounting, assume, distinct
from modalspice.models.errors import InputError, warn
from modalspice.models.model import Device, Model, as_network, require_device, require_model
from modalspice.models.parallel import one_thread

if TYPE_CHECKING:
    import skrf

_built: WeakKeyDictionary[Device, dict[str, Subcircuit]] = WeakKeyDictionary()


def load(
    path: str | os.PathLike[str] | skrf.Network, *, model: str | None = None, **keys: object
) -> Model | Any:  # an IBIS buffer is only a Device, which few callers need to be told
    """Read a spec, a measured file, a W-element or CPL model, an RLGC file or an skrf.Network.

    `model` picks one where a file has several. Other keywords set spec keys, as in
    `load("bond.rlgc", length="3 mm", fmax=20e9)`.
    """
    if not _is_network(path):
        return read_model(Path(cast(str, path)), model, keys)
    from modalspice.formats.networks import network_wires  # imports scikit-rf
    from modalspice.formats.touchstone.reader import Touchstone

    wires = network_wires(path)
    pairs = wires.stated.groups if wires.stated and wires.stated.basis == "mixed" else ()
    samples = as_network(wires.hertz, wires.waves, np.array(wires.z0), wires.name)
    samples.port_names = None if wires.stated else path.port_names
    return read_network(wires.name, Touchstone(samples, tuple((a, b) for a, b in pairs)), keys)


def _is_network(source: object) -> TypeGuard[skrf.Network]:
    """Test for a network without importing scikit-rf, which whoever has one has done already."""
    return "skrf" in sys.modules and isinstance(source, sys.modules["skrf"].Network)


def _as_device(source: Device | skrf.Network) -> Device:
    return require_device(load(source) if _is_network(source) else source)


def build(model: Device | skrf.Network, form: str = "auto") -> Subcircuit:
    """Return the model as an ngspice subcircuit. Raises ToleranceError if the form cannot hold."""
    model = _as_device(model)
    kind = kind_of(model)
    form = form.lower()
    if form not in kind.forms:
        raise InputError(f"A {model.kind} has no form {form!r}. Use {', '.join(kind.forms)}.")
    forms = _built.setdefault(model, {})
    if form not in forms:
        with one_thread(), accounting(model.name) as account:
            made = generate(model, form)
        forms[form] = _with_account(made, model, account.sentences)
    own = (said for said in forms[form].assumptions if said not in model.assumed)
    assume(*(f"{model.name}: {said}" for said in own))
    return forms[form]


def _with_account(made: Subcircuit, model: Device, sentences: list[str]) -> Subcircuit:
    assumptions = distinct([*model.assumptions, *sentences])
    return replace(made, assumptions=assumptions, target_met=model.target_met)


def check(
    model: Device | skrf.Network,
    form: str = "auto",
    *,
    lib: str | os.PathLike[str] | None = None,
    timeout: float = TIMEOUT,
    progress: Progress | None = None,
) -> Check:
    """Run the model's subcircuit, or the one in the file `lib`, in ngspice against the native one.

    `timeout` is seconds for each ngspice run. `progress` is called with the runs done and due.
    A measured part that no fit can meet gives a warning, and the check of its nearest fit.
    """
    # These are imported here, so that `build` need not wait for them.
    from modalspice.checking.placed import alone_row, fitted_parts
    from modalspice.checking.run import require_checkable, run_check
    from modalspice.decks.library import read_library
    from modalspice.generators.measured.forms import Shortfall
    from modalspice.ngspice.locate import library_path

    model = _as_device(model)
    require_timeout(timeout)
    if not kind_of(model).check:
        require_checkable(model)
    given = None if lib is None else read_library(Path(lib), identifier(model.name), model.pins)
    library_path()  # fail before a long build
    try:
        subject = given or build(model, form)
    except Shortfall as shortfall:  # the nearest model and its report show why
        warn(str(shortfall))
        subject = _with_account(shortfall.nearest, model, [str(shortfall)])
    with one_thread(), accounting(model.name) as account:
        known = [*model.assumptions, *model.slow_caveats]
        if isinstance(subject, Subcircuit):
            known = distinct([*subject.assumptions, *known])
            subject = replace(subject, assumptions=known)
        run: Callable[..., Check] = kind_of(model).check or run_check
        result = run(model, subject, timeout, progress or (lambda done, due: None))
    result = replace(result, assumptions=distinct([*known, *account.sentences]))
    if given:
        return result
    parts = dict.fromkeys(fitted.measured for fitted in fitted_parts(model))
    alone = (alone_row(check(part, form, timeout=timeout)) for part in parts)
    return replace(result, rows=(*result.rows, *alone))


def results(model: Device) -> dict[str, Any]:
    """Return the model's figures of merit, from the native solution. Some kinds have none."""
    kind = kind_of(require_device(model))
    return {result.key: result.value for result in kind.all_results(model)}


def network(model: Model, frequency: ArrayLike | skrf.Frequency) -> skrf.Network:
    """Return the native S-parameters as a scikit-rf network. Frequencies are in hertz."""
    return require_model(model).network(frequency)


class _Definition:
    """What PySpice and InSpice need of a subcircuit: a name, and text."""

    def __init__(self, subcircuit: Subcircuit) -> None:
        self.name, self._text = subcircuit.name, subcircuit.text

    def __str__(self) -> str:
        return self._text


def attach(
    circuit: Any, model: Device | Subcircuit | skrf.Network, name: str, *nodes: object
) -> Any:
    """Place a model in a PySpice or InSpice circuit as X`name`, with a node for each pin.

    Equal models share one definition. Returns the new element.
    """
    subcircuit = model if isinstance(model, Subcircuit) else build(model)
    if len(nodes) != len(subcircuit.pins):
        raise InputError(
            f"{subcircuit.name} has {len(subcircuit.pins)} pins ({' '.join(subcircuit.pins)}), "
            f"but {len(nodes)} nodes were given."
        )
    for word in map(str, (name, *nodes)):
        if word.split() != [word]:
            raise InputError(f"{word!r} cannot name an element or a node. Use one word.")
    defined = {str(known.name).lower(): str(known) for known in circuit.subcircuits}
    stem, count = subcircuit.name, 1
    while defined.get(subcircuit.name.lower(), subcircuit.text) != subcircuit.text:
        count += 1
        subcircuit = replace(subcircuit, name=f"{stem}_{count}")
    element = circuit.X(name, subcircuit.name, *nodes)
    circuit.subcircuit(_Definition(subcircuit))
    return element
