"""The copper of KiCad's own Gerber plots, which shares no code with our reader."""

import cmath
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
import shapely

_STEPS = 12  # chords in a quarter of a circle
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_LETTERING = re.compile(
    rf"(\((?:(?:gr_text|fp_text|gr_text_box|dimension)\s|property\s+{_QUOTED}\s+{_QUOTED}\s+\(at)"
    r".*?\(layer\s+)[^\s)]+",
    re.DOTALL,
)


def plotted(path, names, folder):
    """Return for each layer a list of (net, shape), in metres. Lettering is left out."""
    if not shutil.which("kicad-cli"):
        pytest.skip("kicad-cli is not installed")
    copy = folder / "plain.kicad_pcb"
    text = path.read_text(encoding="utf-8", errors="replace")
    copy.write_text(_LETTERING.sub(r"\1Cmts.User", text), encoding="utf-8")
    command = ["kicad-cli", "pcb", "export", "gerbers", "--disable-aperture-macros"]
    command += ["--layers", ",".join(names), "--output", f"{folder}/plots/", copy]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    layers = {}
    for file in (folder / "plots").iterdir():
        text = file.read_text(encoding="utf-8")
        if number := re.search(r"FileFunction,Copper,L(\d+)", text):
            layers[int(number[1])] = list(_objects(text))
    return [layers[number] for number in sorted(layers)]


def _xy(points):
    return 1e-3 * np.c_[np.real(points), -np.imag(points)]


def _arc(start, end, centre, sense):
    sweep = sense * (
        (sense * cmath.phase((end - centre) / (start - centre))) % math.tau or math.tau
    )
    angles = np.linspace(0, sweep, 2 + int(abs(sweep) / math.tau * 12 * _STEPS))
    return [*(centre + (start - centre) * np.exp(1j * angles[1:-1])), end]


def _flash(kind, sizes, at):
    half = complex(sizes[0], sizes[-1]) / 2
    if kind == "R":
        return shapely.envelope(shapely.multipoints(_xy([at - half, at + half])))
    assert kind in "CO"
    radius = min(half.real, half.imag)
    half -= radius * (1 + 1j)
    return shapely.LineString(_xy([at - half, at + half])).buffer(1e-3 * radius, _STEPS)


def _objects(text):
    """Read the commands that KiCad writes when it may use no macros, in millimetres."""
    assert "%FSLAX46Y46*%" in text and "%LPC" not in text
    apertures, net, at, sense, region, aperture = {}, "", 0, 0, None, None
    for line in text.splitlines():
        if move := re.fullmatch(r"X(-?\d+)Y(-?\d+)(?:I(-?\d+)J(-?\d+))?D0([123])\*", line):
            start, at = at, complex(int(move[1]), int(move[2])) / 1e6
            path = [at]
            if sense and move[3]:
                path = _arc(start, at, start + complex(int(move[3]), int(move[4])) / 1e6, sense)
            if region is not None:
                region += path
            elif move[5] == "3":
                yield net, _flash(*aperture, at)
            elif move[5] == "1":
                stroke = shapely.LineString(_xy([start, *path]))
                yield net, stroke.buffer(1e-3 * aperture[1][0] / 2, _STEPS)
        elif made := re.fullmatch(r"%AD(D\d+)(\w+),(.*)\*%", line):
            apertures[f"{made[1]}*"] = made[2], [float(size) for size in made[3].split("X")]
        elif line in apertures:
            aperture = apertures[line]
        elif line in ("G01*", "G02*", "G03*"):
            sense = {"1": 0, "2": -1, "3": 1}[line[2]]
        elif line == "G36*":
            region = []
        elif line == "G37*":
            if len(region) > 3:
                yield net, shapely.Polygon(_xy(region)).buffer(0)
            region = None
        elif line.startswith(("%TO.N,", "%TD*")):
            net = line[6:-2]


def differences(board, layers, tolerance):
    """Yield each place where our copper and the plot's differ by more than `tolerance` across.

    Holes do not count, since they are drilled out of both.
    """
    for layer, objects in enumerate(layers):
        theirs = shapely.union_all([shape for _, shape in objects])
        drawn = (piece for net in ("", *board.nets) for piece in board.pieces(net, layer))
        ours = shapely.union_all(list(drawn))
        parts = shapely.get_parts(shapely.symmetric_difference(ours, theirs))
        parts = parts[shapely.area(parts) > tolerance**2 / 2]
        cores = shapely.get_parts(shapely.buffer(parts, -tolerance / 2, quad_segs=1))
        holes = [shapely.Point(b.at).buffer(b.drill / 2) for b in board.barrels if len(cores)]
        drilled = shapely.STRtree(holes).query(cores, "within")[0]
        for core in np.delete(cores, drilled):
            if not core.is_empty:
                at = core.point_on_surface()
                side = "ours" if ours.contains(at) else "KiCad's"
                yield f"only {side}, on layer {layer} at ({1e3 * at.x:.3f}, {1e3 * at.y:.3f})"
