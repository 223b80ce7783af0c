"""What is handed over with a subcircuit: its JSON and its Touchstone file."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modalspice import api
from modalspice.checking.result import Check
from modalspice.generators.subcircuit import Subcircuit, identifier
from modalspice.kinds.table import kind_of
from modalspice.models.arrays import Real
from modalspice.models.model import Device, Model, Result

if TYPE_CHECKING:
    import skrf


def model_json(
    model: Device, results: list[Result], made: Subcircuit | Check, file: Path, elements: int
) -> dict[str, Any]:
    return {
        "name": made.name,
        "file": str(file),
        "form": made.form,
        "pins": model.pins,
        "ports": model.ports,
        "elements": elements,
        "fmax": model.fmax,
        "tolerance": model.tolerance,
        "max_step": made.max_step,
        "assumptions": made.assumptions,
        "target_met": made.target_met,
        "answer": kind_of(model).answer_of(model),
        "results": {result.key: result.value for result in results},
    }


def check_json(result: Check, results: list[Result], file: Path, page: Path) -> dict[str, Any]:
    tests = [
        {"name": row.name, "passed": row.passed, "limit": row.limit, "where": row.where}
        | {"error": row.error if math.isfinite(row.error) else None}
        for row in result.rows
    ]
    verdict = {"passed": result.passed, "passive": result.passive, "errors": result.errors}
    more = {"ngspice": result.ngspice, "report": str(page), "tests": tests}
    return model_json(result.model, results, result, file, result.elements) | verdict | more


def touchstone_suffix(model: Device) -> str:
    return f".s{len(model.ports)}p"


def touchstone_text(model: Model, hertz: Real) -> str:
    network = api.network(model, hertz)
    network.comments = f" Native S-parameters of {identifier(model.name)}, from modalspice"
    return touchstone_of(network)


def touchstone_of(network: skrf.Network, version: str = "1.0") -> str:
    name = f"network.s{network.nports}p"
    return network.write_touchstone(name, return_string=True, skrf_comment=False, version=version)
