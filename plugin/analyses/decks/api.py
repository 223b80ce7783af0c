"""The Python interface to decks runs one in both engines, or rewrites it for stock ngspice."""

import os
from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from modalspice.analyses.decks.band import Options
from modalspice.analyses.decks.convert import Conversion, convert_deck
from modalspice.analyses.decks.result import Simulation
from modalspice.analyses.decks.simulate import ENGINES, simulate_deck
from modalspice.api import load
from modalspice.base.timeouts import TIMEOUT
from modalspice.formats.spice.files import read_files
from modalspice.kinds.circuit.deck.reader import read_deck
from modalspice.models.errors import InputError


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
    options = Options.parse(form, fmax, tolerance, timeout)
    asked = [probes] if isinstance(probes, str) else probes
    with threadpool_limits(1):
        return simulate_deck(
            read_deck(read_files(Path(deck)), load), engine.lower(), asked, options
        )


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
    options = Options.parse(form, fmax, tolerance, timeout)
    read = read_deck(read_files(Path(deck)), load, unused_too=True)
    return convert_deck(read, Path(output), options)
