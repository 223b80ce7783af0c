"""What a measured part's datasheet would show, which depends on the sort of part that it is."""

from modalspice.checking.result import Check
from modalspice.kinds.measured import channel, impedance
from modalspice.kinds.measured.response import Response
from modalspice.models.measured.measured import Measured
from modalspice.report.sections import Section


def measured_answer(model: Measured) -> list[str]:
    if model.lumped:
        return impedance.lumped_answer(model.lumped)
    if model.rail:
        return impedance.rail_answer(model.rail, model.named_pins)
    response = Response(model)
    if response.is_channel:
        return channel.channel_answer(model)
    return response.answer


def measured_opening(model: Measured, result: Check | None) -> list[Section]:
    ngspice = result.spectra.ngspice if result and result.spectra else None
    if model.lumped:
        return impedance.lumped_sections(model.lumped, ngspice)
    if model.rail:
        return [impedance.rail_section(model.rail, ngspice, model.named_pins)]
    waves = [model.samples] if ngspice is None else [model.samples, ngspice]
    response = Response(model)
    in_time = [channel.time_section(model, waves)] if model.wires else []
    if response.is_channel:
        first, drawn = channel.loss_section(model, waves), ""
    else:
        first, drawn = response.section(waves), response.driven
    return [first, *in_time, *channel.crosstalk_sections(model, waves, drawn)]
