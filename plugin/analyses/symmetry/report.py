"""A symmetry, its modes and their proof, for the terminal and as a page."""

from collections import Counter
from pathlib import Path

import numpy as np

from modalspice.analyses.symmetry.api import Symmetry
from modalspice.checking.result import Check
from modalspice.models.account import apart, assume
from modalspice.models.arrays import Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.waves import decibels
from modalspice.models.words import counted, listed
from modalspice.report.page import page
from modalspice.report.plots import proof_sections
from modalspice.report.plotting import Chart, hertz_axis
from modalspice.report.readings import in_decibels
from modalspice.report.sampled import level_axis, sampled_curves
from modalspice.report.sections import Section
from modalspice.report.terminal import details, show, show_assumptions, show_check
from modalspice.report.verdict import Verdict, verdict_of

_MOST_TERMS = 6
_MOST_CURVES = 10
_ROUNDING = 1e-12  # of S


def _voltage(row: Real, ports: tuple[str, ...]) -> str:
    terms = [f"{row[k]:+.3g} {ports[k]}" for k in np.flatnonzero(np.abs(row) > 1e-9)]
    return " ".join(terms[:_MOST_TERMS] + ["…"] * (len(terms) > _MOST_TERMS))


def _contents(section: Circuit | None) -> str:
    if section is None:
        return ""
    letters = Counter(part.letter for part in section.parts)
    return ", ".join(f"{count} {letter}" for letter, count in sorted(letters.items())) or "open"


def _answer(found: Symmetry) -> list[str]:
    if found.order == 1:
        advice = "Raise --within, or measure one with --permutation."
        return [f"{found.name} has no symmetry within {found.within:g} in S. {advice}"]
    departure = f"S departs from it by {found.departure:.2g}"
    conversion = in_decibels(float(decibels(np.array(found.conversion))))
    return [
        f"{found.name} has the symmetry {found.group} ({found.kind}), of order {found.order:,}. "
        f"It stays the same when the ports are permuted by {', '.join(found.generators)}.",
        f"It splits into {counted(len(found.modes), 'mode')}: "
        f"{listed([mode.name for mode in found.modes])}.",
        f"{departure}, and the largest term between modes is {conversion}."
        if found.departure > _ROUNDING
        else "The symmetry is exact, so no mode converts into another.",
        *[f"The modes have no circuits: {found.obstacle}."] * (not found.sections),
    ]


def _port_table(found: Symmetry) -> list[tuple[str, ...]]:
    circuits = [
        _contents(found.sections.get(mode.name)) * (k == 0)
        for mode in found.modes
        for _ in mode.copies
        for k in range(len(mode.anchors))
    ]
    impedances = [f"{z.real:.5g} Ω" for z in found.network.z0[0]]
    voltages = [_voltage(row, found.ports) for row in found.voltages]
    header = ("Modal port", "Impedance", "Voltage", "Circuit")[: 3 + bool(found.sections)]
    rows = zip(found.network.port_names, impedances, voltages, circuits, strict=True)
    return [header, *(row[: len(header)] for row in rows)]


def _chart(found: Symmetry) -> Chart:
    """Draw each mode from its first port, and the largest term between modes if there is any."""
    network, start, named = found.network, 0, {}
    names, hertz, between = network.port_names, network.f, np.abs(network.s)
    for mode in found.modes:
        for copy, rows in enumerate(mode.patterns):
            own = slice(start, start + len(rows))
            between[:, own, own] = 0
            for k in range(own.start, own.stop if copy == 0 else own.start):
                path = f"back from {names[k]}" if k == start else f"{names[start]} to {names[k]}"
                named[path] = decibels(network.s[:, k, start])
            start = own.stop
    named = dict([*named.items()][:_MOST_CURVES])
    if between.max() > _ROUNDING:
        named["largest term between modes"] = decibels(between.max(axis=(1, 2)))
    is_linear = found.model is not None and found.model.delays[1] * hertz[-1] > 0.1
    across = hertz_axis(hertz if is_linear or len(hertz) < 2 else hertz[hertz > 0])
    up = level_axis("|S| (dB)", [*named.values()], 80)
    return Chart(across, up, sampled_curves(across, hertz, named))


def page_of_symmetry(found: Symmetry, proof: Check | None = None) -> str:
    text = (
        f"The modal S-parameters at the {len(found.network):,} frequencies that were compared, "
        f"with each port at its own impedance. At most {_MOST_CURVES} of them are drawn."
    )
    title, charts = "What symmetry does it have?", [_chart(found)]
    sections = [
        Section(title, text, answer=_answer(found), charts=charts),
        Section("The modal ports", table=_port_table(found)),
        *(proof_sections(proof) if proof else ()),
    ]
    with apart():
        assume(*found.assumptions)
        verdict = verdict_of(proof) if proof else Verdict()
        return page(found.name, [f"ports {listed(found.ports)}"], sections, verdict)


def show_symmetry(found: Symmetry, proof: Check | None, files: tuple[Path, Path] | None) -> None:
    """`files` are the library and the page, if they were written."""
    show(*_answer(found), *(details(_port_table(found)) if found.order > 1 else ()))
    written = "library: {}  report: {}".format(*files) if files else "nothing was written"
    if proof:
        said = f"The recombined modes in ngspice {proof.ngspice}, against the native whole:"
        show(*details(said))
        show_check(proof, written)
    else:
        show_assumptions()
        show(f"The library has only the converter. {written}" * bool(files))
