"""The eye of a model: natively from its pulse response, and in ngspice on the same symbols."""

from dataclasses import replace

import numpy as np

from modalspice import api
from modalspice.analyses.eye.in_ngspice import run_in_ngspice
from modalspice.analyses.eye.result import Eye
from modalspice.analyses.eye.settings import Settings, link_for, read_mask, read_pattern
from modalspice.generators.subcircuit import identifier
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, ToleranceError, warn
from modalspice.models.eye.distortion import best_ffe, worst_case
from modalspice.models.eye.link import SAMPLES, pulse_response, received
from modalspice.models.eye.opening import Opening
from modalspice.models.eye.patterns import driver_symbols
from modalspice.models.lines.return_path import between_isolated_ends
from modalspice.models.model import Model
from modalspice.models.words import engineering
from modalspice.ngspice.locate import library_path

NGSPICE_BITS = 1000

_WARM_UP = 128  # symbols before those measured, at most, beyond the delay
_BEYOND = 0.03  # of the pulse's peak from above fmax, which gets a warning
_FAINT = 0.02  # of the swing, below which a response looks like crosstalk
_AFTER = 4  # symbols after the last measured one, for its precursors


def eye_of_model(model: Model, settings: Settings, engine: str, timeout: float) -> Eye:
    model = model.unexcited
    link, (order, bits) = link_for(model, settings), read_pattern(settings)
    mask = read_mask(settings.mask, link.interval)
    if engine != "native":
        library_path()  # fail before a long solution
    bare = pulse_response(model, link)
    if settings.wants_best_ffe:
        link = replace(link, ffe=best_ffe(bare, link.levels, link.dfe))
    pulses = bare.equalised(link.ffe)
    if bare.beyond > _BEYOND and model.sample_frequencies is not None:
        warn(
            f"the data end at {engineering(model.band, 'Hz')}, and about {bare.beyond:.0%} of the "
            "pulse lies above that. Use a slower --rise, or data of a wider band."
        )
    if abs(bare.volts[0, :, 0].sum()) < _FAINT * link.swing > np.abs(bare.volts[0]).max():
        warn("hardly any signal arrives, even at DC. Check that --groups names a through path.")
    worst = worst_case(pulses, link.levels, link.dfe)
    sign = float(np.sign(pulses.volts[0].flat[pulses.peak])) or 1.0  # a link may invert
    taps = tuple(sign * tap for tap in worst.taps)
    skip = int(np.clip(pulses.settling, link.dfe + 2, worst.cursor // SAMPLES + _WARM_UP))
    patterns = driver_symbols(order, link.levels, skip + bits + _AFTER, len(link.drivers))

    def opening(wave: Real, count: int) -> Opening:
        sent = sign * patterns[0][: skip + count]
        if len(np.unique(sent[skip:])) < link.levels:
            raise InputError(f"{count} symbols do not have every level. Give more --bits.")
        return Opening.of(wave, sent, worst.cursor, skip, link.levels, taps)

    wave = received(pulses, patterns)
    openings = {} if engine == "ngspice" else {"native": opening(wave, bits)}
    notes, compared = [], None
    if engine != "native":
        count = min(bits, NGSPICE_BITS)
        samples = worst.cursor + (skip + count + 1) * SAMPLES
        try:
            banded = model if model.fmax else replace(model, fmax=2 / link.rise)
            subcircuit = api.build(between_isolated_ends(banded))
        except ToleranceError as error:
            if engine == "ngspice":
                raise
            warn(f"there is no subcircuit to run in ngspice, so the eye is unproven. {error}")
        else:
            sent = [pattern[: samples // SAMPLES] for pattern in patterns]
            spice, version = run_in_ngspice(model, subcircuit, link, sent, samples, timeout)
            openings["ngspice"] = opening(spice, count)
            compared = opening(wave, count) if "native" in openings else None
            notes.append(f"ngspice {version} ran the {subcircuit.form} form on {count:,} symbols.")
    name, pattern = identifier(model.name), f"prbs{order}"
    return Eye(name, link, pattern, openings, taps, mask, compared, worst, pulses, tuple(notes))
