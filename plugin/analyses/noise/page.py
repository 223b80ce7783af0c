"""The page on a line's common-mode noise."""

import math

import numpy as np

from modalspice.analyses.noise import report as words
from modalspice.analyses.noise.result import Noise
from modalspice.generators.subcircuit import identifier
from modalspice.models.arrays import Real
from modalspice.models.lines.line import Line
from modalspice.models.noise.along import impedances, slice_edges
from modalspice.models.noise.origin import NIL, PARTS
from modalspice.models.words import engineering
from modalspice.report.page import page
from modalspice.report.plotting import COLOURS, INK, Axis, Chart, Curve, Heat, curves
from modalspice.report.sections import Section
from modalspice.report.shades import SIGNED_ROOT

_CELLS = 40, 240  # the most places and times in a picture
_POINTS = 600  # in a waveform
_SHARES = (
    "The circuit is solved with each part as it is and balanced, in all eight combinations. A "
    "part's waveform is the mean of what its imbalance adds, so the three sum to the whole. Its "
    "share is its projection on the whole, over both ends and the middle; a negative share cancels "
    "some of the others. Imbalance is Vc/Vn with no common-mode current, from −0.5 to 0.5. Current "
    "starts to flow where it changes from one part to the next."
)
_STRIPES = (
    "From the FDTD, with the distance from the near end upwards. Each stripe is a pulse on its "
    "way. A common-mode stripe starts or changes where the normal mode converts. Colours rise "
    "steeply from zero, so that weak echoes show."
)
_MATRICES = (
    "At {}. Entry cn takes the normal mode to the common one. Z is the line's impedance, and the "
    "coupling is Zij/√(Zii·Zjj). T takes an end's source current, and M its source voltage, to the "
    "wave that it launches. Γ reflects and converts, and α = Γnear·Γfar is a round trip."
)
_POWER = (
    "Power and net energy count towards the far end; the chart is for the middle. Negative "
    "energy at the near end has come back, and heats that end's loads."
)


def noise_page(result: Noise) -> str:
    name, about = identifier(result.line.name), [result.line.summary]
    return page(name, about, _sections(result), words.verdict(result))


def _sections(result: Noise) -> list[Section]:
    title, answer = "Where does the common-mode noise come from?", words.answer(result)
    charts, setup = _parts(result) if result.shares else [], " ".join(words.circuit(result))
    sections = [Section(title, setup, answer=answer[:2], charts=charts)]
    sections.append(
        Section("Each part's share", _SHARES, answer=answer[2:-1], table=words.share_table(result))
    )
    if result.shares:
        text = "Each change is solved alone. The best has the lowest rms noise for the same signal."
        table = words.remedy_table(result) if result.remedies else []
        sections.append(Section("What would lower it?", text, answer=answer[-1:], table=table))
    sections.append(_position_and_time(result))
    text = _MATRICES.format(engineering(result.setup.pulse.frequency, "Hz"))
    along, table = (
        [] if isinstance(result.line, Line) else [_along(result)],
        words.matrix_table(result),
    )
    sections.append(Section("Impedances and ends", text, charts=along, table=table))
    if result.pulses is not None:
        text = "The height of each pulse that passes the middle of the line."
        sections.append(Section("Pulse train", text, table=words.pulse_table(result)))
    sections.append(
        Section("Power", _POWER, charts=[_power(result)], table=words.energy_table(result))
    )
    charts, table = _solutions(result), words.solution_table(result)
    text = "None of them radiates."
    return [*sections, Section("The solutions", text, charts=charts, table=table, proof=True)]


def _in_time(result: Noise, up: Axis, named: dict[str, Real], whole: bool = False) -> Chart:
    """Plot waveforms. If the first is the `whole` or the reference, it is broad and pale."""
    time, traces = result.origin.response.time, []
    for k, (name, values) in enumerate(named.items(), -whole):
        if k < 0:
            traces.append(Curve(name, time, values, INK, "pale", _POINTS))
        else:
            traces.append(Curve(name, time, values, COLOURS[k], most=_POINTS))
    return Chart(Axis(unit="s", range=(0, result.setup.stop)), up, traces, height=200)


