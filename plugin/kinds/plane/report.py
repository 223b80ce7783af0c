"""A plane's own part of the report: its mesh, impedances, reflections and fields."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from modalspice.kinds.board.impedance import impedance_section
from modalspice.models.arrays import Real
from modalspice.models.planes import fields
from modalspice.models.planes.plane import Plane
from modalspice.models.waveforms import Edge
from modalspice.models.words import engineering
from modalspice.report.axes import in_units, legend_above, panels
from modalspice.report.sections import Figure, Section

_MOST_HEIGHTS = 6
_MOST_LINES = 120  # of the grid, past which they would hide the picture


def plane_sections(plane: Plane, *_: object) -> list[Section]:
    view, edge, port = plane.view, Edge(2 / plane.band), plane.labels[0]
    peaks, duration = plane.peaks, engineering(edge.duration, "s")
    if view.time:
        found = fields.at_time(plane, edge, view.time)
        when = f"{engineering(view.time, 's')} after an edge of {duration} starts"
    else:
        hertz = view.frequency or float(peaks[0][0, 0] if len(peaks[0]) else plane.band)
        found, when = fields.at_frequency(plane, hertz), f"Amplitudes at {engineering(hertz, 'Hz')}"
    drive = f"1 V behind {plane.z0:g} Ω on {port}, and {plane.z0:g} Ω on the other ports"
    sections = [
        impedance_section(plane),
        Section(
            "Mesh",
            f"Cells of {plane.mesh.grid.shown}, and the outlines as given, in mm. Stars are "
            "terminals, and dots are vias and parts. The check shows that ngspice agrees with this "
            "mesh; the mesh error above shows how much the mesh itself matters.",
            partial(_draw_mesh, plane),
        ),
        Section("TDR", f"An edge of {duration}: {drive}.", partial(_draw_reflections, plane, edge)),
        Section(
            "Potential and current", f"{when}, with {drive}.", partial(_draw_maps, plane, found)
        ),
    ]
    if parts := {part.reference: part.origin for part in plane.layout.parts}:
        table = [["Part", "From"], *map(list, parts.items())]
        sections.append(Section("Parts", "These are inside the model.", table=table))
    if len(view.along) > 1:
        first, second, *third = (plane.layout.sheets[k].name for k in view.along)
        text = (
            f"{when}. The normal mode is {first} less {second}. The common mode is their mean, "
            f"against {third[0] if third else 'infinity'}."
        )
        sections.append(Section(f"Modes along {first}", text, partial(_draw_modes, plane, found)))
    return sections


def _by_height(plane: Plane, figure: Figure, columns: int) -> list[tuple[int, Any]]:
    """A row of axes for each height, the highest first."""
    low, high = plane.layout.bounds
    levels = range(len(plane.layout.heights))[::-1][:_MOST_HEIGHTS]
    shape = float(np.clip((high - low)[1] / (high - low)[0], 0.15, 1))
    rows = len(levels) if columns > 1 else (len(levels) + 1) // 2
    axes = panels(figure, rows * (0.8 + 3.3 * shape), rows, 2, squeeze=False)
    if columns == 1 and len(levels) % 2:
        axes[-1, -1].remove()
    return list(zip(levels, axes if columns > 1 else axes.ravel(), strict=False))


def _image(plane: Plane, axes: Any, level: int, values: Real, **style: Any) -> Any:
    mesh, grid = plane.mesh, plane.mesh.grid
    picture, at = np.full(grid.counts, np.nan), mesh.levels == level
    picture[*mesh.cells[at].T[1:]] = values[at]
    (x0, y0), (x1, y1) = 1e3 * np.array(
        [grid.origin, grid.origin + np.multiply(grid.cell, grid.counts)]
    )
    aspect = "equal" if 0.1 < (y1 - y0) / (x1 - x0) < 10 else "auto"
    axes.grid(False)
    axes.set_title(f"z = {1e3 * mesh.layout.heights[level]:g} mm", fontsize=9, loc="left")
    return axes.imshow(
        picture.T,
        origin="lower",
        extent=(x0, x1, y0, y1),
        aspect=aspect,
        interpolation="nearest",
        **style,
    )


def _draw_mesh(plane: Plane, figure: Figure) -> None:
    mesh, layout = plane.mesh, plane.layout
    for level, axes in _by_height(plane, figure, 1):
        shades = mesh.cells[:, 1:].sum(axis=1) % 2 * (max(mesh.grid.counts) <= _MOST_LINES)
        _image(plane, axes, level, shades, cmap="Oranges", vmin=-1.2, vmax=4)
        height = layout.heights[level]
        for sheet in (one for one in layout.sheets if layout.z(one) == height):
            for ring in shapely.get_rings(shapely.get_parts(sheet.shape)):
                axes.plot(*1e3 * shapely.get_coordinates(ring).T, color="#333", linewidth=0.8)
        ends = [pad for link in mesh.links for pad in (link.start, link.end)]
        joints = [pad.at for pad in ends if layout.z(pad) == height]
        axes.plot(*1e3 * np.reshape(joints, (-1, 2)).T, "o", color="#333", markersize=2.5)
        for name, pad in zip(layout.terminals, mesh.terminals, strict=True):
            if layout.z(pad) == height:
                place = 1e3 * np.array(pad.at)
                axes.plot(*place, "*", color="#0072b2", clip_on=False)
                axes.annotate(name, place, (3, 4), textcoords="offset points", color="#0072b2")


def _draw_reflections(plane: Plane, edge: Edge, figure: Figure) -> None:
    axes = panels(figure, 2.8)
    times, ohms = fields.reflectometry(plane, edge, 2 * edge.duration + 3 * plane.delays[1])
    axes.plot(times, ohms, color="#0072b2", linewidth=1.2)
    axes.set(ylabel="Impedance (Ω)", xlim=(0, times[-1]))
    axes.set_ylim(
        top=min(axes.get_ylim()[1], 2 * max(plane.z0, ohms[0])),
        bottom=ohms.min() - 0.1 * abs(ohms.min()),
    )
    in_units(axes, "s")


def _draw_maps(plane: Plane, found: fields.Fields, figure: Figure) -> None:
    signed = not np.iscomplexobj(found.potentials)
    volts = found.potentials if signed else np.abs(found.potentials)
    amperes = np.linalg.norm(found.currents, axis=1)
    for level, (left, right) in _by_height(plane, figure, 2):
        top = np.abs(volts[plane.mesh.levels == level]).max()
        colours = (
            {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
            if signed
            else {"cmap": "viridis", "vmin": 0}
        )
        figure.colorbar(_image(plane, left, level, volts, **colours), label="Potential (V)")
        figure.colorbar(
            _image(plane, right, level, amperes, cmap="magma", vmin=0), label="Current (A/m)"
        )


def _draw_modes(plane: Plane, found: fields.Fields, figure: Figure) -> None:
    axes = panels(figure, 2.8)
    distance, *modes = fields.modes_along(plane, plane.view.along, found.potentials)
    for label, volts in zip(("normal", "common"), modes, strict=True):
        axes.plot(1e3 * distance, abs(volts) if np.iscomplexobj(volts) else volts, label=label)
    axes.set(xlabel="Distance along the sheet (mm)", ylabel="Voltage (V)")
    legend_above(axes)
