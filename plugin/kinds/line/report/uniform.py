"""A line's own part of the report: its cross-section and its modes."""

from functools import partial

from modalspice.checking.result import Check
from modalspice.kinds.line.report.drawings import drawing_sections
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Modes
from modalspice.models.qvariable.equivalent import line_equivalent
from modalspice.models.waves import DB_PER_NEPER
from modalspice.models.words import engineering
from modalspice.report.axes import panels
from modalspice.report.equivalents import equivalent_sections
from modalspice.report.sections import Build, Figure, Section

_MOST_LUMPED = 8  # conductors


def mode_table(modes: Modes, length: float, per: str = "") -> list[list[str]]:
    """Return a header, and a row for each mode with its delay and loss over this length."""
    columns = modes.impedances.real, modes.velocities, 1e9 * length / modes.velocities
    rows = zip(*columns, DB_PER_NEPER * modes.attenuations * length, strict=True)
    header = ["Mode", "Impedance (Ω)", "Velocity (m/s)", f"Delay (ns{per})", f"Loss (dB{per})"]
    return [header, *([str(k), *(f"{x:.5g}" for x in row)] for k, row in enumerate(rows, 1))]


def line_sections(line: Line, result: Check, build: Build) -> list[Section]:
    modes = line.modes(line.band)
    table = mode_table(modes, line.length)
    text = (
        f"At {engineering(line.band, 'Hz')}, slowest first, over {line.length_text(line.length)}. "
        "A mode's impedance is that of one conductor, averaged over its pattern of voltages."
    )
    sections = [
        *drawing_sections(line),
        Section("Modes", text, partial(_draw, modes) if line.conductors > 1 else None, table),
    ]
    if line.conductors <= _MOST_LUMPED:
        sections += equivalent_sections(line, line_equivalent(line), result, build)
    return sections


def _draw(modes: Modes, figure: Figure) -> None:
    n = len(modes.velocities)
    axes = panels(figure, min(1.6 + 0.2 * n, 4.5))
    edges = [k + 0.5 for k in range(n + 1)]
    mesh = axes.pcolormesh(
        edges, edges, modes.voltages.real.T, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=n > 8
    )
    axes.set(xlabel="Conductor", ylabel="Mode", ylim=(n + 0.5, 0.5))
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.grid(False)
    figure.colorbar(mesh, label="Relative voltage")
