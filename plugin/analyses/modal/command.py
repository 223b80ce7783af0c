"""The `modes` command."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from modalspice import api
from modalspice.analyses.modal.api import SINGLE, diagnosis_in, network_in, results_in
from modalspice.analyses.modal.wires import wires_of
from modalspice.analyses.products import touchstone_of
from modalspice.analyses.request import Request, frequency_grid, option_value, print_json
from modalspice.base.csv_writer import csv_text
from modalspice.formats.networks import Wires
from modalspice.formats.table import format_by_ending
from modalspice.generators.output import require_other, write_files
from modalspice.generators.subcircuit import identifier
from modalspice.generators.symmetry.converter import converter_text
from modalspice.models.account import assume
from modalspice.models.emi.filter import MODES, EmiFilter
from modalspice.models.errors import InputError
from modalspice.models.modal.bases import PortLayout, basis_of
from modalspice.models.waves import decibels
from modalspice.report import terminal
from modalspice.report.modes import diagnosis_lines, mode_sections, mode_table
from modalspice.report.progress import progress_bar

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


def _library(wires: Wires, layout: PortLayout) -> str:
    """The converter of one end, and a filter's equivalents."""
    count = len(layout.groups[0])
    name = {2: "evenodd", 3: "clarke"}.get(count) if layout.basis == "fortescue" else layout.basis
    texts = []
    if name not in (None, "neutral"):
        basis, ports = basis_of(str(name), count), [f"wire{k + 1}" for k in range(count)]
        texts.append(converter_text(f"{name}_converter", basis.voltages.real, ports, basis.letters))
    if isinstance(wires.model, EmiFilter) and wires.model.fmax and wires.model.wires > 1:
        texts += [api.build(wires.model.equivalent(mode)).text for mode in MODES]
    if not texts:
        raise InputError(
            f"The {layout.basis} modes are complex, so no circuit converts to them. "
            "`modalspice symmetry` finds real ones."
        )
    return "\n".join(texts)


def _touchstone(wires: Wires, layout: PortLayout | None) -> str:
    network = network_in(wires, layout)
    network.port_modes[:] = "S"  # the comment tells the modes, so other tools keep the order
    plain = (network.z0 == network.z0[0, 0]).all()
    return touchstone_of(network, "1.0" if plain else "2.0")


def _require_endings(outputs: list[Path], endings: list[str]) -> None:
    for file in outputs:
        if file.suffix.lower() not in endings:
            raise InputError(f"-o {file}: the ending says what to write. Use {', '.join(endings)}.")


def _single(request: Request, wires: Wires, outputs: list[Path]) -> None:
    _require_endings(outputs, [f".s{len(wires.z0)}p"])
    if not (outputs or request.as_json):
        raise InputError(f"--basis single only writes a file. Add -o NAME.s{len(wires.z0)}p.")
    write_files({file: _touchstone(wires, None) for file in outputs})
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
    _require_endings(outputs, [f".s{len(wires.z0)}p", ".csv", ".html", ".lib"])
    assume(assumed, *(wires.model.assumptions if wires.model else ()))
    results = results_in(wires, layout, metres)
    with progress_bar("Diagnosing"):
        diagnosis = diagnosis_in(wires, layout, design)
    name, table = identifier(wires.name), mode_table(layout, wires.hertz, results)
    ports = [f"{n} {z:g} Ω" for n, z in zip(layout.port_names, layout.impedances, strict=True)]
    heading = f"{name} in the {layout.basis} basis. Ports: {', '.join(ports)}."
    found = diagnosis_lines(diagnosis, designed=bool(nominal) or isinstance(wires.model, EmiFilter))

    def text_for(file: Path) -> str:
        match file.suffix.lower():
            case ".csv":
                return csv_text({"frequency": wires.hertz} | results)
            case ".lib":
                return _library(wires, layout)
            case ".html":
                from modalspice.report.page import plain_page  # imports matplotlib

                sections = mode_sections(layout, wires.hertz, results)
                return plain_page(name, [heading, *found], sections)
        return _touchstone(wires, layout)

    write_files({file: text_for(file) for file in outputs})
    if not request.as_json:
        terminal.show(heading, table, *found)
        terminal.show_assumptions()
        return terminal.show(*(f"Wrote {file}" for file in outputs))
    details: dict[str, Any] = {
        "name": name,
        "basis": layout.basis,
        "groups": [[port + 1 for port in group] for group in layout.groups],
        "assumed": assumed or None,
        "ports": layout.port_names,
        "z0": layout.impedances.tolist(),
        "frequency": wires.hertz.tolist(),
        "db": {key: values.tolist() for key, values in results.items()},
        "diagnosis": asdict(diagnosis) | {"text": " ".join(found)},
        "files": [*map(str, outputs)],
    }
    return print_json(details)