def _parts(result: Noise) -> list[Chart]:
    parts, names = result.origin.voltages, [f"from the {words.PART_NAMES[one]}" for one in PARTS]
    return [
        _in_time(
            result,
            Axis(f"Vc at the {end} end", "V"),
            {"whole": parts[..., at].sum(axis=0)} | dict(zip(names, parts[..., at], strict=True)),
            whole=True,
        )
        for at, end in ((0, "near"), (-1, "far"))
    ]


def _pooled(values: Real, most: int) -> Real:
    """Keep the largest of each few rows, so that no narrow pulse is lost between them."""
    step = math.ceil(len(values) / most)
    padded = np.pad(values, ((0, -len(values) % step), (0, 0)), mode="edge")
    blocks = padded.reshape(-1, step, values.shape[1])
    return np.take_along_axis(blocks, np.abs(blocks).argmax(axis=1, keepdims=True), 1)[:, 0]


def _position_and_time(result: Noise) -> Section:
    run, text, charts = result.fdtd, _STRIPES, []
    shown = {"Normal-mode voltage": (0, 0), "Common-mode voltage": (0, 1)}
    shown |= {"Common-mode current": (1, 1), "Antenna-mode current": (1, 2)}
    for title, (kind, mode) in list(shown.items())[: 1 + len(result.setup.roles.modes)]:
        values = _pooled(_pooled(run.picture[kind, ..., mode], _CELLS[1]).T, _CELLS[0])
        peak = float(np.abs(values).max())
        if peak <= NIL * np.abs(run.picture[kind, ..., 0]).max():
            text += f" There is no {title.lower()}."
            continue
        z = np.linspace(0, result.line.length, len(values) + 1)
        time = np.linspace(0, run.times[-1], values.shape[1] + 1)
        heat = Heat(time, z, values, Axis(unit="VA"[kind], range=(-peak, peak)), SIGNED_ROOT)
        across = Axis(unit="s", range=(0, result.setup.stop))
        charts.append(Chart(across, Axis(title, "m"), [heat], height=200))
    return Section("Position and time", text, charts=charts)


def _solutions(result: Noise) -> list[Chart]:
    waves = {words.SOLUTIONS[name]: volts for name, volts in result.waveforms.items()}
    (_, modal), *others = waves.items()
    nil = 1e-3 * result.normal_peak
    common = Axis("Vc at the far end", "V", range=None if result.shares else (-nil, nil))
    charts = [
        _in_time(result, up, {name: volts[:, 1, mode] for name, volts in waves.items()}, True)
        for mode, up in enumerate((Axis("Vn at the far end", "V"), common))
    ]
    gaps = {name: np.abs(volts - modal).max(axis=(1, 2)) for name, volts in others}
    return [*charts, _in_time(result, Axis("Largest difference", "V"), gaps)]


def _along(result: Noise) -> Chart:
    line, setup = result.line, result.setup
    edges = slice_edges(line, line.delays[1] / 200)
    z = np.c_[edges[:-1], edges[1:] - 1e-6 * np.diff(edges)].ravel()
    matrices = setup.roles.impedance(impedances(line, setup.pulse.frequency, z)).real
    entries = {"Znn": (0, 0), "Zcc": (1, 1), "Znc": (0, 1), "Zaa": (2, 2)}
    count = len(setup.roles.modes)
    named = {name: matrices[:, i, j] for name, (i, j) in entries.items() if i < count}
    return Chart(Axis("Distance from the near end", "m"), Axis(unit="Ω"), curves(z, named))


def _power(result: Noise) -> Chart:
    powers = zip(result.setup.roles.modes, result.origin.response.powers[:, 1].T, strict=False)
    return _in_time(result, Axis(unit="W"), dict(powers))
