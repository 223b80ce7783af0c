"""The Python interface to decks runs one in both engines, or rewrites it for stock ngspice."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from modalspice.analyses.decks.band import Options
from modalspice.analyses.decks.convert import Conversion, convert_deck, vet_conversion
from modalspice.analyses.decks.layout.asked import FileName, Places, asked_of
from modalspice.analyses.decks.result import Simulation
from modalspice.analyses.decks.simulate import ENGINES, simulate_deck
from modalspice.base.timeouts import TIMEOUT
from modalspice.decks.opening import open_deck
from modalspice.decks.reader import Deck, read_deck
from modalspice.decks.settings import Settings
from modalspice.formats.spice.dialects import Dialect
from modalspice.generators.output import keeping_sources
from modalspice.kinds.sources import read_line, read_model
from modalspice.kinds.table import kind_named
from modalspice.models.account import accounted
from modalspice.models.errors import InputError
from modalspice.models.model import Device
from modalspice.models.parallel import one_thread
from modalspice.spec.overrides import plain_keys


def _read(
    path: str | os.PathLike[str],
    dialect: str | None,
    keys: object,
    analysis: str | None,
    unused_too: bool = False,
) -> Deck:
    asked = None if dialect is None else Dialect.named(dialect)
    settings = Settings(plain_keys(keys or {}), kind_named("line").spec)

    def load(spec: Path, /, **own: object) -> Device:
        return read_model(spec, None, [*settings.of_spec(spec).items(), *own.items()])

    return read_deck(open_deck(Path(path), analysis), load, read_line, unused_too, asked, settings)


@accounted
def simulate(
    deck: str | os.PathLike[str],
    *,
    engine: str = "both",
    probes: str | Sequence[str] = (),
    form: str = "auto",
    fmax: float | str | None = None,
    tolerance: float | str | None = None,
    timeout: float = TIMEOUT,
    dialect: str | None = None,
    keys: Mapping[str, object] | None = None,
    analysis: str | None = None,
    board: FileName | None = None,
    at: Places | None = None,
    nets: str | Sequence[str] | None = None,
    leave_out: str | Sequence[str] | None = None,
    parts: FileName | None = None,
) -> Simulation:
    """Run a SPICE deck's analyses natively, in ngspice, or both. Writes no file.

    `dialect` names the simulator that it was written for. `keys` set parameters and lines' keys.
    `analysis`, such as "tran 1u 1m", is run in place of the deck's own.

    With a `board`, the runs are with its layout, and the result's `plain` has those without. `at`
    places elements that have no footprint, `nets` chooses those that get copper, `leave_out` names
    parts of the board that the deck may lack, and the file `parts` gives their ESR and ESL.
    """
    if engine.lower() not in ENGINES:
        raise InputError(f"There is no engine {engine!r}. Use {', '.join(ENGINES)}.")
    options = Options(form, fmax, tolerance, timeout)
    asked = [probes] if isinstance(probes, str) else probes
    layout = asked_of(board, at, nets, leave_out, parts)
    with one_thread():
        read = _read(deck, dialect, keys, analysis)
        if not layout:
            return simulate_deck(read, engine.lower(), asked, options)
        from modalspice.analyses.decks.layout.simulation import simulate_with_board  # slow to load

        return simulate_with_board(read, layout, engine.lower(), asked, options)


@keeping_sources()
@accounted
def convert(
    deck: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    form: str = "auto",
    fmax: float | str | None = None,
    tolerance: float | str | None = None,
    timeout: float = TIMEOUT,
    dialect: str | None = None,
    keys: Mapping[str, object] | None = None,
    analysis: str | None = None,
    board: FileName | None = None,
    at: Places | None = None,
    nets: str | Sequence[str] | None = None,
    leave_out: str | Sequence[str] | None = None,
    parts: FileName | None = None,
) -> Conversion:
    """Write the deck for stock ngspice, with a checked subcircuit for each line and spec.

    With a `board`, the deck has its layout, as in `simulate`.
    """
    options = Options(form, fmax, tolerance, timeout)
    layout = asked_of(board, at, nets, leave_out, parts)
    read = _read(deck, dialect, keys, analysis, unused_too=True)
    if not layout:
        vet_conversion(read, Path(output))
        return convert_deck(read, Path(output), options, read.floating())
    from modalspice.analyses.decks.layout.simulation import convert_with_board  # slow to load

    with one_thread():
        return convert_with_board(read, layout, Path(output), options)
