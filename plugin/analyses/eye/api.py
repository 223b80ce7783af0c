"""The Python interface to eyes."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from modalspice import api
from modalspice.analyses.decks.layout.asked import FileName, Places
from modalspice.analyses.eye.account import of_a_model, of_any_eye
from modalspice.analyses.eye.from_probe import eye_of_probe
from modalspice.analyses.eye.result import Eye
from modalspice.analyses.eye.settings import Settings, read_mask, receiver_link
from modalspice.analyses.eye.through_model import eye_of_model
from modalspice.analyses.records import Recording, record
from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.formats.networks import GivenGroups
from modalspice.generators.subcircuit import identifier
from modalspice.models.account import accounted, assume, silently
from modalspice.models.errors import InputError, about, warn
from modalspice.models.model import Device, Model
from modalspice.models.parallel import one_thread
from modalspice.models.words import engineering
from modalspice.spec.schema import quantity_within

if TYPE_CHECKING:  # slow to load
    from modalspice.analyses.decks.layout.simulation import LaidOut

_ENGINES = ("both", "native", "ngspice")
_OF_THE_SOURCE = ("swing", "rise", "groups", "aggressors", "pattern", "bits", "ffe")


def _of_probe(
    deck: object, settings: Settings, skip: object, recorded: Callable[[Path], Recording]
) -> Eye:
    if not isinstance(deck, str | os.PathLike):
        raise InputError("A probe belongs to a deck or a CSV file. Give its path, or no probe.")
    if given := [name for name in _OF_THE_SOURCE if getattr(settings, name) is not None]:
        raise InputError(f"A deck has its own sources, so {given[0]} does not apply. Leave it out.")
    link = receiver_link(settings)
    mask = read_mask(settings.mask, link.interval)
    with about("skip"):
        start = None if skip is None else quantity_within(skip, "s", 0, 1e6)
    recording = recorded(Path(deck))
    name = identifier(Path(deck).stem)
    with about(deck):
        result = eye_of_probe(name, recording, link, mask, start)
    if not (plain := recording.plain):
        return result
    result = replace(result, simulation=cast("LaidOut", recording.simulation))
    try:
        with silently():
            return replace(result, plain=eye_of_probe(name, plain, link, mask, start))
    except InputError as error:
        warn(f"the run without the layout has no eye, so nothing is compared: {error}")
        return result


@accounted
def eye(
    source: Device | str | os.PathLike[str],
    rate: float | str,
    *,
    swing: float | str | None = None,
    rise: float | str | None = None,
    groups: GivenGroups = None,
    aggressors: GivenGroups = None,
    pattern: str | None = None,
    bits: int | None = None,
    pam4: bool = False,
    ffe: str | Sequence[float] | None = None,
    ctle: float | str | None = None,
    dfe: int = 0,
    mask: str | Sequence[float] | None = None,
    probe: str | None = None,
    skip: float | str | None = None,
    engine: str = "both",
    timeout: float = TIMEOUT,
    dialect: str | None = None,
    keys: Mapping[str, object] | None = None,
    analysis: str | None = None,
    board: FileName | None = None,
    at: Places | None = None,
    nets: str | Sequence[str] | None = None,
    leave_out: str | Sequence[str] | None = None,
    parts: FileName | None = None,
    fmax: float | str | None = None,
) -> Eye:
    """Send `rate` symbols a second through a model, or with `probe` fold a deck's waveform.

    `groups` are the driven port or pair and the receiving one, from 1, as in "1,3:2,4". `swing` is
    the source's open-circuit volts, peak to peak. A closed eye has a height and a width of 0.
    A deck may have a `board`, whose copper is solved up to `fmax`, or else as its edges need.
    """
    if (engine := engine.lower()) not in _ENGINES:
        raise InputError(f"There is no engine {engine!r}. Use {', '.join(_ENGINES)}.")
    require_timeout(timeout)
    sent = swing, rise, groups, aggressors, pattern, bits, pam4, ffe
    settings = Settings(rate, *sent, ctle, dfe, mask)
    layout = {"board": board, "at": at, "nets": nets, "leave_out": leave_out, "parts": parts}
    if fmax is not None and board is None:
        raise InputError("fmax is for a deck's board. Give a board, or load the model with it.")
    with one_thread():
        if probe is not None:
            run = [probe], engine, timeout, dialect, keys, analysis, layout | {"fmax": fmax}
            result = _of_probe(source, settings, skip, lambda deck: record(deck, *run))
        elif skip is not None or dialect or keys or analysis or any(layout.values()):
            raise InputError(
                "board, analysis, skip, dialect and keys are for a deck. Give a probe, or omit "
                "them."
            )
        else:
            model = source if isinstance(source, Device) else api.load(source)
            with about(model.name):
                if not isinstance(model, Model):
                    raise InputError(
                        "it is not linear. Include it in a deck, and give that with --probe."
                    )
                result = eye_of_model(model, settings, engine, timeout)
            assume(*model.assumptions, *of_a_model(model, result, settings))
        assume(*of_any_eye(result))
    if result.agreed is False:
        warn(
            f"the engines' heights differ by {engineering(result.difference or 0, 'V')}, where "
            f"{engineering(result.allowed, 'V')} are allowed. Try a slower edge, a higher --fmax "
            "or a lower --tolerance."
        )
    return result
