"""The Python interface to decks runs one in both engines, or rewrites it for stock ngspice."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from modalspice.analyses.decks.convert import Conversion, convert_deck
from modalspice.analyses.decks.result import Simulation
from modalspice.analyses.decks.simulate import ENGINES, simulate_deck
from modalspice.base.quantities import quantity
from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.formats.spice.files import read_files
from modalspice.generators.lines.forms import FORMS
from modalspice.kinds.circuit.deck.reader import read_deck
from modalspice.models.errors import InputError, require_range

if TYPE_CHECKING:
    pass
from modalspice.api import build, check, load


def _deck_options(
    form: str, fmax: float | str | None, tolerance: float | str | None, timeout: float
) -> tuple[float | None, float | None]:
    if form.lower() not in FORMS:
        raise InputError(f"There is no form {form!r}. Use {', '.join(FORMS)}.")
    require_timeout(timeout)

    def number(
        key: str, given: float | str | None, low: float, high: float, unit: str
    ) -> float | None:
        try:
            return (
                None
                if given is None
                else require_range("it", quantity(given, unit), low, high, unit)
            )
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    return number("fmax", fmax, 1e-3, 1e13, "Hz"), number("tolerance", tolerance, 1e-9, 0.5, "")


def simulate(
    deck: str | os.PathLike[str],
    *,
    engine: str = "both",
    probes: str | Sequence[str] = (),
    form: str = "auto",
    fmax: float | str | None = None,
    tolerance: float | str | None = None,
    timeout: float = TIMEOUT,
) -> Simulation:
    """Run a SPICE deck's analyses natively, in ngspice, or both. Writes no file."""
    if engine.lower() not in ENGINES:
        raise InputError(f"There is no engine {engine!r}. Use {', '.join(ENGINES)}.")
    band = _deck_options(form, fmax, tolerance, timeout)
    asked = [probes] if isinstance(probes, str) else probes
    with threadpool_limits(1):
        read = read_deck(read_files(Path(deck)), load)
        return simulate_deck(read, engine.lower(), asked, partial(build, form=form), *band, timeout)


def convert(
    deck: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    form: str = "auto",
    fmax: float | str | None = None,
    tolerance: float | str | None = None,
    timeout: float = TIMEOUT,
) -> Conversion:
    """Write the deck for stock ngspice, with a checked subcircuit for each line and spec."""
    band = _deck_options(form, fmax, tolerance, timeout)
    read = read_deck(read_files(Path(deck)), load, unused_too=True)
    checked = partial(check, form=form, timeout=timeout)
    return convert_deck(read, Path(output), partial(build, form=form), checked, *band)
