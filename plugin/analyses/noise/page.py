"""The page on a line's common-mode noise."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modalspice.analyses.noise import report as words
from modalspice.analyses.noise.result import Noise
from modalspice.models.lines.line import Line
from modalspice.models.noise.along import impedances, slice_edges
from modalspice.models.noise.origin import NIL, PARTS
from modalspice.models.words import engineering
from modalspice.report.axes import draw_curves, in_units, legend_above, panels
from modalspice.report.charts import COLOURS, thinned
from modalspice.report.sections import Section

_SHARES = (
    "The circuit is solved with each part as it is and balanced, in all eight combinations. A "
    "part's waveform is the mean of what its imbalance adds, so the three sum to the whole. Its "
    "share is its projection on the whole, over both ends and the middle; a negative share cancels "
    "some of the others. Imbalance is Vc/Vn with no common-mode current, from −0.5 to 0.5. Current "
    "starts to flow where it changes from one part to the next."
)
_MATRICES = (
    "At {}. Entry cn takes the normal mode to the common one. Z is the line's impedance, and the "
    "coupling is Zij/√(Zii·Zjj). T takes an end's source current, and M its source voltage, to the "
    "wave that it launches. Γ reflects and converts, and α = Γnear·Γfar is a round trip."
)


def noise_sections(result: Noise) -> list[Section]:
    parts = partial(_parts, result) if result.shares else None
    sections = [Section("Where it comes from", _SHARES, parts, words.share_table(result))]
    if result.remedies:
        text = "Each change is solved alone. The best has the lowest rms noise for the same signal."
        sections.append(Section("What would lower it", text, table=words.remedy_table(result)))
    text = (
        "From the FDTD. Each stripe is a pulse on its way; red is positive. A common-mode stripe "
        "starts or changes where the normal mode converts. Colours follow the square root, so "
        "that weak echoes show."
    )
    sections.append(Section("Position and time", text, partial(_picture, result)))
    text = f"{words.verdict(result).model.text} None of them radiates."
    table = words.solution_table(result)
    sections.append(Section("The solutions", text, partial(_solutions, result), table))
    text = _MATRICES.format(engineering(result.setup.pulse.frequency, "Hz"))
    along = None if isinstance(result.line, Line) else partial(_along, result)
    sections.append(Section("Impedances and ends", text, along, words.matrix_table(result)))
    if result.pulses is not None:
        text = "The height of each pulse that passes the middle of the line."
        sections.append(Section("Pulse train", text, table=words.pulse_table(result)))
    text = (
        "Power and net energy count towards the far end; the picture is for the middle. Negative "
        "energy at the near end has come back, and heats that end's loads."
    )
    sections.append(Section("Power", text, partial(_power, result), words.energy_table(result)))
    return sections


def _finish(axes: Axes, result: Noise, unit: str) -> None:
    axes.set_xlim(0, result.setup.stop)
    in_units(axes, "s", unit)


def _parts(result: Noise, figure: Figure) -> None:
    time, parts = result.origin.response.time, result.origin.voltages
    names = [f"from the {words.PART_NAMES[part]}" for part in PARTS]
    rows = panels(figure, 4.2, 2, sharex=True, sharey=True)
    for axes, place, label in zip(rows, (0, -1), ("near", "far"), strict=True):
        whole = thinned(time, parts[..., place].sum(axis=0))
        axes.plot(*whole, color="#333", linewidth=4, alpha=0.2, label="whole")
        draw_curves(axes, time, dict(zip(names, parts[..., place], strict=True)), 1)
        axes.set_ylabel(f"Vc at the {label} end")
        _finish(axes, result, "V")
    legend_above(rows[0])


def _picture(result: Noise, figure: Figure) -> None:
    run, modes = result.fdtd, result.setup.roles.modes
    shown = {"Normal-mode voltage": (0, 0), "Common-mode voltage": (0, 1)}
    shown |= {"Common-mode current": (1, 1), "Antenna-mode current": (1, 2)}
    shown = dict(list(shown.items())[: 1 + len(modes)])
    rows = panels(figure, 1.75 * len(shown), len(shown), sharex=True)
    extent = 0, run.times[-1], 0, result.line.length
    for axes, (title, (kind, mode)) in zip(rows, shown.items(), strict=True):
        values, unit = run.picture[kind, ..., mode].T, "VA"[kind]
        peak, normal = np.abs(values).max(), np.abs(run.picture[kind, ..., 0]).max()
        none = peak <= NIL * normal
        colours = 0 * values if none else np.sign(values) * np.sqrt(np.abs(values) / peak)
        image = axes.imshow(colours, "RdBu_r", vmin=-1, vmax=1, extent=extent, origin="lower")
        axes.set(aspect="auto", ylabel="From the near end")
        axes.set_title(f"{title}: none" if none else title, loc="left", fontsize=9)
        axes.grid(False)
        _finish(axes, result, "m")
        if not none:
            ticks = -1, -0.5, 0, 0.5, 1
            labels = [engineering(float(peak * tick * abs(tick)), unit, 2) for tick in ticks]
            figure.colorbar(image, ax=axes, pad=0.01, aspect=10).set_ticks(ticks, labels=labels)


def _solutions(result: Noise, figure: Figure) -> None:
    time, waves = result.origin.response.time, result.waveforms
    *rows, gaps = panels(figure, 5.5, 3, sharex=True)
    for colour, (name, volts) in zip(COLOURS, waves.items(), strict=False):
        width, alpha = {"modal": (5, 0.3), "fdtd": (1.6, 1)}.get(name, (0.7, 1))
        for mode, axes in enumerate(rows):
            curve = thinned(time, volts[:, 1, mode])
            axes.plot(*curve, color=colour, lw=width, alpha=alpha, label=words.SOLUTIONS[name])
        if name != "modal":
            worst = np.abs(volts - waves["modal"]).max(axis=(1, 2))
            gaps.plot(*thinned(time, worst), color=colour, linewidth=1)
    if result.shares is None:
        rows[1].set_ylim(-1e-3 * result.normal_peak, 1e-3 * result.normal_peak)
    labels = "Vn at the far end", "Vc at the far end", "Largest difference"
    for axes, label in zip([*rows, gaps], labels, strict=True):
        axes.set_ylabel(label)
        _finish(axes, result, "V")
    legend_above(rows[0])


def _along(result: Noise, figure: Figure) -> None:
    line, setup, axes = result.line, result.setup, panels(figure, 3)
    edges = slice_edges(line, line.delays[1] / 200)
    z = np.c_[edges[:-1], edges[1:] - 1e-6 * np.diff(edges)].ravel()
    matrices = setup.roles.impedance(impedances(line, setup.pulse.frequency, z)).real
    entries = {"Znn": (0, 0), "Zcc": (1, 1), "Znc": (0, 1), "Zaa": (2, 2)}
    named = len(setup.roles.modes)
    draw_curves(axes, z, {name: matrices[:, i, j] for name, (i, j) in entries.items() if i < named})
    in_units(axes, "m", "Ω")
    legend_above(axes)


def _power(result: Noise, figure: Figure) -> None:
    response, axes = result.origin.response, panels(figure, 2.8)
    powers = zip(result.setup.roles.modes, response.powers[:, 1].T, strict=False)
    draw_curves(axes, response.time, dict(powers), 1)
    _finish(axes, result, "W")
    legend_above(axes)
