"""The symmetry command: read, divide, prove, write and tell."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from modalspice.analyses.request import FOLDER, Request, option_value, print_json
from modalspice.analyses.symmetry.api import Symmetry, symmetry
from modalspice.analyses.symmetry.report import show_symmetry
from modalspice.checking.result import Check
from modalspice.generators.output import require_other, write_files
from modalspice.generators.subcircuit import identifier
from modalspice.models.account import so_far
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.errors import warn
from modalspice.models.symmetry.modes import Mode
from modalspice.report.progress import progress_bar


def run(
    request: Request,
    output: Path | None,
    permutations: list[str],
    within: str | None,
    scaling: str,
    timeout: float,
) -> bool:
    """Run the command. Return False, and write nothing, if the recombined whole fails."""
    limit = None if within is None else option_value("--within", within, "")
    model = request.load_with_band()
    file = output or FOLDER / f"{identifier(model.name)}_modes.lib"
    file = file.with_suffix(".lib") if file.suffix.lower() == ".html" else file
    report = file.parent / f"{file.stem}.html"
    require_other([request.source], file, report)
    with progress_bar("Dividing") as progress:
        found = symmetry(model, permutations, within=limit, scaling=scaling.lower())
        proof = found.check(timeout=timeout, progress=progress) if found.sections else None
    if found.departure > found.within:
        warn(f"S departs from this symmetry by {found.departure:.2g}, so its modes are coupled.")
    passed = proof is None or proof.passed
    written = (file, report) if passed and found.order > 1 else None
    if written:
        page = replace(found, assumptions=so_far()).html(proof)  # with the warning above
        write_files({file: found.library, report: page})
    if request.as_json:
        print_json(_json(found, proof, written))
    else:
        show_symmetry(found, proof, written)
    return passed


def _json(found: Symmetry, proof: Check | None, files: tuple[Path, Path] | None) -> dict[str, Any]:
    keys = "name", "ports", "group", "kind", "order", "generators", "within", "departure"
    network = found.network
    return {key: getattr(found, key) for key in (*keys, "conversion", "obstacle")} | {
        "modes": [_mode_json(mode, found.sections.get(mode.name)) for mode in found.modes],
        "modal_ports": network.port_names,
        "impedances": network.z0[0].real.tolist(),
        "voltages": found.voltages.tolist(),
        "frequency": network.f.tolist(),
        "s": np.stack([network.s.real, network.s.imag], axis=-1).tolist(),
        "file": files and str(files[0]),
        "report": files and str(files[1]),
        "passed": proof and proof.passed,
        "errors": proof and proof.errors,
    }


def _mode_json(mode: Mode, section: Circuit | None) -> dict[str, Any]:
    return {
        "name": mode.name,
        "copies": len(mode.copies),
        "ports": len(mode.anchors),
        "subcircuit": section and identifier(section.name),
        "parts": section and Counter(part.letter for part in section.parts),
    }
