"""What an eye takes for granted, in sentences for its account."""

from collections.abc import Iterator

from modalspice.analyses.eye.result import Eye
from modalspice.analyses.eye.settings import Settings
from modalspice.models.modal.bases import groups_text
from modalspice.models.model import Model
from modalspice.models.words import counted, engineering

_NOTABLE = 0.01  # of the pulse's peak
_OPTIMISTIC = 0.03  # of the eye's height: the engines' own margin
_NEAR_DC = 1e-3  # of the rate


def of_a_model(model: Model, result: Eye, settings: Settings) -> Iterator[str]:
    if model.inputs:
        yield "The model's incident field is left out."
    link = result.link
    defaults = {
        f"a swing of {engineering(link.swing, 'V')}": settings.swing is None,
        f"edges of {engineering(link.rise, 's')}": settings.rise is None,
        f"the ports {groups_text((link.drivers[0], link.receiver))}": settings.groups is None
        and len(model.ports) > 2,
    }
    if taken := [text for text, is_default in defaults.items() if is_default]:
        yield f"By default: {'; '.join(taken)}."
    yield (
        f"The source and every port have {engineering(model.z0, 'Ω')}, with no capacitance. The "
        "swing is the open source's, so a matched line passes half."
    )
    used = {*link.receiver, *(port for ports in link.drivers for port in ports)}
    # As many ports again are the aggressors' far ends.
    if len(model.ports) - len(used) > sum(map(len, link.drivers[1:])):
        yield "Other ports are quiet, so their crosstalk is left out. --aggressors drives them."
    if link.drivers[1:]:
        yield "The aggressors switch in step with the victim, which need not be their worst phase."
    yield from _response(model, result)


def _response(model: Model, result: Eye) -> Iterator[str]:
    assert result.pulses and result.worst
    link, pulses, known = result.link, result.pulses, model.sample_frequencies
    if known is not None and known[0] > _NEAR_DC * link.rate:
        yield (
            f"The data start at {engineering(known[0], 'Hz')}, and their gain there is held "
            "down to DC. A blocking capacitor's droop is then left out."
        )
    if known is None and pulses.beyond > _NOTABLE:
        yield f"About {pulses.beyond:.0%} of the pulse lies above fmax, where nothing is proven."
    if pulses.unsettled > _NOTABLE:
        yield (
            f"The pulse response outlasts {pulses.volts.shape[1]:,} symbols, so slow effects such "
            "as baseline wander are only partly in the eye."
        )
    if pulses.blocked:
        yield (
            "The link passes no DC. The worst case holds for runs of up to about "
            f"{pulses.volts.shape[1] // 2:,} like symbols: an endless one closes the eye."
        )
    if pulses.volts[0].flat[pulses.peak] < 0:
        yield "The link inverts, and the receiver is taken to undo that."
    height, worst = result.main.height, max(result.worst.height, 0.0)
    if height - worst > _OPTIMISTIC * height > 0:
        yield (
            f"The eye is that of {counted(len(result.main.symbols), 'symbol')} of "
            f"{str(result.pattern).upper()}. Other data can bring it to {engineering(worst, 'V')}."
        )


def of_any_eye(result: Eye) -> Iterator[str]:
    yield (
        "The clock is ideal, at exactly the rate and the best phase. Nothing random is added: no "
        "noise and no jitter."
    )
    if result.taps:
        yield "The DFE's taps are ideal, and none of its decisions is wrong."
    if result.mask:
        levels = ", ".join(engineering(round(level, 6), "V") for level in result.main.thresholds)
        yield f"The mask is centred on the eye itself, at {levels}, not on a receiver's threshold."
