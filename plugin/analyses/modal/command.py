"""The `modes` command."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from modalspice import api
from modalspice.analyses.modal.analysis import (
    analysis_in,
    endings_for,
    require_endings,
    touchstone_in,
)
from modalspice.analyses.modal.api import SINGLE
from modalspice.analyses.modal.wires import wires_of
from modalspice.analyses.request import Request, frequency_grid, option_value, print_json
from modalspice.formats.networks import Wires
from modalspice.formats.table import format_by_ending
from modalspice.generators.output import require_other, write_files
from modalspice.models.account import assume, so_far
from modalspice.models.errors import InputError
from modalspice.models.waves import decibels
from modalspice.report import terminal
from modalspice.report.progress import progress_bar
from modalspice.report.verbosity import verbose

MOST_VALUES = 5_000_000


def read_wires(request: Request, sweep: str | None) -> Wires:
    if format_by_ending(request.source) == "touchstone":
        if sweep or request.spec_keys or request.model:
            raise InputError(
                f"{request.source} is taken as it was measured. Leave out --freq, --fmax, --set, "
                "--length, --model and a board's options."
            )
        return wires_of(request.source)
    model = request.load() if sweep else request.load_with_band()
    with progress_bar("Solving"):
        return wires_of(model, frequency_grid(model, sweep) if sweep else None)


def _single(request: Request, wires: Wires, outputs: list[Path]) -> None:
    require_endings(outputs, [f".s{len(wires.z0)}p"], "-o ")
    if not (outputs or request.as_json):
        raise InputError(f"--basis single only writes a file. Add -o NAME.s{len(wires.z0)}p.")
    write_files({file: touchstone_in(wires, None) for file in outputs})
    if request.as_json:
        gains, ports = decibels(wires.waves), range(len(wires.z0))
        comma = "," * (len(ports) > 9)
        db = {f"S{i + 1}{comma}{j + 1}": gains[:, i, j].tolist() for i in ports for j in ports}
        print_json({"frequency": wires.hertz.tolist(), "db": db, "files": [*map(str, outputs)]})
    else:
        terminal.show_assumptions()
        print(f"Wrote {', '.join(map(str, outputs))}")


def modes(
    request: Request,
    outputs: list[Path],
    basis: str | None,
    groups: str | None,
    nominal: Path | None,
    spacing: str,
    freq: str | None,
) -> None:
    require_other([request.source, *filter(None, [nominal])], *outputs)
    metres = option_value("--spacing", spacing, "m")
    design = api.load(nominal) if nominal else None
    wires = read_wires(request, freq)
    if wires.waves.size > MOST_VALUES:
        raise InputError(
            f"{request.source}: S has {wires.waves.size:,} values, and the limit is "
            f"{MOST_VALUES:,}. Use fewer frequencies."
        )
    if (basis or "").lower() == SINGLE:
        return _single(request, wires, outputs)
    layout, assumed = wires.layout(basis, groups)
    require_endings(outputs, endings_for(wires), "-o ")
    assume(assumed)
    with progress_bar("Diagnosing"):
        found = analysis_in(wires, layout, design, metres)
    found = replace(found, assumptions=so_far())  # with what reading the source assumed
    found.write(*outputs)
    if not request.as_json:
        heading = f"{found.name} in the {found.basis} basis. Ports: {found.ports}."
        terminal.show(*found.answer, *terminal.details(heading, found.table))
        terminal.show_assumptions()
        hint = "Add -v for the table of all results, or -o FILE.html for their curves."
        return terminal.show(*[f"Wrote {file}" for file in outputs] or [hint] * (not verbose.get()))
    details: dict[str, Any] = {
        "name": found.name,
        "basis": layout.basis,
        "groups": [[port + 1 for port in group] for group in layout.groups],
        "assumed": assumed or None,
        "ports": layout.port_names,
        "z0": layout.impedances.tolist(),
        "frequency": wires.hertz.tolist(),
        "db": {key: values.tolist() for key, values in found.db.items()},
        "diagnosis": asdict(found.diagnosis) | {"text": " ".join(found.cause)},
        "files": [*map(str, outputs)],
    }
    return print_json(details)
